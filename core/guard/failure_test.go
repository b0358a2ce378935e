package guard_test

import (
	"context"
	"errors"
	"net/http"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

func TestGoConditionThatAllowsTooLate(t *testing.T) {
	engine, err := authz.New(authz.Rules(authz.Allow(read...).When(cond.MustParse("owns()"))), authz.WithOwnership("owns", authz.Ownership{
		Owns: func(ctx context.Context, _ authz.Request) (bool, error) { <-ctx.Done(); return true, nil },
		IDs:  func(ctx context.Context, _ authz.Request) ([]string, error) { <-ctx.Done(); return []string{"7"}, nil },
	}))
	if err != nil {
		t.Fatal(err)
	}
	p := guard.NewPipeline(guard.Config{Engine: engine, Subject: authenticate, Timeout: 50 * time.Millisecond})
	for name, option := range map[string]guard.Option{"one": byID, "list": guard.List()} {
		refused := deliver(t.Context(), p.RequireAny(read, "invoice", option), from("ann", "7"), unreachable(t))
		// A log skips a decided refusal, and would then show only the engine's allow.
		if refused == nil || refused.Status != http.StatusServiceUnavailable || refused.Refusal.Decided {
			t.Errorf("%s: got %+v", name, refused)
		}
	}
}

func TestLateSubjectGoesNoFurther(t *testing.T) {
	config := newConfig()
	config.Timeout = time.Millisecond
	config.Subject = func(ctx context.Context, call guard.Call) (authz.Subject, error) {
		<-ctx.Done()
		return authenticate(ctx, call)
	}
	config.Engine.OnDecision(func(context.Context, authz.Event) { t.Error("the engine was asked") })
	gate := guard.NewPipeline(config).RequireAny(read, "invoice", byID)
	checked := deliver(t.Context(), gate, from("ann", "7"), unreachable(t))
	s := &source{message: from("ann", "7")}
	_, opened := gate.Open(t.Context(), &s.pass, s)
	for _, refused := range []*guard.Response{checked, opened} {
		if refused == nil || !errors.Is(refused.Refusal.Err, context.DeadlineExceeded) {
			t.Errorf("got %+v", refused)
		}
	}
}

func TestNothingRelatedToAnotherTenantsResourceIsRead(t *testing.T) {
	gate := guard.NewPipeline(newConfig()).RequireAny(read, "invoice", byID, guard.Load(loadInvoice),
		guard.Related("customer", func(context.Context, guard.Call, authz.Resource) (any, error) {
			return nil, errors.New("this would show that the invoice exists")
		}))
	if refused := deliver(t.Context(), gate, from("ann", "9"), unreachable(t)); refused.Status != http.StatusNotFound {
		t.Errorf("got %+v", refused.Refusal)
	}
}

func TestEachGuardAsksItsOwnEngine(t *testing.T) {
	count := []string{"invoice:count"}
	outer := guard.NewPipeline(newConfig(authz.Allow(count...).ToAnyone())).RequireAny(count, "invoice")
	inner := guard.NewPipeline(newConfig(authz.Deny(count...))).RequireAny(count, "invoice")
	m := from("ann", "7")
	if refused := deliver(t.Context(), outer, m, func(ctx context.Context) { deliver(ctx, inner, m, unreachable(t)) }); refused != nil {
		t.Error(refused.Refusal.Err)
	}
}

func TestCanceledRequestIsNoOutage(t *testing.T) {
	broken := errors.New("pq: canceling statement due to user request")
	for name, tc := range map[string]struct {
		timeout time.Duration
		load    func(ctx context.Context, hangUp func()) error
		want    guard.Code
	}{
		"the context's error": {0, func(ctx context.Context, hangUp func()) error { hangUp(); return ctx.Err() }, guard.CodeCanceled},
		"a driver's own":      {0, func(ctx context.Context, hangUp func()) error { hangUp(); <-ctx.Done(); return broken }, guard.CodeCanceled},
		"called an outage":    {0, func(ctx context.Context, hangUp func()) error { hangUp(); <-ctx.Done(); return guard.ErrUnavailable }, guard.CodeCanceled},
		"no error":            {0, func(ctx context.Context, hangUp func()) error { hangUp(); <-ctx.Done(); return nil }, guard.CodeCanceled},
		"left behind":         {time.Minute, func(_ context.Context, hangUp func()) error { hangUp(); <-t.Context().Done(); return nil }, guard.CodeCanceled},

		"the loader's own cancellation": {0, func(context.Context, func()) error { return context.Canceled }, guard.CodeUnavailable},
		"an unrelated failure":          {0, func(_ context.Context, hangUp func()) error { hangUp(); return broken }, guard.CodeInternal},
		"an answer":                     {0, func(ctx context.Context, hangUp func()) error { hangUp(); <-ctx.Done(); return guard.ErrNotFound }, guard.CodeNotFound},
		"time was up first": {time.Millisecond, func(ctx context.Context, hangUp func()) error {
			<-ctx.Done()
			hangUp()
			return context.Canceled
		}, guard.CodeUnavailable},
	} {
		config := newConfig()
		config.Timeout = tc.timeout
		config.OnRefusal = func(context.Context, guard.Refusal) {}
		request, hangUp := context.WithCancel(t.Context())
		gate := guard.NewPipeline(config).RequireAny(read, "invoice", guard.Load(func(ctx context.Context, _ guard.Ref) (authz.Resource, error) {
			return authz.Resource{Tenant: "acme", Attrs: invoices["7"]}, tc.load(ctx, hangUp)
		}))
		refused := deliver(request, gate, from("ann", ""), unreachable(t))
		hangUp()
		if refused.Refusal.Code != tc.want {
			t.Errorf("%s: got %s for %v, want %s", name, refused.Refusal.Code, refused.Refusal.Err, tc.want)
		}
		const body = `{"type":"about:blank","title":"Client Closed Request","status":499,"code":"canceled","action":"invoice:read"}`
		if tc.want == guard.CodeCanceled && (string(refused.Body) != body || !errors.Is(refused.Refusal.Err, context.Canceled)) {
			t.Errorf("%s: got %s for %v", name, refused.Body, refused.Refusal.Err)
		}
	}
}
