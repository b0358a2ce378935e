package guardtest

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

func testConstruction(t *testing.T, stack Stack) {
	for missing, remove := range map[string]func(*guard.Config){
		"Engine":  func(c *guard.Config) { c.Engine = nil },
		"Subject": func(c *guard.Config) { c.Subject = nil },
	} {
		func() {
			a := newApp(t, stack, invoicePolicy())
			defer func() {
				message := fmt.Sprint(recover())
				a.check(strings.Contains(message, missing), "New must panic, and name the missing "+missing, message)
			}()
			remove(&a.config)
			a.start()
		}()
	}
}

func testRefusals(t *testing.T, stack Stack) {
	a := newApp(t, stack, invoicePolicy())
	a.route("approve", a.loaded("invoice:approve"))
	a.route("unloaded", require("invoice:approve", byID))
	a.route("pin", require("invoice:pin", byID))
	a.route("count", require("invoice:count"))
	a.route("open", Guard{})
	a.start()
	approve := func(who, tenant, id string) request {
		return request{route: "approve", id: id, who: who, tenant: tenant}
	}
	with := func(name string, values ...string) request {
		r := approve("mia", "acme", "1")
		r.header = http.Header{name: values}
		return r
	}
	badToken := unauthenticated
	badToken.challenge = `Bearer error="invalid_token"`

	a.grants("what the policy allows must pass", approve("mia", "acme", "1"))
	a.refuses("a subject with no id is unauthenticated", approve("", "acme", "1"), unauthenticated)
	a.refuses("an authenticator may set the challenge", approve("mallory", "acme", "1"), badToken)
	a.refuses("authentication comes before all else", approve("", "", "nothing"), unauthenticated)
	a.refuses("a request needs a tenant", approve("mia", "", "1"), tenantRequired)
	a.refuses("a false condition denies", approve("mia", "acme", "own"), denied)
	a.refuses("a deny rule's message is the detail", approve("mia", "acme", "frozen"), denied.saying(frozenMessage))
	a.refuses("a missing resource is not found", approve("mia", "acme", "nothing"), notFound)
	a.refuses("another tenant's resource is not found", approve("mia", "acme", "theirs"), notFound.after(1))
	a.refuses("a global role does not cross the request's tenant", approve("admin", "acme", "theirs"), notFound.after(1))
	a.refuses("a loader must return a tenant", approve("mia", "acme", "shared"), internal)
	a.refuses("a repeated Authorization is refused", with("Authorization", "Bearer admin"), badRequest)
	a.refuses("a header repeated in another case is refused", with("x-tenant-id", "globex"), badRequest)
	a.refuses("one value that differs is enough", with("X-Tenant-ID", "acme", "ACME"), badRequest)
	a.refuses("an empty value differs too", with("X-Tenant-ID", ""), badRequest)
	a.grants("a header that repeats one value has that value", with("Authorization", "Bearer mia", "Bearer mia"))
	a.grants("also in another case", with("x-tenant-id", "acme"))
	for _, tenant := range []string{"acme, globex", "..", strings.Repeat("t", 1025)} {
		a.refuses("a malformed tenant is refused", approve("mia", tenant, "1"), badRequest)
	}

	x := a.refuses("a deny rule whose condition fails denies, without its message, which may be false", approve("mia", "acme", "broken"), denied)
	var failed *authz.ConditionError
	a.check(errors.As(x.refusals[0].Err, &failed), "OnRefusal must see the failed condition", x.refusals[0].Err)

	for _, who := range []string{"vic", "gus", "nora"} {
		x = a.refuses("a subject whom no rule could allow is denied", approve(who, "acme", "1"), denied)
		a.check(x.loads == 0, "the loader must not run for a subject whom no rule could allow", x.loads)
		a.check(x.refusals[0].Request.Subject.ID == who, "OnRefusal must see the subject", x.refusals[0].Request)
	}

	a.refuses("a conditional grant must not pass on a resource that was not loaded",
		request{route: "unloaded", id: "1", who: "mia", tenant: "acme"}, denied)
	a.grants("a rule may allow one id", request{route: "pin", id: "1", who: "vic", tenant: "acme"})
	a.refuses("and then refuses another", request{route: "pin", id: "2", who: "vic", tenant: "acme"}, denied)

	a.grants("a rule for anyone takes any authenticated subject", request{route: "count", id: "1", who: "nora", tenant: "acme"})
	a.refuses("a rule for anyone still needs credentials", request{route: "count", id: "1", tenant: "acme"}, unauthenticated)
	x = a.allows("a public route needs no credentials", request{route: "open", id: "1", who: "mallory"})
	a.check(len(x.grants)+len(x.events) == 0, "a public route has no grant and no event", x.record)
}

