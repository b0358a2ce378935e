package authz_test

import (
	"errors"
	"testing"

	"github.com/usher-authz/usher/core/authz"
)

// Each case is a change that passes, and one thing that, once altered, must stop it.
func TestWhatKeepsAGiversRoleFromCounting(t *testing.T) {
	type trial struct {
		set    authz.PolicySet
		by     authz.Subject
		change authz.RoleChange
	}
	on := func(role, resourceType, id string) authz.Subject {
		resource := authz.ResourceRef{Type: resourceType, ID: id}
		return authz.Subject{ResourceRoles: mustHold(authz.ResourceRole{Name: role, Tenant: "acme", Resource: resource})}
	}
	everywhere := func(role string) authz.Subject { return authz.Subject{Roles: []authz.Role{{Name: role}}} }
	onAnIssue := func(tr *trial) {
		tr.by = onProject("maintainer", "7")
		tr.change = authz.RoleChange{Give: on("reporter", "issue", "1"), Loaded: []authz.Resource{issueIn(7)}}
	}
	withAToken := func(tr *trial) {
		tr.by.Delegation = &authz.Delegation{Scopes: []string{"*"}, Tenant: "acme", AnyResource: true}
	}
	for name, c := range map[string]struct{ prepare, alter func(*trial) }{
		"the loaded issue is another tenant's": {onAnIssue, func(tr *trial) { tr.change.Loaded[0].Tenant = "globex" }},
		"its comments do not lie in the project": {onAnIssue, func(tr *trial) {
			tr.set.Parents["comment"] = map[string]string{"issue": "issueId"}
		}},
		"the project may lie in one where the giver is suspended": {
			func(tr *trial) {
				tr.by.ResourceRoles = onProject("suspended", "8").ResourceRoles
				tr.change.Give = onProject("reporter", "7")
			},
			func(tr *trial) { tr.set.Parents["project"] = map[string]string{"project": "ancestorIds"} },
		},
		"the base of the giver's custom role is withdrawn": {
			func(tr *trial) { tr.by = inAcme("custom:billing") },
			func(tr *trial) { tr.set.Roles[2].Customizable = false },
		},
		"the giver's wider rule holds in some tenants only": {
			func(tr *trial) {
				tr.set.Roles = append(tr.set.Roles, authz.RoleDef{Name: "staff"})
				tr.set.Policies[0].Rules = append([]authz.Rule{authz.Allow("*").To("staff").Named("staff")}, tr.set.Policies[0].Rules...)
				tr.by, tr.change.Give = everywhere("staff"), everywhere("reporter")
			},
			func(tr *trial) { tr.set.Policies[0].Rules[0].Tenants = []string{"acme"} },
		},
		"the policy names its scopes": {withAToken, func(tr *trial) { tr.set.Scopes = map[string][]string{"read": {"*:read"}} }},
		"the delegation is faulty":    {withAToken, func(tr *trial) { tr.by.Delegation.AnyScope = true }},
		"a role that is not defined held someone back across the tenant": {
			func(tr *trial) {
				left := inAcme("reporter")
				tr.by = onProject("admin", "7")
				tr.change = authz.RoleChange{TakeAway: onProject("suspended", "7"), Left: &left}
			},
			func(tr *trial) { tr.change.TakeAway = onProject("custom:gone", "7") },
		},
	} {
		tr := trial{set: tracker().Policy(), by: inAcme("admin"), change: authz.RoleChange{Give: inAcme("reporter")}}
		ask := func() error {
			engine := mustEngine(t, tr.set)
			if err := engine.SetCustomRoles("acme", []authz.CustomRole{billingRole("*")}); err != nil {
				t.Fatal(err)
			}
			return engine.CheckRoleChange(tr.by, tr.change)
		}
		c.prepare(&tr)
		if err := ask(); err != nil {
			t.Errorf("before %s: %v", name, err)
		}
		c.alter(&tr)
		if err := ask(); !errors.Is(err, authz.ErrDenied) {
			t.Errorf("%s: got %v; want a refusal", name, err)
		}
	}
}
