package guardtest

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

func testPathGrant(t *testing.T, stack Stack) {
	policy := allowTable()
	policy.Policies[0].Rules = append(policy.Policies[0].Rules, authz.Allow("invoice:read").To("viewer").On("invoice"))
	a := newPathApp(t, stack, policy)
	a.pathRoute("GET /users/me").Guards = []Guard{require("invoice:read")}
	a.pathRoute("GET /users/@me").Guards = []Guard{require("invoice:approve")}
	a.pathRoute("GET /admin/users").Guards = []Guard{{}}
	a.startPaths()

	r := asks("vic", "GET /docs/a*b")
	r.query = "page=/admin"
	grant := a.grants("RequirePath must allow what the table allows", r)
	a.grants("a later request must not change an earlier grant", asks("mia", "GET /docs/xyz"))
	a.check(grant.Action == "GET" && grant.Resource.Type == "/docs/a*b" && grant.Tenant == "acme", "the grant must have the method, the path and the tenant", grant)
	ctx := t.Context()
	a.check(grant.Check(ctx, "GET", grant.Resource) == nil, "Check must take a star in a path for text")
	a.check(errors.Is(grant.Check(ctx, "DELETE", grant.Resource), guard.ErrForbidden), "Check must deny another method")
	a.check(errors.Is(grant.Check(ctx, "GET", authz.Resource{Type: "/users.csv"}), guard.ErrForbidden), "Check must take a dot in a path for text")
	a.check(grant.Check(ctx, "invoice:read", authz.Resource{Type: "invoice"}) == nil, "Check must decide a named action")
	permitted := grant.Permitted(ctx, authz.Resource{}, "GET", "DELETE")
	a.check(slices.Equal(permitted, []string{"GET"}), "Permitted must be about the request's path", permitted)
	a.take()

	x := a.refuses("RequirePath must deny what the table lacks", asks("vic", "POST /users"), denied.naming("POST"))
	a.check(x.events[0].Request.Resource.Type == "/users", "the event must have the path", x.events)
	x = a.refuses("RequirePath must authenticate", asks("", "GET /users"), unauthenticated.naming("GET"))
	a.check(x.refusals[0].Request.Resource.Type == "/users", "a 401 must be recorded with its path", x.refusals)
	a.refuses("roles must count only in their tenant", asks("gus", "GET /users"), denied.naming("GET"))
	a.refuses("RequirePath must want a tenant", request{path: "/users", who: "mia"}, tenantRequired.naming("GET"))
	x = a.refuses("RequirePath must judge each value of a parameter", asks("vic", "GET /users/4711"), denied.naming("GET"))
	a.check(!strings.Contains(x.origins[0].Pattern, "4711"), "Origin.Pattern must not be the client's text", x.origins)

	x = a.allows("a route's own guard must run too", asks("vic", "GET /users/me"))
	a.check(len(x.events) == 2 && x.grants[0].Action == "invoice:read", "the handler must get the last guard's grant", x.grants)
	a.keepsOut("RequirePath must lift no other guard, and Public must not lift it", "vic", "GET /users/@me", "GET /admin/users")
	a.keepsOut("a path with no route must reach no handler", "mia", "GET /nowhere")
}

func testOrdinaryPaths(t *testing.T, stack Stack) {
	for _, policy := range []authz.PolicySet{allowTable(), denyTable()} {
		a := newPathApp(t, stack, policy).startPaths()
		for sent, want := range map[string]string{
			"/reports/":               "/reports/",
			"/api/getUserList":        "/api/getUserList",
			"/users/@me":              "/users/@me",
			"/docs/MixedCase":         "/docs/MixedCase",
			"/docs/caf%C3%A9":         "/docs/café",
			"/docs/caf%c3%a9":         "/docs/café",
			"/docs/a%20b":             "/docs/a b",
			"/docs/ann%40example.com": "/docs/ann@example.com",
			"/docs/100%25":            "/docs/100%",
			"/docs/c%23":              "/docs/c#",
			"/docs/urn:x:1":           "/docs/urn:x:1",
			"/docs/*":                 "/docs/*",
			"/docs/..a":               "/docs/..a",
			"/files/a/.b/c.tar.gz":    "/files/a/.b/c.tar.gz",
		} {
			grant := a.grants("an ordinary path must be served", asks("mia", "GET "+sent))
			a.check(grant.Resource.Type == want, sent+" must be judged as "+want, grant.Resource.Type)
		}
	}
	a := newPathApp(t, stack, allowTable()).startPaths()
	a.allows("a last slash that a route has must be served", asks("vic", "GET /reports/"))
	a.allows("a folder in a catch-all must be served", asks("vic", "GET /files/public/a/"))
	a.keepsOut("a star or a colon in a request must be plain text", "vic", "GET /users/*", "GET /users/me:x", "GET /files/*", "GET /*")
}

