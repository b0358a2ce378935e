//go:build !race

package audit_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"runtime"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/audit"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

var usualOrigin = guard.Origin{Method: "POST", Pattern: "/tenants/:tenant/invoices/:id/approve", RequestID: "0f3c9a7e51b24d68"}

func eventOf(t testing.TB, action string) authz.Event {
	req := request()
	req.Action, req.Tenant = action, "acme"
	decision := newEngine(t, audit.ToWriter(io.Discard, audit.Options{})).Check(t.Context(), req)
	return authz.Event{Request: req, Decision: decision, Time: time.Now(), Duration: 1800}
}

// usualSource is a request to the route of usualOrigin.
type usualSource struct{ guard.Source }

func (usualSource) Describe(into *guard.Description) {
	into.Method, into.Pattern = usualOrigin.Method, usualOrigin.Pattern
}

func (usualSource) Header(string) []string { return []string{usualOrigin.RequestID} }

// guardedContext returns the context that a guard gives to hooks and handlers.
func guardedContext(t *testing.T) context.Context {
	t.Helper()
	engine, err := authz.New(authz.Rules(authz.Allow("read").ToAnyone()))
	if err != nil {
		t.Fatal(err)
	}
	subject := func(context.Context, guard.Call) (authz.Subject, error) { return authz.Subject{ID: "ana"}, nil }
	gate := guard.NewPipeline(guard.Config{Engine: engine, Subject: subject}).RequireAll([]string{"read"}, "invoice")
	ctx, refused := gate.Check(t.Context(), new(guard.Pass), usualSource{})
	if refused != nil {
		t.Fatalf("refused: %+v", refused)
	}
	if origin, _ := guard.OriginFrom(ctx); origin != usualOrigin {
		t.Fatalf("the origin is %+v", origin)
	}
	return ctx
}

func TestALineAllocatesNothing(t *testing.T) {
	ctx := guardedContext(t)
	allowed, denied := eventOf(t, "read"), eventOf(t, "write")
	odd := allowed
	odd.Request.Subject.ID = "Zoë\n\u202e\xff\U000e0041"
	odd.Request.Subject.Delegation = &authz.Delegation{Actor: "bot"}
	refusal := guard.Refusal{Status: 401, Code: guard.CodeUnauthenticated, Err: fmt.Errorf("no token: %w", guard.ErrUnauthenticated)}

	for _, opts := range []audit.Options{{}, {Buffer: 8}, {Buffer: 8, DropWhenFull: true}} {
		log := audit.ToWriter(io.Discard, opts)
		for name, write := range map[string]func(){
			"an allow":  func() { log.Decision(ctx, allowed) },
			"a denial":  func() { log.Decision(ctx, denied) },
			"odd text":  func() { log.Decision(ctx, odd) },
			"a refusal": func() { log.Refusal(ctx, refusal) },
		} {
			if got := testing.AllocsPerRun(200, func() { write(); runtime.Gosched() }); got != 0 {
				t.Errorf("with %+v, %s allocates %v times", opts, name, got)
			}
		}
		if err := log.Close(); err != nil || log.Stats().Written == 0 {
			t.Errorf("with %+v: %+v, %v", opts, log.Stats(), err)
		}
	}
}

// BenchmarkLine compares a line with slog's JSON handler, which is given the same
// keys and has its route and reason made beforehand.
func BenchmarkLine(b *testing.B) {
	ctx := guard.WithOrigin(context.Background(), usualOrigin)
	event := eventOf(b, "read")
	logger := slog.New(slog.NewJSONHandler(io.Discard, nil))
	for name, log := range map[string]*audit.Log{
		"ToWriter": audit.ToWriter(io.Discard, audit.Options{}),
		"ToLogger": audit.ToLogger(logger, audit.Options{}),
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				log.Decision(ctx, event)
			}
		})
	}
	b.Run("slog", func(b *testing.B) {
		req, decision := &event.Request, event.Decision
		route, reason := usualOrigin.Route(), decision.Reason()
		b.ReportAllocs()
		for b.Loop() {
			logger.LogAttrs(ctx, slog.LevelInfo, "",
				slog.String("outcome", "allow"), slog.String("subject", req.Subject.ID), slog.String("subject_type", req.Subject.Type),
				slog.String("tenant", req.Tenant), slog.String("action", req.Action), slog.String("resource", req.Resource.Type),
				slog.String("resource_id", req.Resource.ID), slog.String("route", route), slog.String("request_id", usualOrigin.RequestID),
				slog.String("kind", "check"), slog.String("cause", "rule"), slog.String("policy", decision.Policy()),
				slog.String("rule", decision.Rule()), slog.String("reason", reason), slog.String("revision", decision.Revision()),
				slog.Int64("duration_ns", event.Duration.Nanoseconds()))
		}
	})
}
