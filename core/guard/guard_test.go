package guard_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"runtime"
	"strings"
	"testing"
	"time"
	"weak"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

// What a client can see is tested on every stack by guardtest. This file has the rest.

var (
	read = []string{"invoice:read"}
	byID = guard.ID(guard.Param("id"))
)

func unreachable(t *testing.T) func(context.Context) {
	return func(context.Context) { t.Error("the handler ran") }
}

func TestWiringMistakesPanic(t *testing.T) {
	p := guard.NewPipeline(newConfig())
	with := func(change func(*guard.Config)) func() {
		return func() { config := newConfig(); change(&config); guard.NewPipeline(config) }
	}
	related := func(context.Context, guard.Call, authz.Resource) (any, error) { return 1, nil }
	for want, mistake := range map[string]func(){
		"Timeout is negative":        with(func(c *guard.Config) { c.Timeout = -1 }),
		"Challenge has a control":    with(func(c *guard.Config) { c.Challenge = "a\r\nb" }),
		"invalid prefix":             with(func(c *guard.Config) { c.TrustedProxies = []netip.Prefix{{}} }),
		"needs an action":            func() { p.RequireAll(nil, "invoice") },
		"none may be empty":          func() { p.RequireAny([]string{"a", ""}, "invoice") },
		"needs a resource type":      func() { p.RequireAny(read, "") },
		"names, not patterns":        func() { p.RequireAny([]string{"invoice:*"}, "invoice") },
		"an option is nil":           func() { p.With(nil).RequireAny(read, "invoice") },
		"has no ID and no loader":    func() { p.RequireAny(read, "invoice", guard.List(), byID) },
		"a List has one action":      func() { p.RequireAny([]string{"a", "b"}, "invoice", guard.List()) },
		"extractor of ID is nil":     func() { guard.ID(nil) },
		"the loader is nil":          func() { guard.Load(nil) },
		`"subject" is reserved`:      func() { guard.Related("subject", related) },
		"domain such as example.com": func() { guard.Subdomain("*.example.com") },
		"made by a Pipeline":         func() { deliver(t.Context(), new(guard.Gate), from("ann", "7"), unreachable(t)) },
		"Pass is used twice": func() {
			s, gate := &source{message: from("ann", "7")}, p.RequireAny(read, "invoice")
			gate.Check(t.Context(), &s.pass, s)
			gate.Check(t.Context(), &s.pass, s)
		},
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("got the panic %q, want %q", got, want)
				}
			}()
			mistake()
		}()
	}
}

func TestZeroValuesPermitNothing(t *testing.T) {
	grant, ok := guard.From(t.Context())
	if ok || grant.Fields(t.Context()).Allows("id") || !grant.Filter.Never() || grant.Engine().Check(t.Context(), grant.Request()).Allowed {
		t.Errorf("the zero Grant permits something: %+v", grant)
	}
	if _, err := (guard.Call{}).Header("X"); err == nil {
		t.Error("the zero Call has a header")
	}
}

func TestNoGrantBeforeTheDecision(t *testing.T) {
	config, looked := newConfig(), 0
	look := func(ctx context.Context) {
		if _, granted := guard.From(ctx); granted {
			t.Error("a callback found a grant")
		}
		looked++
	}
	config.OnRefusal = func(ctx context.Context, _ guard.Refusal) { look(ctx) }
	gate := guard.NewPipeline(config).RequireAny(read, "invoice", byID, guard.Load(func(ctx context.Context, ref guard.Ref) (authz.Resource, error) {
		look(ctx)
		return loadInvoice(ctx, ref)
	}))
	if deliver(t.Context(), gate, from("ann", "8"), unreachable(t)); looked != 2 {
		t.Errorf("%d callbacks ran", looked)
	}
}

