package manual

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

func TestTheTrackerOnTheRolesPage(t *testing.T) {
	page := readPage(t, filepath.Join(root, "docs/roles.md"))
	files := slices.DeleteFunc(page.blocks, func(b block) bool { return b.language != "yaml" })
	engine := recipeEngine(t, files[0].text)
	data, err := directory.ParseFile("data.yaml", []byte(files[1].text))
	if err != nil {
		t.Fatal(err)
	}
	if err := engine.ReplaceCustomRoles(data.CustomRoles()); err != nil {
		t.Fatal(err)
	}

	issue := func(project int) authz.Resource {
		return authz.Resource{Type: "issue", Attrs: authz.Attrs{"projectId": project, "authorId": "dee"}}
	}
	comment := func(project int) authz.Resource {
		return authz.Resource{Type: "comment", Attrs: authz.Attrs{"issueId": 1, "issue": issue(project).Attrs, "authorId": "bo"}}
	}
	for _, c := range []struct {
		who, action string
		resource    authz.Resource
		allowed     bool
	}{
		{"ann", "issue:read", issue(8), true},
		{"ann", "issue:close", issue(7), true},
		{"ann", "issue:close", issue(8), false},
		{"ann", "comment:delete", comment(7), true},
		{"ann", "invoice:read", authz.Resource{Type: "invoice"}, false},
		{"bo", "project:read", authz.Resource{Type: "project", ID: "8"}, true},
		{"bo", "issue:read", issue(7), false},
		{"bo", "issue:edit", issue(8), false},
		{"bo", "comment:edit", comment(8), true},
		{"bo", "comment:edit", comment(7), false},
		{"cy", "invoice:pay", authz.Resource{Type: "invoice"}, true},
		{"cy", "issue:read", issue(7), false},
	} {
		subject, err := data.Subject(t.Context(), c.who)
		if err != nil {
			t.Fatal(err)
		}
		decision := engine.Check(t.Context(), authz.Request{Subject: subject, Action: c.action, Resource: c.resource, Tenant: "acme"})
		if decision.Allowed != c.allowed {
			t.Errorf("%+v: %v", c, decision)
		}
	}
}
