package guardtest

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

func testGrant(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.route("read", a.loaded("invoice:read"))
	a.route("create", a.loaded("invoice:create", guard.NoLoad()))
	a.start()

	grant := a.grants("a manager may read", request{route: "read", id: "liar", who: "mia", tenant: "acme"})
	a.check(grant.Subject.ID == "mia" && slices.Equal(grant.Subject.Roles, people["mia"]) && grant.Tenant == "acme" &&
		grant.Action == "invoice:read" && grant.Decision.Allowed && grant.Decision.Rule() != "", "the grant must say what was checked", grant)
	attrs, _ := grant.Resource.Attrs.(authz.Attrs)
	a.check(attrs["owner"] == "vic" && grant.Resource.Tenant == "acme", "the grant must hold the resource as loaded", grant.Resource)
	a.check(grant.Resource.Type == "invoice" && grant.Resource.ID == "liar", "the route's type and id must override the loader's", grant.Resource)
	a.check(grant.Filter.Never(), "only a list route has a filter", grant.Filter)
	a.check(grant.Fields(t.Context()).Allows("amount"), "a manager must be permitted every field")

	x := a.allows("NoLoad drops a group's loader", request{route: "create", id: "new", who: "mia", tenant: "acme"})
	a.check(x.loads == 0 && x.grants[0].Resource.Attrs == nil && x.grants[0].Resource.Tenant == "", "nothing must be known of a resource that was not loaded", x.grants)

	grant = a.grants("a viewer may read", request{route: "read", id: "1", who: "vic", tenant: "acme"})
	a.replace(policyOf(authz.Allow("invoice:read").ToAnyone()))
	fields := grant.Fields(t.Context())
	a.check(fields.Allows("owner") && !fields.Allows("amount"), "fields must come from the version of the policy that granted the request")
	a.check(len(a.take().events) == 0, "reading fields must give no second event")
}

func (a *app) replace(policy authz.PolicySet) {
	if err := a.config.Engine.Replace(policy); err != nil {
		a.t.Error(err)
	}
}

func testTenancy(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.route("shared", a.loaded("invoice:read", guard.Shared()))
	a.route("anywhere", a.loaded("invoice:read", guard.Tenantless()))
	a.start()
	a.grants("a shared resource needs no tenant", request{route: "shared", id: "shared", who: "mia", tenant: "acme"})
	a.refuses("a request for it still does", request{route: "shared", id: "shared", who: "mia"}, tenantRequired)
	a.refuses("Shared opens no other tenant's resource", request{route: "shared", id: "theirs", who: "mia", tenant: "acme"}, notFound.after(1))
	grant := a.grants("a tenantless route ignores the client's tenant", request{route: "anywhere", id: "1", who: "mia", tenant: "globex"})
	a.check(grant.Tenant == "acme", "the grant's tenant must then be the resource's", grant.Tenant)
	a.refuses("with no tenant only global roles count", request{route: "anywhere", id: "shared", who: "mia", tenant: "acme"}, denied)
	a.grants("a global role counts", request{route: "anywhere", id: "shared", who: "admin"})

	a = newApp(t, stack, invoicePolicy(), authz.WithStrictTenancy())
	a.config.Tenant = nil
	a.route("create", require("invoice:create"))
	a.start().refuses("strict tenancy needs a tenant", request{route: "create", id: "1", who: "mia"}, tenantRequired.after(1))

	a = newApp(t, stack, invoicePolicy())
	a.config.Tenant = func(ctx context.Context, _ guard.Call) (string, error) {
		subject, _ := guard.SubjectFrom(ctx)
		return subject.Roles[0].Tenant, nil
	}
	a.route("read", a.loaded("invoice:read"))
	a.start().grants("the tenant extractor sees the subject", request{route: "read", id: "theirs", who: "gus"})
}

func testSeveralActions(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	several := func(all bool, actions ...string) Guard {
		g := a.loaded("")
		g.Actions, g.All = actions, all
		return g
	}
	a.route("any", several(false, "invoice:approve", "invoice:read"))
	a.route("all", several(true, "invoice:read", "invoice:approve"))
	a.start()
	as := func(route, who, id string) request { return request{route: route, id: id, who: who, tenant: "acme"} }

	grant := a.grants("one of several actions is enough for RequireAny", as("any", "vic", "1"))
	a.check(grant.Action == "invoice:read", "the grant must name the action that was allowed", grant.Action)
	a.grants("RequireAll passes with each action", as("all", "mia", "1"))
	a.refuses("RequireAll names the action that is denied", as("all", "mia", "own"), denied.naming("invoice:approve"))
	loads := a.refuses("RequireAny refuses early", as("any", "nora", "1"), denied).loads +
		a.refuses("RequireAll refuses early", as("all", "vic", "1"), denied.naming("invoice:approve")).loads
	a.check(loads == 0, "the loader must not run when the actions cannot be allowed", loads)
}

func testSeveralGuards(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.route("two", require("invoice:read"), a.loaded("invoice:approve"))
	a.route("mixed", require("invoice:read"), Guard{})
	a.route("swap", require("invoice:read", guard.Env("swap", func(context.Context, guard.Call) (any, error) {
		a.replace(authz.PolicySet{})
		return true, nil
	})), a.loaded("invoice:approve"))
	a.start()
	as := func(route, who string) request { return request{route: route, id: "1", who: who, tenant: "acme"} }

	x := a.allows("a request passes two guards that both allow it", as("two", "mia"))
	a.check(len(x.events) == 2 && x.grants[0].Action == "invoice:approve", "each guard gives an event, and the last gives the grant", x.record)
	a.refuses("the first guard stops the chain", as("two", "nora"), denied)
	a.refuses("the second guard is enforced too", as("two", "vic"), denied.after(2).naming("invoice:approve"))
	a.refuses("Public lifts no other guard", as("mixed", ""), unauthenticated)
	a.grants("Public hides no other guard's grant", as("mixed", "vic"))
	a.allows("one request is judged by one version of the policy", as("swap", "mia"))
	a.refuses("the next request is judged by the new one", as("swap", "mia"), denied)
}

