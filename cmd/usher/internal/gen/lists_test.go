package gen_test

import (
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/policyfile"
)

func TestTheEngineReadsGeneratedParentsAndLists(t *testing.T) {
	set, err := policyfile.Load("testdata/tracker.yaml")
	if err != nil {
		t.Fatal(err)
	}
	clitest.Golden(t, "tracker_gen_test.go", source(t, set))
	engine, err := authz.New(set)
	if err != nil {
		t.Fatal(err)
	}
	held, err := authz.NewResourceRoles(authz.ResourceRole{Name: RoleReporter, Resource: authz.ResourceRef{Type: ResourceProject, ID: "7"}})
	if err != nil {
		t.Fatal(err)
	}
	shares := []IssueSharesAttrs{{UserID: "bob", Tags: []string{"old"}}, {UserID: "ann", Tags: []string{"new"}}}
	for name, c := range map[string]struct {
		subject string
		project any
		want    bool
	}{
		"shared":          {"ann", 7, true},
		"an old share":    {"bob", 7, false},
		"another project": {"ann", "8", false},
		"no project":      {"ann", nil, false},
	} {
		issue := &IssueAttrs{Board: IssueBoardAttrs{ProjectID: c.project}, Shares: shares}
		decision := engine.Check(t.Context(), authz.Request{
			Subject: authz.Subject{ID: c.subject, ResourceRoles: held}, Action: ActionEdit, Resource: authz.Resource{Type: ResourceIssue, ID: "1", Attrs: issue},
		})
		if decision.Allowed != c.want || (decision.Err() != nil) != (c.project == nil) {
			t.Errorf("%s: %s (%v)", name, decision.Reason(), decision.Err())
		}
	}
}

func TestListsOfObjectsComeFromTheSchema(t *testing.T) {
	set := authz.Rules()
	set.Schema = &authz.Schema{
		Related: authz.AttrKinds{"teams[].id": authz.KindString},
		Resources: map[string]authz.ResourceType{"doc": {Actions: []string{"read"}, Attrs: authz.AttrKinds{
			"shares[].until": authz.KindTime, "shares[].by[].id": authz.KindInteger, `shares[]["a[]"]`: authz.KindBool, "raw": authz.KindAny, "raw[].x": authz.KindBool,
		}}},
	}
	if err := set.Validate(); err != nil {
		t.Fatal(err)
	}
	const use = `var _ = DocAttrs{Raw: 1, Shares: []DocSharesAttrs{{Until: time.Now(), A: true, By: []DocSharesByAttrs{{ID: 1}}}}}
var _ = RelatedTeamsAttrs{ID: "a"}`
	generated := source(t, set)
	if _, err := compile(generated, use); err != nil {
		t.Errorf("%v\n%s", err, generated)
	}
}

func TestATagNeverTakesTheNameOfAStruct(t *testing.T) {
	set, err := policyfile.Parse("p.yaml", []byte(`rules: [{effect: deny, actions: a, resources: tag, tags: [attrs, ui], when: resource.x == 1}]`))
	if err != nil {
		t.Fatal(err)
	}
	generated := source(t, set)
	if _, err := compile(generated, "var _, _ = TagAttrs{X: 1}, TagUI"); err != nil || !strings.Contains(generated, "TagAttrs_") {
		t.Errorf("%v\n%s", err, generated)
	}
}
