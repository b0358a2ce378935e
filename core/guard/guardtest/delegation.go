package guardtest

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// newDelegatingApp returns an app whose callers are limited by the headers X-Scopes and X-Only-Tenant.
func newDelegatingApp(t *testing.T, stack Stack) *app {
	policy := invoicePolicy()
	policy.Scopes = map[string][]string{
		"read":    {"invoice:read"},
		"approve": {"invoice:approve"},
		"edit":    {"invoice:edit"},
		"write":   {"invoice:approve", "invoice:edit"},
	}
	a := newApp(t, stack, policy)
	a.config.Subject = func(ctx context.Context, call guard.Call) (authz.Subject, error) {
		subject, err := authenticate(ctx, call)
		scopes, _ := call.Header("X-Scopes") // the suite repeats neither
		tenant, _ := call.Header("X-Only-Tenant")
		subject.Delegation = &authz.Delegation{
			Scopes: strings.Fields(scopes), Tenant: tenant, AnyTenant: tenant == "", AnyResource: true, Actor: "agent",
		}
		return subject, err
	}
	return a
}

func scoped(route, id, who, scopes string) request {
	return request{route: route, id: id, who: who, tenant: "acme", header: http.Header{"X-Scopes": {scopes}}}
}

func (r refusal) lacking(scopes string) refusal {
	r.challenge = `Bearer error="insufficient_scope", scope="` + scopes + `"`
	return r
}

func (g Guard) anyOf(actions ...string) Guard {
	g.Actions = actions
	return g
}

func (g Guard) allOf(actions ...string) Guard {
	g.Actions = actions
	g.All = true
	return g
}

func testScopes(t *testing.T, stack Stack) {
	a := newDelegatingApp(t, stack)
	a.route("approve", a.loaded("invoice:approve"))
	a.route("unloaded", require("invoice:read"))
	a.route("list", require("invoice:read", guard.List()))
	a.route("create", require("invoice:create"))
	a.route("both", a.loaded("").allOf("invoice:read", "invoice:approve"))
	a.route("bothunloaded", require("").allOf("invoice:read", "invoice:approve"))
	a.route("either", a.loaded("").anyOf("invoice:approve", "invoice:read"))
	a.route("typo", a.loaded("").allOf("invoice:read", "invoice:aprove"))
	a.route("twice", require("invoice:read"), a.loaded("invoice:approve"))
	a.start()

	grant := a.grants("a scope that covers the action is enough", scoped("approve", "1", "mia", "write"))
	a.check(grant.Subject.Delegation != nil && grant.Subject.Delegation.Actor == "agent", "the grant must keep the delegation", grant.Subject)

	const helps = "where more scope would help, the 403 names the narrowest that would do"
	a.refuses(helps, scoped("approve", "1", "mia", "read"), denied.lacking("approve"))
	a.refuses(helps, scoped("unloaded", "1", "mia", ""), denied.lacking("read"))
	a.refuses(helps, scoped("list", "1", "mia", "write"), denied.lacking("read"))
	a.refuses("RequireAll names the scopes of every action", scoped("both", "1", "mia", "read"),
		denied.naming("invoice:approve").lacking("approve read"))
	a.refuses("RequireAny names an action that the subject could take", scoped("either", "1", "vic", ""),
		denied.naming("invoice:read").lacking("read"))
	a.refuses("a later guard keeps the delegation", scoped("twice", "1", "mia", "read"),
		denied.after(2).naming("invoice:approve").lacking("approve"))

	const useless = "where more scope would not help, there is no challenge"
	a.refuses(useless, scoped("approve", "1", "vic", "read"), denied)
	a.refuses(useless, scoped("approve", "1", "gus", "read"), denied)
	a.refuses(useless, scoped("approve", "own", "mia", "approve"), denied)
	a.refuses(useless, scoped("list", "1", "nora", ""), denied)
	a.refuses(useless, scoped("both", "1", "vic", ""), denied.naming("invoice:approve"))
	a.refuses(useless, scoped("bothunloaded", "1", "vic", ""), denied.naming("invoice:approve"))
	a.refuses(useless, scoped("typo", "1", "mia", ""), denied.naming("invoice:aprove"))
	a.refuses("no scope covers this action", scoped("create", "1", "mia", "read"), denied)

	a = newDelegatingApp(t, stack)
	a.config.Challenge = `Bearer realm="a, b", scope="read", resource_metadata="https://example.com/m"`
	a.route("approve", a.loaded("invoice:approve"))
	want := denied
	want.challenge = `Bearer realm="a, b", resource_metadata="https://example.com/m", error="insufficient_scope", scope="approve"`
	a.start().refuses("the challenge keeps the parameters of Config.Challenge", scoped("approve", "1", "mia", "read"), want)
}