func testUnknownAction(t *testing.T, stack Stack) {
	policy := invoicePolicy()
	a := newApp(t, stack, policy)
	a.route("typo", a.loaded("invoice:aprove"))
	a.route("list", require("invoice:aprove", guard.List()))
	a.route("any", Guard{Actions: []string{"invoice:aprove", "invoice:create"}, Resource: "invoice"})
	a.route("all", Guard{Actions: []string{"invoice:aprove", "invoice:create"}, All: true, Resource: "invoice"})
	a.start()
	as := func(route string) request { return request{route: route, id: "1", who: "mia", tenant: "acme"} }
	a.refuses("an action that no rule covers is denied", as("typo"), denied)

	policy.Default = authz.EffectAllow
	a.replace(policy)
	for _, route := range []string{"typo", "list", "all"} {
		x := a.refuses("an unknown action fails closed, also where the default is to allow", as(route), forbidden)
		a.check(errors.Is(x.refusals[0].Err, authz.ErrUnknownName) && x.loads == 0, "OnRefusal must learn that the name is unknown", x.refusals[0].Err)
	}
	grant := a.grants("RequireAny goes by the actions that are known", as("any"))
	a.check(grant.Action == "invoice:create", "an unknown action must grant nothing", grant.Action)

	a.replace(policyOf(authz.Allow("invoice:aprove").To("manager")))
	a.grants("an action is known from the reload that adds it", as("typo"))
}

func testLists(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.route("read", a.loaded("invoice:read", guard.List()))
	a.route("edit", require("invoice:edit", guard.List()))
	a.route("shared", require("invoice:edit", guard.List(), guard.Shared()))
	a.route("anywhere", require("invoice:read", guard.List(), guard.Tenantless()))
	a.start()
	lists := func(rule, route, who string, want ...string) {
		t.Helper()
		filter := a.grants(rule, request{route: route, id: "x", who: who, tenant: "acme"}).Filter
		got := authz.Select(t.Context(), filter, slices.Sorted(maps.Keys(invoices)), func(id string) authz.Resource {
			return authz.Resource{Type: "invoice", ID: id, Tenant: invoices[id].Tenant, Attrs: invoices[id].Attrs}
		})
		a.check(slices.Equal(got, want), rule, got)
	}
	lists("a list holds only the tenant's rows", "read", "vic", "1", "broken", "frozen", "liar", "noras", "own")
	lists("a condition narrows a list", "edit", "vic", "1", "broken", "frozen", "liar")
	lists("rows with no tenant are listed where they are shared", "shared", "vic", "1", "broken", "frozen", "liar", "shared")
	lists("a tenantless list spans the subject's tenants", "anywhere", "gus", "theirs")
	a.refuses("a list that can hold nothing is refused", request{route: "read", id: "x", who: "gus", tenant: "acme"}, denied)
	a.refuses("a list needs a tenant", request{route: "read", id: "x", who: "vic"}, tenantRequired)
}

func testStoredID(t *testing.T, stack Stack) {
	a := newApp(t, stack, policyOf(
		authz.Allow("invoice:read").To("manager"),
		authz.Deny("invoice:read").When(cond.MustParse(`resource.id == "1"`)),
		authz.Allow("invoice:pin").To("viewer").When(cond.MustParse(`resource.id == "own"`)),
	))
	// Like a database, it ignores case and leading zeros.
	lax := guard.LoadWithID(func(ctx context.Context, ref guard.Ref) (authz.Resource, error) {
		ref.ID = strings.ToLower(strings.TrimLeft(ref.ID, "0"))
		invoice, err := a.load(ctx, ref)
		invoice.ID = ref.ID
		return invoice, err
	})
	a.route("read", require("invoice:read", byID, lax))
	a.route("pin", require("invoice:pin", byID, lax))
	a.route("either", Guard{Actions: []string{"invoice:read", "invoice:pin"}, Resource: "invoice", Options: []guard.Option{byID, lax}})
	a.route("forgetful", require("invoice:read", byID, guard.LoadWithID(a.load)))
	a.route("overridden", require("invoice:read", byID, lax, guard.Load(a.load)))
	a.start()
	as := func(route, who, id string) request { return request{route: route, id: id, who: who, tenant: "acme"} }

	x := a.refuses("a deny rule must see the stored id", as("read", "mia", "001"), denied)
	a.check(x.refusals[0].Request.Resource.ID == "1", "hooks must see the stored id", x.refusals[0].Request)
	for _, route := range []string{"pin", "either"} {
		grant := a.grants("the early refusal must not go by the client's spelling", as(route, "vic", "OWN"))
		a.check(grant.Resource.ID == "own", "the grant must hold the stored id", grant.Resource)
	}
	x = a.refuses("a subject whom no rule could allow is still refused early", as("read", "nora", "OWN"), denied)
	a.check(x.loads == 0 && x.refusals[0].Request.Resource.ID == "OWN", "an early refusal loads nothing, and names the id that was sent", x.record)
	a.refuses("the loader of LoadWithID must return an id", as("forgetful", "mia", "own"), internal)
	grant := a.grants("Load replaces LoadWithID", as("overridden", "mia", "liar"))
	a.check(grant.Resource.ID == "liar", "after Load, the id is the route's again", grant.Resource)
}
