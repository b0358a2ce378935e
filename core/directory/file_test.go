package directory_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

const dataFile = `version: 1

subjects:
  - id: "007"
    type: agent
    roles:
      - "no"
      - {role: admin, tenant: acme}
    attrs:
      badge: 9007199254740993
      teams: [red, blue]

  - id: bob
    roles: []

resources:
  - type: invoice
    id: "7"
    tenant: acme
    attrs: {amount: 1.5, note: null}
  - {type: folder, id: "7"}
`

var (
	fileSubjects = []authz.Subject{
		{
			ID: "007", Type: "agent", Roles: []authz.Role{{Name: "no"}, {Name: "admin", Tenant: "acme"}},
			Attrs: authz.Attrs{"badge": int64(1<<53 + 1), "teams": []any{"red", "blue"}},
		},
		{ID: "bob", Roles: []authz.Role{}},
	}
	fileResources = []authz.Resource{
		{Type: "invoice", ID: "7", Tenant: "acme", Attrs: authz.Attrs{"amount": 1.5, "note": nil}},
		{Type: "folder", ID: "7"},
	}
)

func wantFileContent(t *testing.T, f *directory.File, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(fileSubjects, f.Subjects()) + cmp.Diff(fileResources, f.Resources()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestLoadFile(t *testing.T) {
	for _, text := range []string{
		dataFile,
		strings.ReplaceAll(dataFile, `"`, ""),
		"\ufeff---\r\n" + strings.ReplaceAll(strings.TrimSpace(dataFile), "\n", "\r\n"),
	} {
		path := filepath.Join(t.TempDir(), "data.YAML")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		f, err := directory.LoadFile(path)
		wantFileContent(t, f, err)
	}
}

func TestFileLookups(t *testing.T) {
	f, err := directory.ParseFile("data.yaml", []byte(dataFile))
	wantFileContent(t, f, err)
	if _, err := f.Subject(t.Context(), "7"); !errors.Is(err, directory.ErrNotFound) {
		t.Errorf("an unknown subject gave %v", err)
	}
	if _, found := f.Resource("invoice", "8"); found {
		t.Error("found a resource that is not there")
	}

	subject, _ := f.Subject(t.Context(), "007")
	subject.Roles[0].Name, subject.Attrs.(authz.Attrs)["teams"].([]any)[0] = "root", "all"
	resource, _ := f.Resource("invoice", "7")
	clear(resource.Attrs.(authz.Attrs))
	wantFileContent(t, f, nil) // callers changed only their own copies
}

func TestNewFileMarshals(t *testing.T) {
	f, err := directory.NewFile(fileSubjects, fileResources)
	wantFileContent(t, f, err)
	data, err := f.Marshal()
	if diff := cmp.Diff(dataFile, string(data)); err != nil || diff != "" {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}

func TestNewFileProblems(t *testing.T) {
	for want, subjects := range map[string][]authz.Subject{
		"subjects.1.id: a name is blank": {{ID: "a"}, {}},
		"invalid character":              {{ID: "a\xff"}},
		"has spaces around it":           {{ID: "a", Roles: []authz.Role{{Name: "r", Tenant: " "}}}},
		`subject "a" is listed twice`:    {{ID: "a"}, {ID: "a"}},
		"unsupported type":               {{ID: "a", Attrs: authz.Attrs{"f": func() {}}}},
		`unknown key "delegation"`:       {{ID: "a", Delegation: &authz.Delegation{AnyTenant: true}}},
		`"attrs" must be a map`:          {{ID: "a", Attrs: 1}},
	} {
		if _, err := directory.NewFile(subjects, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestParseFileProblems(t *testing.T) {
	for text, want := range map[string]string{
		"":                             "1:1: the file is empty",
		"version: 1":                   `1:1: there are no "subjects" or "resources"`,
		"rules: []":                    "1:1: this is a policy",
		"subject: []":                  `1:1: unknown key "subject" in a data file; did you mean "subjects"?`,
		"subjects: [{roles: a}]":       `1:12: "id" is missing`,
		"subjects: [{id: a}, {id: a}]": `1:26: subject "a" is listed twice`,
		"subjects: [{id: a}, {id: a, type: user}]":            `1:26: subject "a" is listed twice with the type "user"`,
		"subjects: [{id: a, roles: {role: r, tenant: }}]":     "1:37: the tenant is blank",
		"subjects: [{id: a, roles: {role: r, tenant: ' '}}]":  "1:37: the tenant is blank",
		"subjects: [{id: a, roles: {role: r, tenant: null}}]": `1:45: "tenant" is blank`,
		"subjects: [{id: a, roles: {role: r, tenat: t}}]":     `1:37: unknown key "tenat"`,
		"subjects: [{id: a, attrs: {b: 1, b: 2}}]":            `1:34: key "b" is repeated`,
		"resources: [{type: a, id: b, tenant: ''}]":           `1:38: "tenant" is blank`,
		"resources: [{type: a, id: b}, {type: a, id: b}]":     `1:45: resource "b" of type "a" is listed twice`,
	} {
		f, err := directory.ParseFile("d.yaml", []byte(text))
		var invalid *authz.InvalidError
		if f != nil || !errors.As(err, &invalid) || len(invalid.Problems) != 1 || !strings.HasPrefix(err.Error(), "d.yaml:"+want) {
			t.Errorf("%s: got %v, want only %s", text, err, want)
		}
	}
}

func ExampleParseFile() {
	file, err := directory.ParseFile("data.yaml", []byte(`version: 1
subjects:
  - id: ann
    roles: [member, {role: admin, tenant: acme}]
`))
	if err != nil {
		log.Fatal(err)
	}
	ann, err := file.Subject(context.Background(), "ann")
	fmt.Println(ann.Roles, err)
	// Output: [{member } {admin acme}] <nil>
}