func testScopesRevealNothing(t *testing.T, stack Stack) {
	for _, hide := range []bool{false, true} {
		a := newDelegatingApp(t, stack)
		a.config.HideNotFound = hide
		a.route("approve", a.loaded("invoice:approve"))
		a.route("either", a.loaded("").anyOf("invoice:edit", "invoice:approve"))
		a.start()
		for _, id := range []string{"1", "own", "frozen", "theirs", "nothing"} {
			x := a.refuses("the challenge is the same for every resource", scoped("approve", id, "mia", "read"), denied.lacking("approve"))
			a.check(x.loads == 0, "a lack of scope must be found before the loader runs", x.loads)
		}
		// mia may approve the first and not the second, and may edit neither.
		for _, id := range []string{"1", "frozen"} {
			a.refuses("an action that is out of scope does not show in the answer", scoped("either", id, "mia", "edit"), denied)
		}
	}
}

func testDelegatedTenant(t *testing.T, stack Stack) {
	inAcme := func(route, id, tenant string) request {
		return request{route: route, id: id, who: "admin", tenant: tenant, header: http.Header{"X-Scopes": {"read"}, "X-Only-Tenant": {"acme"}}}
	}
	for hide, missing := range map[bool]refusal{false: notFound, true: forbidden} {
		a := newDelegatingApp(t, stack)
		a.config.HideNotFound = hide
		a.route("read", a.loaded("invoice:read"))
		onlyAcme := guard.Related("plan", func(_ context.Context, _ guard.Call, invoice authz.Resource) (any, error) {
			if invoice.Tenant != "acme" {
				return nil, guard.ErrUnavailable
			}
			return "gold", nil
		})
		a.route("anywhere", a.loaded("invoice:read", guard.Tenantless(), onlyAcme))
		a.start()

		a.grants("a delegation holds in its tenant", inAcme("anywhere", "1", ""))
		const rule = "a resource outside the delegation's tenant looks like one that is missing"
		a.refuses(rule, inAcme("anywhere", "nothing", ""), missing)
		a.refuses(rule, inAcme("anywhere", "theirs", ""), missing.after(1))
		a.refuses(rule, inAcme("read", "theirs", "acme"), missing.after(1))
		for _, id := range []string{"theirs", "nothing"} {
			x := a.refuses("a request in another tenant than the delegation's is denied", inAcme("read", id, "globex"), denied)
			a.check(x.loads == 0, "the loader must not run outside the delegation's tenant", x.loads)
		}
	}
}

func testStepUp(t *testing.T, stack Stack) {
	a := newApp(t, stack, policyOf(
		authz.Deny("invoice:approve").When(cond.MustParse("resource.frozen == true")),
		authz.Allow("invoice:approve").To("manager").When(cond.MustParse("resource.owner != subject.id")),
	))
	a.config.Challenge = `Bearer realm="billing"`
	a.config.HideNotFound = true
	a.config.Respond = func(_ context.Context, _ guard.Call, r *guard.Response) {
		if r.Refusal.Decision.Rule() == secret+"a" {
			r.StepUp(5*time.Minute, "mfa", `no"token`, "hardware")
		}
	}
	a.route("approve", a.loaded("invoice:approve", guard.Tenantless()))
	a.start()

	want := unauthenticated.naming("invoice:approve")
	want.challenge = `Bearer realm="billing", error="insufficient_user_authentication", acr_values="mfa hardware", max_age="300"`
	a.checkAnswer(a.send(request{route: "approve", id: "frozen", who: "mia"}), want, t.Errorf)
	a.refuses("another denial stays a 403", request{route: "approve", id: "own", who: "mia"}, denied)
	a.refuses("a step-up does not show another tenant's resource", request{route: "approve", id: "frozen", who: "gus"}, denied)
}

func testRolesOnResources(t *testing.T, stack Stack) {
	policy := policyOf(authz.Allow("invoice:read").To("viewer"))
	policy.Parents = map[string]map[string]string{"invoice": {"account": "owner"}}
	a := newApp(t, stack, policy)
	a.config.Subject = func(ctx context.Context, call guard.Call) (authz.Subject, error) {
		subject, err := authenticate(ctx, call)
		if err != nil {
			return authz.Subject{}, err
		}
		// Each holds a role on the account of vic, in the tenant where they otherwise have one.
		role := authz.ResourceRole{Name: "viewer", Tenant: subject.Roles[0].Tenant, Resource: authz.ResourceRef{Type: "account", ID: "vic"}}
		held, err := authz.NewResourceRoles(role)
		return authz.Subject{ID: subject.ID, ResourceRoles: held}, err
	}
	a.route("read", a.loaded("invoice:read"))
	a.route("anywhere", a.loaded("invoice:read", guard.Tenantless()))
	a.start()

	for _, route := range []string{"read", "anywhere"} {
		a.grants("a role on a parent reaches the loader", request{route: route, id: "1", who: "mia", tenant: "acme"})
		a.refuses("it does not count in another parent", request{route: route, id: "own", who: "mia", tenant: "acme"}, denied)
	}
	for _, id := range []string{"1", "nothing"} {
		x := a.refuses("an outsider is denied", request{route: "read", id: id, who: "gus", tenant: "acme"}, denied)
		a.check(x.loads == 0, "the loader must not run for an outsider", x.loads)
	}
	a.refuses("an outsider finds nothing", request{route: "anywhere", id: "1", who: "gus"}, notFound.after(1))
}
