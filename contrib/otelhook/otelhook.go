// Package otelhook reports decisions and refusals to OpenTelemetry, as events on
// the request's span and as metrics:
//
//	hook, err := otelhook.New(otelhook.Options{})
//	engine.OnDecision(hook.Decision)
//	cfg := guard.Config{Engine: engine, Subject: subject, OnRefusal: hook.Refusal}
//
// It starts no span, and never changes a span's status. Metric labels are
// bounded, and never hold a subject, an actor, a tenant or a resource's id.
//
// # Metrics
//
// The name of each attribute below starts with "usher.".
//
//   - usher.decisions counts decisions, by action, resource.type, route, outcome and cause.
//     It has delegated if the subject has a delegation, and error if a condition failed or
//     the request was invalid.
//   - usher.refusals counts refused requests, denials included, by action, resource.type,
//     route, code and delegated.
//   - usher.decision.duration is a histogram in seconds, by kind.
//
// A client that hangs up has the code "canceled". If it hangs up during a Go condition, that
// condition fails, and the request counts as a denial with error.
//
// # Span events
//
//   - usher.decision has the attributes of usher.decisions, and kind, policy, rule and revision.
//   - usher.refusal is added if there was no decision. It has the attributes of
//     usher.refusals, and revision.
//
// [Options.Identifiers] adds subject.id, actor, tenant and resource.id to both.
package otelhook

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

const (
	scope            = "github.com/usher-authz/usher/contrib/otelhook"
	defaultMaxSeries = 1000
	maxTextBytes     = 256
)

// Options configures a [Hook]. The zero value is ready to use.
type Options struct {
	// MeterProvider makes the metrics. Nil means the global one.
	MeterProvider metric.MeterProvider
	// MaxSeries bounds the label sets of each counter. Past it, new actions,
	// resource types and routes are counted as "_other". Zero means 1000.
	// A name over 256 bytes is always counted as "_other".
	MaxSeries int
	// Identifiers adds the subject's id, its actor, the tenant and the resource's id to
	// span events. They may be personal data.
	Identifiers bool
}

// Hook reports to OpenTelemetry. It is safe for concurrent use.
type Hook struct {
	identifiers bool

	decisions, refusals metric.Int64Counter
	duration            metric.Float64Histogram

	decisionLabels, refusalLabels *labelSets
	durationLabels                map[authz.EventKind][]metric.RecordOption
}

// New makes the instruments.
func New(opts Options) (*Hook, error) {
	if opts.MaxSeries < 0 {
		return nil, errors.New("otelhook: Options.MaxSeries is negative")
	}
	if opts.MeterProvider == nil {
		opts.MeterProvider = otel.GetMeterProvider()
	}
	meter, limit := opts.MeterProvider.Meter(scope), cmp.Or(opts.MaxSeries, defaultMaxSeries)
	h := &Hook{
		identifiers: opts.Identifiers, decisionLabels: newLabelSets(limit), refusalLabels: newLabelSets(limit),
		durationLabels: map[authz.EventKind][]metric.RecordOption{},
	}
	for _, kind := range []authz.EventKind{authz.EventCheck, authz.EventPrecheck, authz.EventFilter} {
		h.durationLabels[kind] = []metric.RecordOption{metric.WithAttributes(kindKey.String(kind.String()))}
	}
	var errs [3]error
	h.decisions, errs[0] = meter.Int64Counter("usher.decisions",
		metric.WithUnit("{decision}"), metric.WithDescription("Decisions of the engine."))
	h.refusals, errs[1] = meter.Int64Counter("usher.refusals",
		metric.WithUnit("{request}"), metric.WithDescription("Requests that a guard refused, denials included."))
	h.duration, errs[2] = meter.Float64Histogram("usher.decision.duration",
		metric.WithUnit("s"), metric.WithDescription("Time taken to decide, Go conditions included."),
		// The default buckets start at 5, and a decision takes a fraction of a microsecond.
		metric.WithExplicitBucketBoundaries(1e-7, 2.5e-7, 1e-6, 2.5e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1))
	if err := errors.Join(errs[:]...); err != nil {
		return nil, fmt.Errorf("otelhook: %w", err)
	}
	return h, nil
}

// Decision reports an event. Pass it to [authz.Engine.OnDecision].
func (h *Hook) Decision(ctx context.Context, event authz.Event) {
	decision := event.Decision
	labels := labelsOf(ctx, &event.Request)
	labels.outcome, labels.cause, labels.failed = string(decision.Effect()), decision.Cause().String(), decision.Err() != nil
	h.decisions.Add(ctx, 1, h.decisionLabels.get(labels)...)
	h.duration.Record(ctx, event.Duration.Seconds(), h.durationLabels[event.Kind]...)

	if span := trace.SpanFromContext(ctx); span.IsRecording() {
		attrs := append(h.eventAttributes(labels, &event.Request, decision.Revision()), kindKey.String(event.Kind.String()))
		attrs = appendText(attrs, "usher.policy", decision.Policy())
		attrs = appendText(attrs, "usher.rule", decision.Rule())
		span.AddEvent("usher.decision", trace.WithAttributes(attrs...))
	}
}

// Refusal reports a refusal. Set it as [guard.Config.OnRefusal]. Each is counted.
// A denial gets no span event, since [Hook.Decision] has added one.
func (h *Hook) Refusal(ctx context.Context, refusal guard.Refusal) {
	labels := labelsOf(ctx, &refusal.Request)
	labels.code = string(refusal.Code)
	h.refusals.Add(ctx, 1, h.refusalLabels.get(labels)...)

	if span := trace.SpanFromContext(ctx); span.IsRecording() && !refusal.Decided {
		span.AddEvent("usher.refusal", trace.WithAttributes(h.eventAttributes(labels, &refusal.Request, refusal.Revision)...))
	}
}

func (h *Hook) eventAttributes(labels labels, req *authz.Request, revision string) []attribute.KeyValue {
	attrs := appendText(labels.attributes(), "usher.revision", revision)
	if h.identifiers {
		attrs = appendText(attrs, "usher.subject.id", req.Subject.ID)
		attrs = appendText(attrs, "usher.tenant", req.Tenant)
		attrs = appendText(attrs, "usher.resource.id", req.Resource.ID)
		if req.Subject.Delegation != nil {
			attrs = appendText(attrs, "usher.actor", req.Subject.Delegation.Actor)
		}
	}
	return attrs
}

// appendText adds a short, valid copy of value. Spans and series outlive the
// buffers that fiber's strings point into, and one invalid byte makes an OTLP
// exporter drop its whole batch.
func appendText(attrs []attribute.KeyValue, key attribute.Key, value string) []attribute.KeyValue {
	if value == "" {
		return attrs
	}
	return append(attrs, key.String(strings.Clone(strings.ToValidUTF8(value[:min(len(value), maxTextBytes)], "\uFFFD"))))
}
