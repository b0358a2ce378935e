package authz_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/usher-authz/usher/core/authz"
)

// tracker is the engine of the examples below.
func tracker() *authz.Engine {
	set := authz.Rules(
		authz.Allow("issue:read").To("reporter").Named("read"),
		authz.Allow("issue:close").To("maintainer").Named("close"),
		authz.Allow("invoice:read", "invoice:pay").To("admin").Named("billing"),
		authz.Deny("*").To("suspended").Named("suspended"),
	)
	set.Roles = []authz.RoleDef{
		{Name: "reporter"},
		{Name: "maintainer", Inherits: []string{"reporter"}},
		{Name: "admin", Inherits: []string{"maintainer"}, Customizable: true},
		{Name: "suspended"},
	}
	set.Parents = map[string]map[string]string{"issue": {"project": "projectId"}}
	return must(authz.New(set, quiet))
}

func issueIn(project int) authz.Resource {
	return authz.Resource{Type: "issue", ID: "1", Tenant: "acme", Attrs: authz.Attrs{"projectId": project}}
}

func onProject(role, id string) authz.Subject {
	project := authz.ResourceRef{Type: "project", ID: id}
	return authz.Subject{ID: "ann", ResourceRoles: mustHold(authz.ResourceRole{Name: role, Tenant: "acme", Resource: project})}
}

func inAcme(roles ...string) authz.Subject {
	subject := authz.Subject{ID: "ann"}
	for _, name := range roles {
		subject.Roles = append(subject.Roles, authz.Role{Name: name, Tenant: "acme"})
	}
	return subject
}

func ExampleNewResourceRoles() {
	engine := tracker()
	held, err := authz.NewResourceRoles(
		authz.ResourceRole{Name: "reporter", Tenant: "acme", Resource: authz.ResourceRef{Type: "project", ID: "7"}},
		authz.ResourceRole{Name: "maintainer", Tenant: "acme", Resource: authz.ResourceRef{Type: "project", ID: "8"}},
	)
	if err != nil {
		log.Fatal(err)
	}
	ann := authz.Subject{ID: "ann", ResourceRoles: held}

	fmt.Println(engine.Check(ctx, authz.Request{Subject: ann, Action: "issue:close", Resource: issueIn(8)}))
	fmt.Println(engine.Explain(ctx, authz.Request{Subject: ann, Action: "issue:close", Resource: issueIn(7)}).Closest)
	fmt.Println(must(engine.Filter(ctx, authz.Request{Subject: ann, Action: "issue:read", Resource: authz.Resource{Type: "issue"}})))
	// Output:
	// allowed by rule "close" in policy "default"
	// rule close needs role maintainer in acme or on project 7; the subject has reporter on project 7
	// resource.tenant == "acme" and resource.projectId in [id("7"), id("8")]
}

func ExampleEngine_SetCustomRoles() {
	engine := tracker()
	billing := authz.CustomRole{Tenant: "acme", Name: "custom:billing", Base: "admin", Actions: []string{"invoice:*"}}
	if err := engine.ValidateCustomRole(billing); err != nil {
		log.Fatal(err)
	}
	// Store it in your database, and then give the engine all of that tenant's roles.
	if err := engine.SetCustomRoles("acme", []authz.CustomRole{billing}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(engine.Permitted(ctx, authz.Request{Subject: inAcme("custom:billing"), Tenant: "acme"}))
	// Output: [invoice:pay invoice:read]
}

func ExampleEngine_ValidateCustomRole() {
	engine := tracker()
	fmt.Println(engine.OfferedActions())
	fmt.Println(engine.ValidateCustomRole(authz.CustomRole{Tenant: "acme", Name: "custom:payer", Base: "admin", Actions: []string{"invoice:pai"}}))
	// Output:
	// map[admin:[invoice:pay invoice:read issue:close issue:read]]
	// actions.0: admin does not give "invoice:pai"; did you mean "invoice:pay"?
}

func ExampleEngine_CheckRoleChange() {
	engine := tracker()
	ann := onProject("maintainer", "7")

	err := engine.CheckRoleChange(ann, authz.RoleChange{Give: onProject("reporter", "7")})
	fmt.Println(err)
	err = engine.CheckRoleChange(ann, authz.RoleChange{Give: onProject("reporter", "8")})
	fmt.Println(errors.Is(err, authz.ErrDenied))
	fmt.Println(err)
	// Output:
	// <nil>
	// true
	// authz: denied: giving reporter on project 8 in acme: rule "read" in policy "default" gives "issue:read" on "project", which the subject does not have
}

func ExampleDelegation() {
	engine := tracker()
	ann := inAcme("admin")
	ann.Delegation = &authz.Delegation{Scopes: []string{"issue:read"}, Tenant: "acme", AnyResource: true, Actor: "agent-9"}

	fmt.Println(engine.Check(ctx, authz.Request{Subject: ann, Action: "issue:read", Resource: issueIn(7)}))
	refused := engine.Check(ctx, authz.Request{Subject: ann, Action: "issue:close", Resource: issueIn(7)})
	fmt.Println(refused.Cause(), engine.ScopesFor("issue:close"))
	// Output:
	// allowed by rule "read" in policy "default"
	// delegation_scope [issue:close]
}
