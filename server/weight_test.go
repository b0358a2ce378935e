package server_test

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/server"
)

// filterFor asks for the filter of a stored subject's issues in acme.
func filterFor(engine *authz.Engine, subject authz.Subject) reply {
	stored := directory.Func(func(context.Context, string) (authz.Subject, error) { return subject, nil })
	handler := handlerOf(server.Config{Engine: engine, Directory: stored, Timeout: time.Hour})
	return direct(handler, "/v1/filter", `{"subject":{"id":"ann"},"action":"read","tenant":"acme","resource":{"type":"issue"}}`)
}

func TestAFilterIsWeighedWithItsQuantifiersAndNamedConditions(t *testing.T) {
	numbers := func(count int) []any {
		list := make([]any, count)
		for i := range list {
			list[i] = i
		}
		return list
	}
	subject := authz.Subject{Attrs: authz.Attrs{
		"few": numbers(3), "many": numbers(1000), "teams": slices.Repeat([]any{authz.Attrs{"ids": numbers(50)}}, 50),
	}}
	for when, want := range map[string]int{
		"any(a in subject.many: resource.a == a)":                              http.StatusOK,
		"any(a in subject.many: any(b in subject.few: resource.a == b))":       http.StatusOK,
		"any(t in subject.teams: any(id in t.ids: resource.a == id))":          http.StatusOK,
		"any(a in resource.list: any(b in a.list: b in subject.many))":         http.StatusOK,
		"any(a in subject.many: any(b in subject.many: a == b))":               http.StatusOK,
		"any(a in subject.many: any(b in subject.many: resource.a == b))":      http.StatusUnprocessableEntity,
		"any(a in subject.many: resource.a in subject.many)":                   http.StatusUnprocessableEntity,
		"any(a in subject.many: any(b in resource.list: b in subject.many))":   http.StatusUnprocessableEntity,
		"any(a in subject.many: any(t in subject.teams: resource.a in t.ids))": http.StatusUnprocessableEntity,
		"listed()":                         http.StatusOK,
		"any(a in subject.many: listed())": http.StatusUnprocessableEntity,
		strings.Repeat("listed() or ", 1000) + "listed()": http.StatusUnprocessableEntity,
	} {
		set := allowWhen(when)
		set.Conditions = []authz.ConditionDef{{Name: "listed", Condition: cond.MustParse("resource.a in subject.many")}}
		if r := filterFor(engineOf(set), subject); r.status != want {
			t.Errorf("%.100s: got %d %.200s, want %d", when, r.status, r.body, want)
		}
	}
}

func TestAFilterIsWeighedWithTheIDsOfRolesOnResources(t *testing.T) {
	for name, test := range map[string]struct {
		rules                      int
		role, tenant, resourceType string
		want                       int
	}{
		"one rule":                {1, "lead", "acme", "project", http.StatusOK},
		"a list for each rule":    {100, "lead", "acme", "project", http.StatusUnprocessableEntity},
		"on the type itself":      {100, "lead", "", "issue", http.StatusUnprocessableEntity},
		"another role":            {100, "guest", "acme", "project", http.StatusOK},
		"another tenant":          {100, "lead", "globex", "project", http.StatusOK},
		"another type":            {100, "lead", "acme", "folder", http.StatusOK},
		"a custom role, twice":    {30, "custom:x", "acme", "project", http.StatusUnprocessableEntity},
		"a custom role that fits": {1, "custom:x", "acme", "project", http.StatusOK},
	} {
		var rules []authz.Rule
		for i := range test.rules {
			rules = append(rules, authz.Allow("read").To("member").When(cond.Eq("resource.kind", i)))
		}
		set := authz.Rules(rules...)
		set.Roles = []authz.RoleDef{{Name: "guest"}, {Name: "member"}, {Name: "lead", Inherits: []string{"member"}, Customizable: true}}
		set.Parents = map[string]map[string]string{"issue": {"project": "projectId"}}
		engine := engineOf(set)
		if err := engine.ReplaceCustomRoles([]authz.CustomRole{{Tenant: "acme", Name: "custom:x", Base: "lead", Actions: []string{"*"}}}); err != nil {
			t.Fatal(err)
		}
		held := make([]authz.ResourceRole, 10_000)
		for i := range held {
			held[i] = authz.ResourceRole{Name: test.role, Tenant: test.tenant, Resource: authz.ResourceRef{Type: test.resourceType, ID: fmt.Sprint(i)}}
		}
		if r := filterFor(engine, authz.Subject{ResourceRoles: must(authz.NewResourceRoles(held...))}); r.status != test.want {
			t.Errorf("%s: got %d %.200s, want %d", name, r.status, r.body, test.want)
		}
	}
}

func TestSQLIsWeighedWithItsTable(t *testing.T) {
	const plain = `"columns":{"a":{"name":"a"},"b":{"name":"b"}}`
	const inJSON = `"columns":{"a":{"name":"a","kind":"json"},"b":{"name":"b","kind":"json"}}`
	longName := `"columns":{"a":{"name":"` + strings.Repeat("a", 100_000) + `"}}`
	related := func(name string) string {
		on := map[string]string{}
		for i := range 8 {
			on[fmt.Sprint(name, i)] = name
		}
		join := `"table":"t","on":` + toJSON(on)
		return `"table":"docs","relations":{"a":{` + join + `,"through":{` + join + `},"element":{"name":"a","kind":"integer"}}}`
	}
	for _, test := range []struct {
		when, table string
		count, want int
	}{
		{"any(n in subject.list: resource.a == n)", plain, 3000, http.StatusOK},
		{"any(n in subject.list: resource.a == n)", longName, 3000, http.StatusUnprocessableEntity},
		{"any(n in subject.list: resource.a.k == n)", inJSON, 100, http.StatusOK},
		{"any(n in subject.list: resource.a.k == n)", inJSON, 3000, http.StatusUnprocessableEntity},
		{"any(n in subject.list: resource.a.0.0.0.0.0 == n)", inJSON, 100, http.StatusUnprocessableEntity},
		{"any(n in subject.list: resource.a.k == n and resource.a.l not in resource.b.l)", inJSON, 100, http.StatusUnprocessableEntity},
		{"resource.a.k in subject.list", inJSON, 3000, http.StatusOK},
		{"resource.a.k in subject.list", inJSON, 40_000, http.StatusUnprocessableEntity},
		{"resource.a in subject.list", related(strings.Repeat("x", 120)), 3000, http.StatusOK},
		{"resource.a superset of subject.list", related("x"), 100, http.StatusOK},
		{"resource.a superset of subject.list", related(strings.Repeat("x", 120)), 2400, http.StatusUnprocessableEntity},
		{"subject.list subset of resource.a", related(strings.Repeat("x", 120)), 2400, http.StatusUnprocessableEntity},
	} {
		list := make([]any, test.count)
		for i := range list {
			list[i] = i
		}
		stored := directory.Func(func(context.Context, string) (authz.Subject, error) {
			return authz.Subject{Attrs: authz.Attrs{"list": list}}, nil
		})
		handler := handlerOf(server.Config{Engine: engineOf(allowWhen(test.when)), Directory: stored, Timeout: time.Hour})
		r := direct(handler, "/v1/filter", `{"subject":{"id":"ann"},"action":"read","resource":{"type":"doc"},"noTenant":true,"dialect":"sqlite",`+test.table+`}`)
		if r.status != test.want || (r.status != http.StatusOK && !strings.Contains(r.body, "The SQL could take")) {
			t.Errorf("%s, %d values, %.60s: got %d %.200s, want %d", test.when, test.count, test.table, r.status, r.body, test.want)
		}
	}
}
