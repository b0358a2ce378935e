// Package directorytest checks that an implementation of [directory.Directory]
// keeps its contract.
package directorytest

import (
	"errors"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// Run checks each rule of the contract in a subtest. It calls open once, for a
// directory that holds exactly the given subjects. Their Attrs are nil or an
// [authz.Attrs]; the directory may return any bag that conditions read alike,
// and roles in any order.
//
// One subject has ResourceRoles. A directory that keeps no such roles may leave them all
// out, and that subtest is then skipped. It must never return one among Roles.
func Run(t *testing.T, open func(t *testing.T, subjects []authz.Subject) directory.Directory) {
	t.Helper()
	dir := open(t, subjects())
	for _, rule := range rules {
		t.Run(rule.name, func(t *testing.T) {
			err := rule.check(t.Context(), dir)
			if errors.Is(err, errNoResourceRoles) {
				t.Skip(err)
			}
			if err != nil {
				t.Errorf("%s: %v", rule.says, err)
			}
		})
	}
}

// onResources differ from each other in one part each.
var onResources = []authz.ResourceRole{
	{Name: "owner", Tenant: "acme", Resource: authz.ResourceRef{Type: "project", ID: "7"}},
	{Name: "owner", Tenant: "acme", Resource: authz.ResourceRef{Type: "project", ID: "007"}},
	{Name: "owner", Tenant: "acme", Resource: authz.ResourceRef{Type: "folder", ID: "7"}},
	{Name: "owner", Resource: authz.ResourceRef{Type: "folder", ID: "7"}},
	{Name: "guest", Resource: authz.ResourceRef{Type: "folder", ID: "7"}},
}

func subjects() []authz.Subject {
	resourceRoles, err := authz.NewResourceRoles(onResources...)
	if err != nil {
		panic(err)
	}
	return []authz.Subject{
		{
			ID: "ann", Type: "user",
			Roles: []authz.Role{{Name: "member"}, {Name: "admin", Tenant: "acme"}, {Name: "admin", Tenant: "007"}},
			Attrs: authz.Attrs{
				"team": "sales", "zip": "007", "frozen": false, "manager": nil, "score": 0.5, "serial": int64(1<<53 + 1),
				"regions": []any{"eu", "us"}, "address": authz.Attrs{"city": "Zürich"},
			},
		},
		{ID: "Ann", Type: "service", Roles: []authz.Role{{Name: "Admin", Tenant: "Acme"}}},
		{ID: "no-roles"},
		{ID: "007", Roles: []authz.Role{{Name: "no"}}},
		{ID: `o'brien"; --\%_`, Roles: []authz.Role{{Name: "a,b", Tenant: "{x}"}}},
		{ID: "auth0|josé@例.example", Roles: []authz.Role{{Name: "éditeur"}}},
		{ID: "on-resources", Roles: []authz.Role{{Name: "member", Tenant: "acme"}}, ResourceRoles: resourceRoles},
	}
}

// aboutAnn are true of the first subject's attributes.
var aboutAnn = []string{
	`subject.team == "sales"`, `subject.zip == "007"`, `subject.frozen == false`, `subject.manager is null`,
	`subject.score == 0.5`, `subject.serial == 9007199254740993`, `subject.regions contains "us"`,
	`subject.regions.length == 2`, `subject.address.city == "Zürich"`, `subject.salary is not defined`,
}

// unknownIDs are near a known id, or mean something to a query language.
var unknownIDs = []string{
	"", "nobody", "ANN", "an", "ann ", " ann", "ann\x00", "ann\xff", "7", "%", "a_n", "*", "' OR ''='", "auth0|jose@例.example",
}