func testAmbiguousPaths(t *testing.T, stack Stack) {
	a := newPathApp(t, stack, denyTable()).startPaths()
	for _, id := range []string{"a%00", "a%0A", "%FF", "a%3Fb", "a;b", "a%5Cb", "%2541", strings.Repeat("%2541", 3)} {
		x := a.send(asks("mia", "GET /docs/"+id))
		// A router may refuse it first.
		a.check(x.handled == 0 && x.status == http.StatusBadRequest, "/docs/"+id+" must be a bad request", x.status)
	}
	x := a.refuses("an ambiguous path must be a bad request", asks("mia", "GET /docs/a;b"), badRequest.naming("GET"))
	a.check(x.refusals[0].Request.Subject.ID == "mia", "the refusal must say who asked", x.refusals)

	a.keepsOut("no spelling may get round a deny", "vic",
		"GET /admin/users", "GET /ADMIN/users", "GET /%61dmin/users", "GET /admin%2Fusers", "GET //admin/users", "GET /admin/users/",
		"GET /./admin/users", "GET /docs/../admin/users", "GET /docs/%2e%2e/admin/users", "GET /admin;x/users", "HEAD /admin/users",
		"GET http://localhost/admin/users", "GET /admin/files", "GET /admin/files/", "GET /api/getsecrets", "GET /reports",
		"GET /users/%37", "GET /users/7/", "GET /users/%40me", "HEAD /users/7", "GET /files/secret.txt/", "GET /files/secret%2etxt",
		"GET /files//private/a", "GET /files/./private/a", "GET /files/a/../private/a", "GET /files/private%2Fa", "GET /FILES/private/a",
	)
}

func testPathsWithDots(t *testing.T, stack Stack) {
	a := newPathApp(t, stack, allowTable()).startPaths()
	a.refuses("an allow on /users must not open /users.csv", asks("vic", "GET /users.csv"), denied.naming("GET"))
	a.keepsOut("an allow on /users/me must not open other ids", "vic", "GET /users/me.smith")

	policy := allowTable()
	policy.Policies[0].Rules = append(policy.Policies[0].Rules, authz.Allow("GET").To("viewer").On("/users.csv"))
	a.check(a.config.Engine.Replace(policy) == nil, "the policy must load")
	a.grants("a later rule that names the whole path must count", asks("vic", "GET /users.csv"))
}

func testPathMethods(t *testing.T, stack Stack) {
	a := newPathApp(t, stack, allowTable())
	for _, pattern := range []string{"/probe", "/users"} {
		route := a.route("head")
		route.Method, route.Pattern = http.MethodHead, pattern
	}
	a.startPaths()
	x := a.sendLine("vic", "HEAD /users")
	a.check(x.handled == 1 && x.grants[0].Action == "GET", "HEAD must be asked as GET", x.status, x.grants)
	a.keepsOut("HEAD must need what GET needs", "vic", "HEAD /probe", "HEAD /admin/users")
	a.keepsOut("an odd method must reach no handler", "vic", "get /admin/users", "* /admin/users", "PURGE /users")

	r := asks("mia", "POST /users")
	for _, name := range []string{overrideHeader, "X-Http-Method", "X-Method-Override"} {
		r.header = http.Header{name: {"PUT"}}
		a.refuses("a method that later middleware may replace by "+name+" must be refused", r, badRequest.naming("POST"))
	}
}

func testPathRewrites(t *testing.T, stack Stack) {
	a := newPathApp(t, stack, denyTable()).startPaths()
	grant := a.grants("a rewritten request must be served", asks("vic", "GET /old/users/me"))
	a.check(grant.Resource.Type == "/users/me", "the rewritten path must be judged", grant.Resource.Type)
	a.keepsOut("a rewrite must not get round a deny", "vic", "GET /old/admin/users", "GET /old/users/%40me", "GET /old/admin/files/a%40b")

	r := asks("vic", "POST /users/8")
	r.header = http.Header{overrideHeader: {"DELETE"}}
	grant = a.grants("an overridden method must be served", r)
	a.check(grant.Action == "DELETE", "the overridden method must be judged", grant.Action)
	r.path = "/users/7"
	a.refuses("an overridden method must not get round a deny", r, denied.naming("DELETE"))
}

func testPathScopes(t *testing.T, stack Stack) {
	policy := allowTable()
	policy.Scopes = map[string][]string{"read": {"GET"}, "write": {"POST", "DELETE"}}
	a := newPathApp(t, stack, policy)
	a.config.Subject = func(ctx context.Context, call guard.Call) (authz.Subject, error) {
		subject, err := authenticate(ctx, call)
		subject.Delegation = &authz.Delegation{Scopes: []string{"read"}, AnyTenant: true, AnyResource: true}
		return subject, err
	}
	a.startPaths()
	a.grants("a scope must cover its methods", asks("mia", "GET /users"))
	want := denied.naming("POST")
	want.challenge = `Bearer error="insufficient_scope", scope="write"`
	a.refuses("a missing scope must be named", asks("mia", "POST /users"), want)
	a.refuses("a scope that would not help must not be named", asks("vic", "POST /users"), denied.naming("POST"))
}

func testPathVerify(t *testing.T, stack Stack) {
	policy := denyTable()
	policy.Policies[0].Rules = append(policy.Policies[0].Rules, onPaths(authz.Deny("POST"), `env.plan == "free"`))
	a := newPathApp(t, stack, policy)
	a.config.StrictVerify = true
	a.startPaths(guard.Env("plan", func(context.Context, guard.Call) (any, error) { return "free", nil }))
	err := a.server.Verify()
	a.check(err == nil, "Verify must accept the routes under RequirePath, with StrictVerify too", err)
	rows := a.server.Routes()
	for _, route := range a.routes {
		isListed := slices.ContainsFunc(rows, func(row guard.Route) bool {
			return row.ByPath && row.Method == route.Method && strings.TrimSuffix(row.Pattern, "{$}") == route.Pattern
		})
		a.check(isListed, "Routes must mark "+route.Name+" as ByPath", rows)
	}
	a.refuses("RequirePath must heed its options", asks("mia", "POST /users"), denied.naming("POST"))

	var problems *guard.VerifyError
	err = newPathApp(t, stack, policy).startPaths().server.Verify()
	isReported := errors.As(err, &problems) && problems.Problems[0].Kind == guard.NeedsInput
	a.check(isReported, "Verify must report an input that RequirePath does not supply", err)
}
