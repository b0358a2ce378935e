package otelhook_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"unsafe"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/usher-authz/usher/contrib/otelhook"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// rig is an engine that reports to the real SDK, within one span.
type rig struct {
	ctx    context.Context
	engine *authz.Engine
	hook   *otelhook.Hook
	reader *sdkmetric.ManualReader
	span   sdktrace.ReadOnlySpan
}

func newRig(t testing.TB, opts otelhook.Options) rig {
	reader := sdkmetric.NewManualReader()
	opts.MeterProvider = sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader))
	hook, err := otelhook.New(opts)
	if err != nil {
		t.Fatal(err)
	}
	engine, err := authz.New(authz.Rules(
		authz.Allow("read").To("clerk").Named("read"),
		authz.Allow("pay").To("clerk").When(cond.MustParse("subject.missing == 1"))))
	if err != nil {
		t.Fatal(err)
	}
	engine.OnDecision(hook.Decision)
	ctx, span := sdktrace.NewTracerProvider().Tracer("test").Start(t.Context(), "request")
	ctx = guard.WithOrigin(ctx, guard.Origin{Method: "GET", Pattern: "/i/:id", RequestID: "r1"})
	return rig{ctx, engine, hook, reader, span.(sdktrace.ReadOnlySpan)}
}

func request(action string) authz.Request {
	return authz.Request{
		Subject: authz.Subject{ID: "ana", Roles: []authz.Role{{Name: "clerk"}}}, Tenant: "acme",
		Action: action, Resource: authz.Resource{Type: "invoice", ID: "7"},
	}
}

func describe(name string, set attribute.Set) string {
	return strings.ReplaceAll(name+" "+set.Encoded(attribute.DefaultEncoder()), "usher.", "")
}

// series returns each counter's value and each histogram's count.
func series(reader sdkmetric.Reader) map[string]int64 {
	var data metricdata.ResourceMetrics
	if err := reader.Collect(context.Background(), &data); err != nil {
		panic(err)
	}
	found := map[string]int64{}
	for _, m := range data.ScopeMetrics[0].Metrics {
		switch points := m.Data.(type) {
		case metricdata.Sum[int64]:
			for _, point := range points.DataPoints {
				found[describe(m.Name, point.Attributes)] = point.Value
			}
		case metricdata.Histogram[float64]:
			for _, point := range points.DataPoints {
				found[describe(m.Name, point.Attributes)] = int64(point.Count)
			}
		}
	}
	return found
}

func (r rig) events() (events []string) {
	for _, event := range r.span.Events() {
		events = append(events, strings.ReplaceAll(describe(event.Name, attribute.NewSet(event.Attributes...)), r.engine.Revision(), "R"))
	}
	return events
}

func TestMetricsAndEvents(t *testing.T) {
	r := newRig(t, otelhook.Options{})
	r.engine.Check(r.ctx, request("read"))
	r.engine.Check(t.Context(), request("read"))
	r.engine.Check(r.ctx, request("pay"))
	r.hook.Refusal(r.ctx, guard.Refusal{Code: guard.CodeForbidden, Request: request("pay"), Decided: true})
	r.hook.Refusal(r.ctx, guard.Refusal{Code: guard.CodeInternal, Request: request("pay"), Err: errors.New("secret")})
	r.hook.Refusal(t.Context(), guard.Refusal{Code: guard.CodeCanceled, Request: request("pay")})

	wantSeries := map[string]int64{
		"decisions action=read,cause=rule,outcome=allow,resource.type=invoice,route=/i/:id":             1,
		"decisions action=read,cause=rule,outcome=allow,resource.type=invoice":                          1,
		"decisions action=pay,cause=default,error=true,outcome=deny,resource.type=invoice,route=/i/:id": 1,
		"refusals action=pay,code=forbidden,resource.type=invoice,route=/i/:id":                         1,
		"refusals action=pay,code=internal,resource.type=invoice,route=/i/:id":                          1,
		"refusals action=pay,code=canceled,resource.type=invoice":                                       1,
		"decision.duration kind=check":                                                                  3,
	}
	if got := series(r.reader); !maps.Equal(got, wantSeries) {
		t.Errorf("got  %v\nwant %v", got, wantSeries)
	}
	wantEvents := []string{
		"decision action=read,cause=rule,kind=check,outcome=allow,policy=default,resource.type=invoice,revision=R,route=/i/:id,rule=read",
		"decision action=pay,cause=default,error=true,kind=check,outcome=deny,resource.type=invoice,revision=R,route=/i/:id",
		"refusal action=pay,code=internal,resource.type=invoice,route=/i/:id",
	}
	if got := r.events(); !slices.Equal(got, wantEvents) || r.span.Status().Code != codes.Unset {
		t.Errorf("got  %q with status %v\nwant %q", got, r.span.Status(), wantEvents)
	}
}