func TestContextsOfCallbacksEndWithTheGuard(t *testing.T) {
	type key struct{}
	for _, consults := range []bool{false, true} {
		var kept context.Context
		config := newConfig(authz.Allow("invoice:count").ToAnyone())
		config.Tenant = func(ctx context.Context, _ guard.Call) (string, error) {
			if kept = ctx; consults {
				return "acme", ctx.Err()
			}
			return "acme", nil
		}
		parent, cancel := context.WithCancel(context.WithValue(t.Context(), key{}, 1))
		refused := deliver(parent, guard.NewPipeline(config).RequireAny([]string{"invoice:count"}, "invoice"), from("ann", ""), func(ctx context.Context) {
			if kept.Err() == nil || kept.Value(key{}) != 1 || ctx.Err() != nil || ctx.Value(key{}) != 1 {
				t.Errorf("the callback's context has %v, and the handler's %v", kept.Err(), ctx.Err())
			}
			cancel()
			<-ctx.Done()
		})
		if cancel(); refused != nil {
			t.Error(refused.Refusal.Err)
		}
	}
}

func TestLoaderThatEndsItsGoroutine(t *testing.T) {
	config := newConfig()
	config.Timeout, config.Logger = time.Minute, slog.New(slog.DiscardHandler)
	gate := guard.NewPipeline(config).RequireAny(read, "invoice", guard.Load(func(context.Context, guard.Ref) (authz.Resource, error) {
		runtime.Goexit()
		return authz.Resource{}, nil
	}))
	if refused := deliver(t.Context(), gate, from("ann", ""), unreachable(t)); refused.Status != http.StatusInternalServerError {
		t.Errorf("got %d", refused.Status)
	}
}

func TestFailedConditionIsADenialWhateverItsError(t *testing.T) {
	for _, failure := range []error{guard.ErrNotFound, context.DeadlineExceeded, guard.WithChallenge(nil, "Other")} {
		engine, err := authz.New(authz.Rules(authz.Allow(read...).When(cond.MustParse("check()"))),
			authz.WithFunc("check", func(context.Context, authz.Request) (bool, error) { return true, failure }))
		if err != nil {
			t.Fatal(err)
		}
		gate := guard.NewPipeline(guard.Config{Engine: engine, Subject: authenticate}).RequireAny(read, "invoice")
		refused := deliver(t.Context(), gate, from("ann", ""), unreachable(t))
		if refused.Status != http.StatusForbidden || !errors.Is(refused.Refusal.Err, failure) || refused.Header.Get("WWW-Authenticate") != "" {
			t.Errorf("%v: got %+v", failure, refused)
		}
	}
}

func TestListThatCannotBeMadeIsAnInternalError(t *testing.T) {
	engine, err := authz.New(authz.Rules(authz.Allow(read...).When(cond.MustParse("owns()"))), authz.WithOwnership("owns", authz.Ownership{
		Owns: func(context.Context, authz.Request) (bool, error) { return true, nil },
		IDs:  func(context.Context, authz.Request) ([]string, error) { return nil, errors.New("down") },
	}))
	if err != nil {
		t.Fatal(err)
	}
	var log bytes.Buffer
	config := guard.Config{Engine: engine, Subject: authenticate, Logger: slog.New(slog.NewTextHandler(&log, nil))}
	refused := deliver(t.Context(), guard.NewPipeline(config).RequireAny(read, "invoice", guard.List()), from("ann", ""), unreachable(t))
	if refused.Status != http.StatusInternalServerError || !refused.Refusal.Decided || !strings.Contains(log.String(), "down") {
		t.Errorf("got %+v, and the log %q", refused.Refusal, &log)
	}
}

func TestIdleRouteKeepsNoOldPolicy(t *testing.T) {
	config := newConfig()
	gate := guard.NewPipeline(config).RequireAny([]string{"invoice:unknown"}, "invoice")
	deliver(t.Context(), gate, from("ann", ""), unreachable(t))
	old := weak.Make(config.Engine.Snapshot())
	if err := config.Engine.Replace(authz.PolicySet{}); err != nil {
		t.Fatal(err)
	}
	for range 3 { // pools let go after two collections
		runtime.GC()
	}
	if old.Value() != nil {
		t.Error("the old policy is still in memory")
	}
	runtime.KeepAlive(gate)
}

