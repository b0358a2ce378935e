package authz_test

import (
	"errors"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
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
				tr.change = authz.RoleChange{TakeAway: onProject("suspended", "7"), Remaining: &left}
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

func TestAGiverMustHoldAPathAsAGuardReadsIt(t *testing.T) {
	get := authz.Allow("GET")
	engine := mustEngine(t, authz.Rules(
		get.To("manager").On("/users", "/files/"),
		authz.Deny("GET").To("manager").On("/files"),
		get.To("viewer").On("/users"),
		get.To("exporter").On("/users.csv"),
		get.To("archivist").On("/files/"),
	))
	for role, mayGive := range map[string]bool{"manager": true, "viewer": true, "exporter": false, "archivist": false} {
		err := engine.CheckRoleChange(inAcme("manager"), authz.RoleChange{Give: inAcme(role)})
		if (err == nil) != mayGive {
			t.Errorf("giving %s: %v", role, err)
		}
	}
}

// The group has no roles, and only a deny reads it. So joining and leaving may give nothing.
func TestAChangeOfGroupsStaysWithinTheGiversTenants(t *testing.T) {
	engine := mustEngine(t, authz.Rules(
		authz.Allow("read").To("admin"),
		authz.Deny("*").When(cond.Contains("subject.groups", "blocked")),
	))
	in := func(group string) authz.Subject { return authz.Subject{Attrs: authz.Attrs{"groups": []string{group}}} }
	adminWith := func(d authz.Delegation) authz.Subject {
		return authz.Subject{Roles: inAcme("admin").Roles, Delegation: &d}
	}
	ofWeb := in("web")
	ofWeb.Roles = inAcme("admin").Roles
	block := authz.RoleChange{Give: in("blocked"), GroupTenant: "acme"}
	blockEverywhere := authz.RoleChange{Give: in("blocked")}
	blockBesideARole := blockEverywhere
	blockBesideARole.Give.Roles = inAcme("admin").Roles
	for name, c := range map[string]struct {
		by     authz.Subject
		change authz.RoleChange
		passes bool
	}{
		"in one's tenant":              {inAcme("admin"), block, true},
		"with a token for that tenant": {adminWith(authz.Delegation{Tenant: "acme", AnyScope: true, AnyResource: true}), block, true},
		"with a token for another":     {adminWith(authz.Delegation{Tenant: "globex", AnyScope: true, AnyResource: true}), block, false},
		"with a faulty delegation":     {adminWith(authz.Delegation{}), block, false},
		"no tenant, by a global admin": {authz.Subject{Roles: []authz.Role{{Name: "admin"}}}, blockEverywhere, true},
		"no tenant, by a tenant's":     {inAcme("admin"), blockEverywhere, false},
		"no tenant, beside a role":     {inAcme("admin"), blockBesideARole, false},
		"no tenant, by nobody":         {authz.Subject{}, blockEverywhere, false},
		"out of a group, by nobody":    {authz.Subject{}, authz.RoleChange{TakeAway: in("web")}, false},
		"no tenant, by a member":       {ofWeb, authz.RoleChange{Give: in("web")}, true},
	} {
		err := engine.CheckRoleChange(c.by, c.change)
		if (c.passes && err != nil) || (!c.passes && !errors.Is(err, authz.ErrDenied)) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// Ann is held back by the base of one custom role. Another, which lists nothing, would free her.
func TestACustomRoleIsNoGiftOfNothingIfItsBaseLiftsADeny(t *testing.T) {
	viewers, admins := authz.Allow("read").To("viewer"), authz.Allow("read").To("admin")
	contractors := authz.Deny("read").To("contractor")
	adminsFirst := admins
	adminsFirst.Priority = 1
	byPriority := func(rules ...authz.Rule) authz.PolicySet {
		return authz.PolicySet{Policies: []authz.Policy{{Algorithm: authz.Priority, Rules: rules}}}
	}
	twoPolicies := byPriority(viewers, contractors)
	twoPolicies.Combine = authz.AllowOverrides
	twoPolicies.Policies = append(twoPolicies.Policies, authz.Policy{Algorithm: authz.OnlyOneApplicable, Rules: []authz.Rule{admins}})
	for name, c := range map[string]struct {
		set   authz.PolicySet
		frees bool
	}{
		"by priority":       {byPriority(viewers, contractors, adminsFirst), true},
		"by a condition":    {byPriority(viewers, contractors.When(cond.MustParse(`subject.roles not contains "admin"`))), true},
		"by another allow":  {byPriority(viewers.When(cond.MustParse(`subject.roles not contains "contractor"`)), admins), true},
		"by another policy": {twoPolicies, true},
		"the deny wins":     {byPriority(viewers, contractors, admins), false},
	} {
		set := c.set
		set.Roles = []authz.RoleDef{{Name: "viewer"}, {Name: "admin", Customizable: true}, {Name: "contractor", Customizable: true}}
		engine := mustEngine(t, set)
		err := engine.SetCustomRoles("acme", []authz.CustomRole{
			{Tenant: "acme", Name: "custom:temp", Base: "contractor"},
			{Tenant: "acme", Name: "custom:empty", Base: "admin"},
		})
		if err != nil {
			t.Fatal(err)
		}
		reads := func(s authz.Subject) bool {
			return engine.Check(ctx, authz.Request{Subject: s, Action: "read", Tenant: "acme"}).Allowed
		}
		ann := inAcme("viewer", "custom:temp")
		if reads(ann) || reads(inAcme("viewer", "custom:temp", "custom:empty")) != c.frees {
			t.Fatalf("%s: the policy does not do what the case says", name)
		}
		change := authz.RoleChange{Give: inAcme("custom:empty")}
		if err := engine.CheckRoleChange(ann, change); errors.Is(err, authz.ErrDenied) != c.frees {
			t.Errorf("%s: by Ann herself: %v", name, err)
		}
		if err := engine.CheckRoleChange(inAcme("admin"), change); err != nil {
			t.Errorf("%s: by an admin: %v", name, err)
		}
		left := inAcme("viewer", "custom:temp", "custom:empty")
		if c.frees && engine.CheckRoleChange(ann, authz.RoleChange{TakeAway: inAcme("contractor"), Remaining: &left}) == nil {
			t.Errorf("%s: Ann may free a contractor, as if custom:temp still held that person back", name)
		}
	}
}
