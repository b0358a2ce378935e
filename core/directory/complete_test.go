package directory_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

const sharedIDs = `version: 1
subjects:
  - {id: "1", roles: [viewer], attrs: {team: red, level: 1}}
  - {id: "1", type: service, roles: [admin]}
  - {id: "2", type: service, roles: [deployer]}
resources:
  - {type: doc, id: "1", tenant: acme, attrs: {pages: 3}}
`

func fileWithSharedIDs(t *testing.T) *directory.File {
	t.Helper()
	file, err := directory.ParseFile("data.yaml", []byte(sharedIDs))
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestCompleteFindsASubjectByTypeAndID(t *testing.T) {
	file := fileWithSharedIDs(t)
	yes := directory.Found{Subject: true}
	for _, test := range []struct {
		sent, want authz.Subject
		found      directory.Found
	}{
		{authz.Subject{Type: "service", ID: "1"}, authz.Subject{Type: "service", ID: "1", Roles: []authz.Role{{Name: "admin"}}}, yes},
		{authz.Subject{ID: "2"}, authz.Subject{Type: "service", ID: "2", Roles: []authz.Role{{Name: "deployer"}}}, yes},
		{
			authz.Subject{Type: "user", ID: "1", Roles: []authz.Role{}, Attrs: authz.Attrs{"level": nil}},
			authz.Subject{Type: "user", ID: "1", Roles: []authz.Role{}, Attrs: authz.Attrs{"team": "red", "level": nil}},
			yes,
		},
		{authz.Subject{Type: "device", ID: "1"}, authz.Subject{Type: "device", ID: "1"}, directory.Found{OtherType: "user"}},
		{authz.Subject{Type: "user", ID: "2"}, authz.Subject{Type: "user", ID: "2"}, directory.Found{OtherType: "service"}},
		{authz.Subject{ID: "3"}, authz.Subject{ID: "3"}, directory.Found{}},
	} {
		req, found, err := directory.Complete(t.Context(), file, authz.Request{Subject: test.sent})
		if diff := cmp.Diff(test.want, req.Subject); diff != "" || found != test.found || err != nil {
			t.Errorf("%+v: found %+v, error %v (-want +got):\n%s", test.sent, found, err, diff)
		}
	}
	if diff := cmp.Diff(fileWithSharedIDs(t).Subjects(), file.Subjects()); diff != "" {
		t.Errorf("the file was changed:\n%s", diff)
	}
}

func TestASharedIDAloneIsAnError(t *testing.T) {
	file := fileWithSharedIDs(t)
	// It must not pass for "not found", which a rule for anyone would admit.
	subject, err := file.Subject(t.Context(), "1")
	if !errors.Is(err, directory.ErrAmbiguous) || errors.Is(err, directory.ErrNotFound) || !cmp.Equal(subject, authz.Subject{}) {
		t.Errorf("Subject gave %+v, %v", subject, err)
	}
	req, _, err := directory.Complete(t.Context(), file, authz.Request{Subject: authz.Subject{ID: "1"}, Action: "read"})
	if !errors.Is(err, directory.ErrAmbiguous) || !cmp.Equal(req, authz.Request{}) {
		t.Errorf("Complete gave %+v, %v", req, err)
	}
}

func TestCompleteRefusesAttributesThatItWouldLose(t *testing.T) {
	sent := authz.Subject{Type: "user", ID: "1", Attrs: struct{ Banned bool }{true}}
	if req, _, err := directory.Complete(t.Context(), fileWithSharedIDs(t), authz.Request{Subject: sent}); err == nil {
		t.Errorf("got %+v", req)
	}
}

func ExampleComplete() {
	file, err := directory.ParseFile("data.yaml", []byte(`version: 1
subjects:
  - {id: "1", roles: [viewer]}
  - {id: "1", type: service, roles: [deployer]}
resources:
  - {type: site, id: docs, tenant: acme, attrs: {frozen: false}}
`))
	if err != nil {
		log.Fatal(err)
	}
	req, _, err := directory.Complete(context.Background(), file, authz.Request{
		Subject:  authz.Subject{Type: "service", ID: "1"},
		Action:   "deploy",
		Resource: authz.Resource{Type: "site", ID: "docs", Tenant: "globex", Attrs: authz.Attrs{"branch": "main"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(req.Subject.Roles[0].Name, req.Resource.Tenant, req.Resource.Attrs)
	// Output: deployer acme map[branch:main frozen:false]
}

func TestCompleteRefusesANilDirectory(t *testing.T) {
	for _, id := range []string{"1", ""} {
		req, _, err := directory.Complete(context.Background(), nil, authz.Request{Subject: authz.Subject{ID: id}, Action: "read"})
		if err == nil || req.Action != "" {
			t.Errorf("subject %q: got %+v and %v", id, req, err)
		}
	}
}