func TestClientIP(t *testing.T) {
	config := newConfig(authz.Allow("invoice:count").ToAnyone())
	config.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("fe80::/10")}
	gate := guard.NewPipeline(config).RequireAny([]string{"invoice:count"}, "invoice")
	tcp := func(addr string) net.Addr { return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(addr)) }
	for _, tc := range []struct {
		peer            net.Addr
		forwarded, want string
	}{
		{tcp("192.0.2.1:1"), "10.0.0.1", "192.0.2.1"},
		{tcp("[::ffff:10.0.0.1]:1"), "192.0.2.1:443", "192.0.2.1"},
		{tcp("[fe80::1%eth0]:1"), "[2001:db8::1]:443 ,\t10.0.0.2", "2001:db8::1"},
		{tcp("10.0.0.1:1"), "10.0.0.3, 10.0.0.2", "10.0.0.3"},
		{tcp("10.0.0.1:1"), "", "10.0.0.1"},
		{tcp("10.0.0.1:1"), "192.0.2.1,", ""},
		{&net.UnixAddr{Name: "@"}, "192.0.2.1", ""},
		{nil, "192.0.2.1", ""},
	} {
		m, got := from("ann", ""), "refused"
		m.from, m.headers["X-Forwarded-For"] = tc.peer, []string{tc.forwarded}
		deliver(t.Context(), gate, m, func(ctx context.Context) {
			grant, _ := guard.From(ctx)
			if ip, known := grant.Request().Env.(authz.Getter).Attr("ip"); known {
				got = *ip.(*string)
			} else {
				got = ""
			}
		})
		if got != tc.want {
			t.Errorf("%v forwarding %q: got %q, want %q", tc.peer, tc.forwarded, got, tc.want)
		}
	}
}

func TestExtractorsOfEarlierValues(t *testing.T) {
	type key struct{}
	type tenantName string
	call := guardtest.NewCall(httptest.NewRequest(http.MethodGet, "/", nil))
	for value, want := range map[any]string{nil: "", "a": "a", tenantName("b"): "b", time.Second: "1s", 7: "error"} {
		got, err := guard.ContextValue(key{})(context.WithValue(t.Context(), key{}, value), call)
		if err != nil {
			got = "error"
		}
		if got != want {
			t.Errorf("%v: got %q, want %q", value, got, want)
		}
	}
	if _, err := guard.Native(func(*message) (string, error) { return "x", nil })(t.Context(), call); err == nil {
		t.Error("an extractor for another stack gave no error")
	}
}

func TestOrigin(t *testing.T) {
	own := guard.Origin{Method: "POST", Pattern: "/check", RequestID: "r1"}
	if got, ok := guard.OriginFrom(guard.WithOrigin(t.Context(), own)); !ok || got != own {
		t.Errorf("got %v", got)
	}
	if got, _ := guard.OriginFrom(guard.WithOrigin(t.Context(), guard.Origin{RequestID: "a\nb"})); got.RequestID != "" {
		t.Errorf("a malformed request id was kept: %q", got.RequestID)
	}
	config := newConfig()
	gate := func(want string) *guard.Gate {
		config.OnRefusal = func(ctx context.Context, refusal guard.Refusal) {
			if got, _ := guard.OriginFrom(ctx); got.RequestID != want || refusal.Code != guard.CodeUnauthenticated {
				t.Errorf("got the request id %q and %s, want %q", got.RequestID, refusal.Code, want)
			}
		}
		return guard.NewPipeline(config).RequireAny(read, "invoice")
	}
	m := from("", "7")
	m.headers.Set("X-Request-Id", "a\x1b[2Jb")
	deliver(t.Context(), gate(""), m, unreachable(t))
	config.RequestID = guard.Param("id")
	deliver(t.Context(), gate("7"), m, unreachable(t))
}

func BenchmarkCheck(b *testing.B) {
	config := newConfig(authz.Allow("invoice:count").To("clerk"))
	subject := authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "clerk", Tenant: "acme"}}}
	config.Subject = func(context.Context, guard.Call) (authz.Subject, error) { return subject, nil }
	gate, m := guard.NewPipeline(config).RequireAny([]string{"invoice:count"}, "invoice", byID), from("ann", "7")
	b.ReportAllocs()
	for b.Loop() {
		if refused := deliver(context.Background(), gate, m, func(context.Context) {}); refused != nil {
			b.Fatal(refused.Refusal.Err)
		}
	}
}
