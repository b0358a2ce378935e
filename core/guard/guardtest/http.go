package guardtest

import (
	"net/http"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/guard"
)

func testPathParameters(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.route("one", require("invoice:read", byID))
	a.route("odd", require("invoice:read", byID)).Pattern += "/" + stack.CatchAll
	a.route("rest", require("invoice:read", guard.ID(guard.Param(stack.CatchAllName)))).Pattern = "/rest/" + stack.CatchAll
	a.route("inner", require("invoice:read", byID)).Pattern += "/x"
	a.start()
	at := func(route, sent string) request { return request{route: route, id: sent, who: "mia", tenant: "acme"} }
	reads := func(route, sent, want string) {
		t.Helper()
		const rule = "a parameter must be decoded exactly once"
		got := a.grants(rule, at(route, sent)).Resource.ID
		a.check(got == want, rule+": "+sent+" is "+want, got)
	}
	for sent, want := range map[string]string{
		"a%20b": "a b", "a%25b": "a%b", "%C3%A9": "é", "%c3%a9": "é", "a%40b": "a@b", "%41": "A", "a+b": "a+b", "a%2Bb": "a+b",
		"%2541": "%41", "%2525": "%25", "100%25": "100%", "%252F": "%2F", "a.b": "a.b", "...": "...", "MiXed": "MiXed",
	} {
		reads("one", sent, want)
		reads("odd", sent+"/%7e", want) // one unusual escape makes some routers leave every parameter raw
		reads("rest", "dir/"+sent, "dir/"+want)
	}
	reads("rest", "a/b%2Fc", "a/b/c")
	reads("rest", "a/b/", "a/b")
	reads("rest", "a/", "a")
	reads("rest", "%41/b%2F", "A/b")

	for _, sent := range []string{"%00", "%FF", "a%0Ab", "a%5C..", strings.Repeat("x", 1025)} {
		a.refuses("a malformed id is refused", at("one", sent), badRequest)
	}
	for _, sent := range []string{"%2e%2e", "%2e"} {
		// A router that removes dot segments finds no route, so no guard sees the request.
		x := a.send(at("one", sent))
		isUnrouted := x.status == http.StatusNotFound && x.handled == 0 && len(x.refusals) == 0
		if !isUnrouted {
			a.refuses("a dot segment is refused", at("one", sent), badRequest)
		}
	}
	a.refuses("a dot segment is refused in a catch-all", at("rest", "a/%2e%2e/b"), badRequest)

	// Some routers answer these themselves, each in its own way.
	for _, r := range []request{
		at("one", "a%2Fb"), at("one", "a/b"), at("one", ".."), at("one", "a%zz"), at("inner", "/x"),
		at("rest", ""), at("rest", "a/../b"), at("rest", "a//b"), at("rest", "/a"), at("rest", "/"), at("rest", "a/../"), at("one", "a%2F"),
	} {
		x := a.send(r)
		a.check(x.handled == 0 && !x.ok(), "a malformed id must not reach the handler", r, x.status)
	}
}

func testRootFolder(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	folder := guard.ID(guard.ParamOrRoot(stack.CatchAllName))
	a.route("files", require("invoice:read", folder)).Pattern = "/files/" + stack.CatchAll
	a.route("lacking", require("invoice:read", folder))
	a.start()
	ids := map[string]string{"a": "a", "a/b/": "a/b"}
	if stack.RootFolder {
		ids[""] = "/"
	}
	for sent, want := range ids {
		const rule = "ParamOrRoot gives the root for an empty catch-all, and for no other"
		got := a.grants(rule, request{route: "files", id: sent, who: "mia", tenant: "acme"}).Resource.ID
		a.check(got == want, rule, sent, got)
	}
	a.refuses("a catch-all that the route lacks is not the root", request{route: "lacking", id: "1", who: "mia", tenant: "acme"}, badRequest)
	a.reports("Verify must know the parameter of ParamOrRoot", "lacking missing_param")
}

func testEscapedSlashes(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.route("docs", require("invoice:read", guard.ID(guard.ParamWithSlashes("id"))))
	a.route("lacking", require("invoice:read", guard.ID(guard.ParamWithSlashes("name"))))
	a.start()
	at := func(sent string) request { return request{route: "docs", id: sent, who: "mia", tenant: "acme"} }
	for sent, want := range map[string]string{"app": "app", "team%2Fapp": "team/app", "a%2fb%2F%2541": "a/b/%41", "a%252Fb": "a%2Fb"} {
		x := a.send(at(sent))
		if x.status == http.StatusNotFound && len(x.refusals) == 0 && strings.Contains(want, "/") {
			continue // this router decodes the path before it splits it
		}
		a.check(len(x.grants) == 1 && x.grants[0].Resource.ID == want, "ParamWithSlashes must read "+sent+" as "+want, x.status, x.grants)
	}
	for _, sent := range []string{"%2Fa", "a%2F", "a%2F%2Fb", "a%2F..%2Fb", "%2F"} {
		x := a.send(at(sent))
		isRefused := x.handled == 0 && !x.ok()
		a.check(isRefused, "a slash must stand between two segments", sent, x.status)
	}
	a.reports("Verify must know the parameter of ParamWithSlashes", "lacking missing_param")
}

