package guardtest

import (
	"context"
	"encoding/json"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

func testEnvironment(t *testing.T, stack Stack) {
	method := `env.method == "GET"`
	if !stack.isHTTP() {
		method = `env.method ends with "/defaults"`
	}
	policy := policyOf(
		authz.Allow("invoice:read").When(cond.MustParse(method+
			` and env.ip == "127.0.0.1" and env.userAgent starts with "probe" and env.time.hour == 5 and env.time.minute == 15 and env.time.weekday == 0`)),
		authz.Allow("invoice:pin").When(cond.MustParse(`env.ip == "203.0.113.7"`)),
		authz.Allow("invoice:edit").When(cond.MustParse(`env.channel == "app" and env.ip is defined and owner.name == "vic"`)),
	)
	saturdayNight := time.Date(2030, time.June, 1, 23, 30, 0, 0, time.UTC)
	start := func(proxies ...netip.Prefix) *app {
		a := newApp(t, stack, policy, authz.WithClock(func() time.Time { return saturdayNight }))
		a.config.Location, a.config.TrustedProxies = time.FixedZone("east", (5*60+45)*60), proxies
		a.route("defaults", require("invoice:read"))
		a.route("office", require("invoice:pin"))
		a.route("own", a.loaded("invoice:edit",
			guard.Env("channel", func(_ context.Context, call guard.Call) (any, error) { return call.Header("X-Channel") }),
			guard.Related("owner", func(_ context.Context, _ guard.Call, invoice authz.Resource) (any, error) {
				return authz.Attrs{"name": invoice.Attrs.(authz.Attrs)["owner"]}, nil
			})))
		return a.start()
	}
	with := func(route, id, name string, values ...string) request {
		return request{route: route, id: id, who: "mia", tenant: "acme", header: http.Header{name: values}}
	}
	via := func(hops ...string) request { return with("office", "1", "X-Forwarded-For", hops...) }

	a := start()
	a.grants("the environment has ip, userAgent, method, and the time in the configured zone", with("defaults", "1", "User-Agent", "probe/1"))
	a.refuses("X-Forwarded-For is not believed by default", via("203.0.113.7"), denied)
	a.grants("a route adds to the environment, and adds related objects", with("own", "1", "X-Channel", "app"))
	a.refuses("a related object follows the resource", with("own", "own", "X-Channel", "app"), denied)
	x := a.refuses("the route's environment is read", with("own", "1", "X-Channel", "web"), denied)
	a.check(x.loads == 0, "the early refusal must see the environment", x.loads)

	a = start(netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("10.0.0.0/8"))
	a.grants("trusted proxies are skipped", via("198.51.100.1, 203.0.113.7", "10.1.1.1"))
	a.refuses("what a client puts in front is not believed", via("203.0.113.7, 198.51.100.1"), denied)
	a.refuses("nor is it in a header of its own", via("203.0.113.7", "198.51.100.1"), denied)
	a.refuses("a hop that is no address is not skipped", via("203.0.113.7, unknown"), denied)
}

// testKeptValues sends requests of one shape over one connection, so that a stack
// that reuses its buffers overwrites each with the next.
func testKeptValues(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.route("read", require("invoice:read", byID))
	a.start()
	tag := func(i int) string { return strings.Repeat(string(rune('a'+i)), 8) }
	var kept []exchange
	for i := range 8 {
		kept = append(kept, a.send(request{
			route: "read", id: tag(i), who: []string{"mia", "gus"}[i%2], tenant: "acme",
			header: http.Header{"X-Request-Id": {"r-" + tag(i)}, "User-Agent": {"u-" + tag(i)}},
		}))
	}
	for i, x := range kept {
		if len(x.events) != 1 || len(x.origins) != 1+i%2 {
			t.Fatalf("each request must give one event, and each refusal one call of OnRefusal; got %+v", x.record)
		}
		asked := x.events[0].Request
		env, err := json.Marshal(asked.Env)
		a.check(asked.Subject.ID == []string{"mia", "gus"}[i%2] && asked.Tenant == "acme" && asked.Resource.ID == tag(i) &&
			err == nil && strings.Contains(string(env), `"u-`+tag(i)), "what a hook keeps must survive later requests", asked, string(env), err)
		for _, origin := range x.origins {
			route := origin.Route() == "GET /read/"+stack.ID || (!stack.isHTTP() && strings.HasSuffix(origin.Route(), "/read"))
			a.check(route && origin.RequestID == "r-"+tag(i), "hooks must find the route and the request id", origin)
		}
	}
}

func testReload(t *testing.T, stack Stack) {
	// Each version allows a manager one action and denies the other, so only a mixture allows both.
	version := func(allowed, refused string) authz.PolicySet {
		return policyOf(authz.Allow(allowed).To("manager"), authz.Deny(refused))
	}
	versions := []authz.PolicySet{version("invoice:read", "invoice:edit"), version("invoice:edit", "invoice:read")}
	a := newApp(t, stack, versions[0])
	a.route("read", a.loaded("invoice:read"))
	a.route("both", a.loaded("invoice:read"), a.loaded("invoice:edit"))
	a.start()
	read := request{route: "read", id: "1", who: "mia", tenant: "acme"}
	a.grants("the first version allows", read)
	a.replace(versions[1])
	a.refuses("the first request after a revocation is denied", read, denied)

	const clients, requests = 4, 50
	var running sync.WaitGroup
	for range clients {
		running.Add(1)
		go func() {
			defer running.Done()
			for i := range requests {
				a.replace(versions[i%2])
				a.roundTrip(request{route: "both", id: "1", who: "mia", tenant: "acme"})
			}
		}()
	}
	running.Wait()
	seen := a.take()
	a.check(seen.handled == 0 && len(seen.refusals) == clients*requests, "no request may see a mixture of two versions", seen.handled, len(seen.refusals))
}

func testVerify(t *testing.T, stack Stack) {
	sound := func() *app {
		a := newApp(t, stack, invoicePolicy())
		a.route("approve", a.loaded("invoice:approve"))
		a.route("create", require("invoice:approve", guard.NoLoad()))
		a.route("either", Guard{Actions: []string{"invoice:read", "invoice:create"}, Resource: "invoice"})
		a.route("list", require("invoice:edit", guard.List()))
		a.route("open", Guard{})
		a.route("two", require("invoice:read"), require("invoice:pin", byID))
		return a
	}
	a := sound().start()
	a.check(a.server.Verify() == nil, "Verify must accept routes that are guarded or public", a.server.Verify())
	var table []string
	for _, route := range a.server.Routes() {
		a.check((route.Method == http.MethodGet) == stack.isHTTP(), "the table must give the method", route)
		route.Method, route.Pattern = "", stack.routeName(route.Pattern)
		table = append(table, route.String())
	}
	a.check(slices.Equal(table, []string{
		"approve: invoice:approve on invoice", "create: invoice:approve on invoice", "either: invoice:read or invoice:create on invoice",
		"list: invoice:edit on invoice (list)", "open: public", "two: invoice:read on invoice", "two: invoice:pin on invoice",
	}), "Routes must list each route with what it requires", table)

	a = sound()
	a.route("forgotten")
	a.route("forgottentoo")
	a.route("noid", require("invoice:pin"))
	a.route("param", require("invoice:read", guard.ID(guard.Param("i"))))
	a.route("typo", require("invoice:aprove"))
	a.route("unloaded", require("invoice:edit", byID))
	report := a.start().reports("Verify must name every problem at once",
		"forgotten unguarded", "forgottentoo unguarded", "noid needs_loader", "param missing_param", "typo unknown_action", "unloaded needs_loader")
	a.check(strings.Contains(report, `did you mean "invoice:approve"`) && strings.Contains(report, "resource.owner"), "a problem must name its cause", report)
	seen := a.take()
	a.check(seen.handled+seen.loads+len(seen.events)+len(seen.refusals) == 0, "Verify must run no handler, loader or hook", seen)
}

func testCookies(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.config.Tenant = func(_ context.Context, call guard.Call) (string, error) { return call.Header("cookie") }
	a.route("read", require("invoice:read"))
	a.start()
	for _, parts := range [][]string{{"theme=dark; session=7; lang=sv"}, {"theme=dark", "session=7; lang=sv"}} {
		const rule = "a Cookie header is one value, however the client splits it"
		got := a.grants(rule, request{route: "read", id: "1", who: "admin", header: http.Header{"Cookie": parts}}).Tenant
		a.check(got == "theme=dark; session=7; lang=sv", rule, got)
	}
}