func testFailingCallbacks(t *testing.T, stack Stack) {
	down := refusal{status: 503, code: "unavailable", rpc: "Unavailable"}
	canceled := refusal{status: 503, code: "unavailable", rpc: "Canceled"}
	failures := []struct {
		err  error // nil panics
		want refusal
	}{
		{nil, internal}, {errors.New("broken"), internal},
		{guard.ErrUnauthenticated, unauthenticated}, {guard.ErrForbidden, forbidden}, {guard.ErrTenantRequired, tenantRequired},
		{guard.ErrBadRequest, badRequest}, {guard.ErrNotFound, notFound}, {guard.ErrUnavailable, down},
		{context.DeadlineExceeded, outOfTime}, {context.Canceled, canceled},
	}
	for _, timeout := range []time.Duration{0, time.Minute} {
		var step string
		var failure error
		a := withSteps(newApp(t, stack, invoicePolicy()), timeout, func(_ context.Context, a *app, at string) (err error) {
			var here bool
			a.note(func(*record) { here, err = at == step, failure })
			if !here {
				return nil
			}
			if err == nil {
				panic(secret)
			}
			return fmt.Errorf("%s: %w", secret, err)
		})
		a.grants("a request passes while no callback fails", throughSteps)
		for _, at := range steps {
			for _, f := range failures {
				a.note(func(*record) { step, failure = at, f.err })
				x := a.refuses(fmt.Sprintf("the %s callback fails with %v", at, f.err), throughSteps, f.want)
				cause := x.refusals[0].Err
				a.check(strings.Contains(cause.Error(), secret) && (f.err == nil || errors.Is(cause, f.err)), "OnRefusal must see the callback's error", cause)
			}
			a.note(func(*record) { failure = (*url.Error)(nil) })
			a.refuses("the "+at+" callback returns an error that panics when it is unwrapped", throughSteps, internal)
		}
	}
}

var (
	steps        = []string{"subject", "tenant", "id", "env", "loader", "related"}
	throughSteps = request{route: "steps", id: "1", who: "mia", tenant: "acme"}
)

// withSteps starts a with a route that has every kind of callback. Each calls visit, and
// returns its error beside a result that would be allowed.
func withSteps(a *app, timeout time.Duration, visit func(ctx context.Context, a *app, step string) error) *app {
	a.config.Timeout = timeout
	a.config.Subject = func(ctx context.Context, _ guard.Call) (authz.Subject, error) {
		return authz.Subject{ID: "mia", Roles: people["mia"]}, visit(ctx, a, "subject")
	}
	a.config.Tenant = func(ctx context.Context, _ guard.Call) (string, error) { return "acme", visit(ctx, a, "tenant") }
	a.route("steps", require("invoice:approve",
		guard.ID(func(ctx context.Context, _ guard.Call) (string, error) { return "1", visit(ctx, a, "id") }),
		guard.Env("e", func(ctx context.Context, _ guard.Call) (any, error) { return 1, visit(ctx, a, "env") }),
		guard.Load(func(ctx context.Context, _ guard.Ref) (authz.Resource, error) {
			return invoices["1"], visit(ctx, a, "loader")
		}),
		guard.Related("r", func(ctx context.Context, _ guard.Call, _ authz.Resource) (any, error) {
			return 1, visit(ctx, a, "related")
		}),
	))
	return a.start()
}

func testTimeout(t *testing.T, stack Stack) {
	const limit = 10 * time.Millisecond
	slow := func(rule, step string, wait func(context.Context) error) {
		withSteps(newApp(t, stack, invoicePolicy()), limit, func(ctx context.Context, _ *app, at string) error {
			if at != step {
				return nil
			}
			return wait(ctx)
		}).refuses("the "+step+" callback "+rule, throughSteps, outOfTime)
	}
	for _, step := range steps {
		slow("runs out of time, and does not say so", step, func(ctx context.Context) error { <-ctx.Done(); return errors.New(secret) })
		slow("runs out of time waiting for a service", step, func(ctx context.Context) error { <-ctx.Done(); return guard.ErrUnavailable })
		slow("succeeds too late", step, func(context.Context) error { time.Sleep(2 * limit); return nil })
	}
	release := make(chan struct{})
	defer close(release)
	slow("ignores its context, and must be left behind", "loader", func(context.Context) error { <-release; return nil })

	a := withSteps(newApp(t, stack, invoicePolicy()), 0, func(ctx context.Context, _ *app, _ string) error {
		if _, limited := ctx.Deadline(); !limited {
			return errors.New("no deadline")
		}
		return nil
	})
	a.grants("callbacks have a deadline by default", throughSteps)
}