func testQuery(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.config.Tenant = guard.Query("org")
	a.route("read", require("invoice:read", byID))
	a.start()
	with := func(query string) request { return request{route: "read", id: "1", who: "admin", query: query} }
	for query, want := range map[string]string{
		"org=acme": "acme", "x=1&x=2&org=a+%2541": "a %41", "org=acme&id=2&note=a%0Ab": "acme",
		"org=acme&org=%61cme": "acme", "org=acme&ORG=acme": "acme",
	} {
		grant := a.grants("a query value is read", with(query))
		a.check(grant.Tenant == want && grant.Resource.ID == "1", "a query must be decoded once, and must not change a path parameter", grant)
	}
	for _, query := range []string{
		"org=acme&org=globex", "org=acme&org=", "org=acme&ORG=globex", "Org=acme", "org=acme&%6Frg=globex", "org=acme;org=globex",
		"org=acme&x=%zz", "org=a%0Ab", "org=%FF", "org=acme+",
	} {
		a.refuses("an ambiguous or malformed query is refused", with(query), badRequest)
	}
	a.refuses("an empty value is no tenant", with("org="), tenantRequired)
}

func testSubdomain(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.config.Tenant = guard.Subdomain("example.com")
	a.route("read", require("invoice:read"))
	a.start()
	on := func(host string) request {
		return request{route: "read", id: "1", who: "admin", host: host, header: http.Header{"X-Forwarded-Host": {"globex.example.com"}}}
	}
	for _, host := range []string{"acme.example.com", "ACME.Example.com:8080", "acme.example.com."} {
		tenant := a.grants("a subdomain names the tenant", on(host)).Tenant
		a.check(tenant == "acme", "the tenant must come from Host alone, in lower case", tenant)
	}
	for _, host := range []string{"example.com", "acmeexample.com", "acme.example.com.test", "[::1]:80"} {
		a.refuses("a host outside the domain names no tenant", on(host), tenantRequired)
	}
	a.refuses("a tenant is one label", on("acme.globex.example.com"), badRequest)
}

func testPreflight(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.route("read", require("invoice:read"))
	a.route("options", require("invoice:read")).Method = http.MethodOptions
	a.start()
	x := a.send(request{route: "read", id: "1", method: http.MethodOptions, header: http.Header{"Access-Control-Request-Method": {"GET"}}})
	a.check(x.status == http.StatusNoContent && x.handled+len(x.refusals) == 0, "global CORS middleware must answer a preflight before any guard", x)
	a.refuses("a real OPTIONS route stays guarded", request{route: "options", id: "1", method: http.MethodOptions}, unauthenticated)
	for _, r := range []request{
		{method: http.MethodHead, path: "/read/1"}, {method: http.MethodOptions, path: "/read/1"},
		{path: "/READ/1"}, {path: "/read/1/"}, {path: "/%72ead/1"}, {path: "/x/../read/1"},
	} {
		a.check(a.send(r).handled == 0, "no other method or spelling may get round a guard", r)
	}
}

func testGroups(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.route("apiary", Guard{})
	a.route("api", require("invoice:read")).Group = true
	a.route("docs", Guard{})
	a.route("docsadmin", require("invoice:read"))
	a.start()
	a.check(a.server.Verify() == nil, "Verify must credit a group's guard", a.server.Verify())
	a.grants("a group's guard gives a grant", request{route: "api", id: "1", who: "vic", tenant: "acme"})
	a.refuses("a group's guard is enforced", request{route: "api", id: "1"}, unauthenticated)
	a.allows("Require must not leak to a route with the same prefix", request{route: "apiary", id: "1"})
	a.refuses("Public must not leak to a route with the same prefix", request{route: "docsadmin", id: "1"}, unauthenticated)

	x := a.send(request{path: "/docsadmin"})
	a.check(x.status == http.StatusNotFound && len(x.refusals) == 0, "an unknown path beside a route's guard is the router's 404", x.status)
	want := http.StatusNotFound
	if stack.GroupsGuardUnknownPaths {
		want = http.StatusUnauthorized
	}
	x = a.send(request{path: "/api"})
	a.check(x.status == want && x.handled == 0, "an unknown path in a guarded group must get "+http.StatusText(want), x.status)
}