func TestAClientsPathAndMethodAreNoLabels(t *testing.T) {
	r := newRig(t, otelhook.Options{})
	ctx := guard.WithOrigin(t.Context(), guard.Origin{Pattern: "/reset/:token", ByPath: true})
	for _, method := range []string{"GET", "MADE-UP"} {
		r.engine.ForPaths().Check(ctx, authz.Request{Action: method, Resource: authz.Resource{Type: "/reset/secret"}})
	}
	want := map[string]int64{
		"decisions action=GET,cause=default,outcome=deny,route=/reset/:token":    1,
		"decisions action=_other,cause=default,outcome=deny,route=/reset/:token": 1,
		"decision.duration kind=check":                                           2,
	}
	if got := series(r.reader); !maps.Equal(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestANamedCheckUnderRequirePathKeepsItsLabels(t *testing.T) {
	r := newRig(t, otelhook.Options{})
	ctx := guard.WithOrigin(t.Context(), guard.Origin{Pattern: "/a", ByPath: true})
	r.engine.Check(ctx, authz.Request{Action: "export", Resource: authz.Resource{Type: "report"}})
	r.engine.Check(ctx, authz.Request{Action: "MADE-UP"})
	want := map[string]int64{
		"decisions action=export,cause=default,outcome=deny,resource.type=report,route=/a": 1,
		"decisions action=_other,cause=default,outcome=deny,route=/a":                      1,
		"decision.duration kind=check":                                                     2,
	}
	if got := series(r.reader); !maps.Equal(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestSeriesAreBoundedAndNothingGoesUncounted(t *testing.T) {
	r := newRig(t, otelhook.Options{MaxSeries: 5})
	r.engine.Check(r.ctx, request("read"))
	r.engine.Check(r.ctx, request(strings.Repeat("x", 1000)))
	var wg sync.WaitGroup
	for n := range 500 {
		wg.Go(func() { r.engine.Check(r.ctx, request(fmt.Sprint("made-up-", n))) })
	}
	wg.Wait()
	r.engine.Check(r.ctx, request("read"))

	got := series(r.reader)
	if len(got) != 5+1 ||
		got["decisions action=_other,cause=default,outcome=deny,resource.type=_other,route=_other"] != 498 ||
		got["decisions action=read,cause=rule,outcome=allow,resource.type=invoice,route=/i/:id"] != 2 {
		t.Error(got)
	}
}

func TestWhatIsKeptIsAValidCopy(t *testing.T) {
	r := newRig(t, otelhook.Options{Identifiers: true})
	buffer := []byte("first")
	text := unsafe.String(&buffer[0], len(buffer)) // as fiber makes its strings
	r.engine.Check(r.ctx, authz.Request{Subject: authz.Subject{ID: text}, Action: text, Tenant: text, Resource: authz.Resource{Type: text, ID: "\xff"}})
	copy(buffer, "later")

	want := "decision action=first,cause=default,kind=check,outcome=deny,resource.id=\uFFFD,resource.type=first,revision=R,route=/i/:id,subject.id=first,tenant=first"
	if got := r.events()[0]; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if got := series(r.reader); got["decisions action=first,cause=default,outcome=deny,resource.type=first,route=/i/:id"] != 1 {
		t.Errorf("want the labels as they were, and no identifiers: %v", got)
	}
}

func TestOptions(t *testing.T) {
	if _, err := otelhook.New(otelhook.Options{MaxSeries: -1}); err == nil {
		t.Error("a negative MaxSeries was accepted")
	}
	if _, err := otelhook.New(otelhook.Options{}); err != nil {
		t.Errorf("the zero Options gave %v", err)
	}
}

func BenchmarkDecision(b *testing.B) {
	r, req := newRig(b, otelhook.Options{}), request("read")
	b.ReportAllocs()
	for b.Loop() {
		r.engine.Check(b.Context(), req)
	}
}

func TestTheActorIsInEventsAndNeverInMetrics(t *testing.T) {
	r := newRig(t, otelhook.Options{Identifiers: true})
	req := request("read")
	for _, actor := range []string{"agent-1", "agent-2"} {
		req.Subject.Delegation = &authz.Delegation{AnyTenant: true, AnyResource: true, Actor: actor}
		r.engine.Check(r.ctx, req)
	}
	const denials = "decisions action=read,cause=delegation_scope,delegated=true,outcome=deny,resource.type=invoice,route=/i/:id"
	if got := series(r.reader); got[denials] != 2 {
		t.Error(got)
	}
	if got := r.events()[1]; !strings.Contains(got, "actor=agent-2") {
		t.Error(got)
	}
}