func testOwnAnswers(t *testing.T, stack Stack) {
	start := func(change func(*guard.Config)) *app {
		a := newApp(t, stack, invoicePolicy())
		change(&a.config)
		a.route("read", a.loaded("invoice:read"))
		return a.start()
	}
	anonymous := request{route: "read", id: "1"}
	basic := unauthenticated
	basic.challenge = `Basic realm="billing"`
	start(func(c *guard.Config) { c.Challenge = basic.challenge }).refuses("Config.Challenge is sent", anonymous, basic)

	start(func(c *guard.Config) {
		observe := c.OnRefusal
		c.OnRefusal = func(ctx context.Context, r guard.Refusal) { observe(ctx, r); panic(secret) }
		c.Respond = func(_ context.Context, _ guard.Call, r *guard.Response) { r.Body = []byte(secret); panic(secret) }
	}).refuses("a panic in OnRefusal or Respond changes nothing", anonymous, unauthenticated)
	start(func(c *guard.Config) {
		c.Respond = func(_ context.Context, _ guard.Call, r *guard.Response) { *r = guard.Response{Status: http.StatusOK} }
	}).refuses("Respond cannot make a refusal a success", anonymous, unauthenticated)

	if !stack.isHTTP() {
		return
	}
	a := start(func(c *guard.Config) {
		c.Respond = func(_ context.Context, call guard.Call, r *guard.Response) {
			id, _ := call.Param("id") // an error shows in the comparison below
			r.Status, r.Body = http.StatusSeeOther, []byte(r.Refusal.Code)
			r.Header = http.Header{"Location": {"/login/" + id}, "Content-Type": {"text/plain"}, "X-Note": {"a\r\nX-Evil: 1", "b"}}
		}
	})
	x := a.send(anonymous)
	a.check(x.status == http.StatusSeeOther && x.body == "unauthenticated" && x.handled == 0 &&
		x.header.Get("Location") == "/login/1" && x.header.Get("Content-Type") == "text/plain" && len(x.header["X-Note"]) == 2,
		"the answer that Respond writes must go out, and the handler must not run", x)
	a.check(x.header.Get("X-Evil") == "", "a header's value must not start another header", x.header)
}

func testExistence(t *testing.T, stack Stack) {
	start := func(hide bool) *app {
		policy := invoicePolicy()
		policy.Policies[0].Rules[3].Actions = []string{"invoice:approve", "invoice:edit"} // the deny rule with a message
		a := newApp(t, stack, policy)
		a.config.HideNotFound = hide
		a.route("edit", a.loaded("invoice:edit"))
		a.route("anywhere", a.loaded("invoice:edit", guard.Tenantless()))
		both := a.loaded("invoice:read")
		both.Actions, both.All = []string{"invoice:read", "invoice:approve"}, true
		a.route("both", both)
		return a.start()
	}
	a := start(false)
	for _, who := range []string{"mia", "gus", "nora"} {
		const rule = "whoever gets past the early refusal gets the same answers, whatever roles they hold"
		edit := func(id string) request { return request{route: "edit", id: id, who: who, tenant: "acme"} }
		a.refuses(rule, edit("nothing"), notFound)
		a.refuses(rule, edit("theirs"), notFound.after(1))
		a.refuses(rule, edit("1"), denied)
		a.refuses(rule, edit("frozen"), denied.saying(frozenMessage))
	}
	a.grants("a rule without roles still allows", request{route: "edit", id: "noras", who: "nora", tenant: "acme"})

	const foreign = "where a request names no tenant, the subject's roles say which resources are another tenant's"
	a.refuses(foreign, request{route: "anywhere", id: "nothing", who: "gus"}, notFound)
	a.refuses(foreign, request{route: "anywhere", id: "1", who: "gus"}, notFound.after(1))
	a.refuses(foreign, request{route: "anywhere", id: "frozen", who: "gus"}, notFound.after(1))
	a.refuses(foreign, request{route: "anywhere", id: "1", who: "mia"}, denied)
	a.refuses(foreign, request{route: "anywhere", id: "1", who: "nora"}, denied)

	const hidden = "with HideNotFound, missing, foreign and denied resources get one answer"
	a = start(true)
	for _, route := range []string{"edit", "both"} {
		a.refuses(hidden, request{route: route, id: "nothing", who: "mia", tenant: "acme"}, forbidden)
		a.refuses(hidden, request{route: route, id: "theirs", who: "mia", tenant: "acme"}, denied)
	}
	a.refuses(hidden, request{route: "edit", id: "nothing", who: "nora", tenant: "acme"}, forbidden)
	a.refuses(hidden, request{route: "both", id: "own", who: "mia", tenant: "acme"}, denied)
}
