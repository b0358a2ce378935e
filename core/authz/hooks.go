package authz

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/usher-authz/usher/core/internal/hook"
)

// Event is one decision, as hooks see it. It is read-only: its slices and
// attribute bags are the caller's own.
type Event struct {
	// Request is what was asked. Its Tenant is the tenant of the decision.
	Request  Request
	Decision Decision
	Kind     EventKind
	// Time is when the decision began, by the system's clock.
	Time     time.Time
	Duration time.Duration

	several    *several // set by CheckAny and CheckAll
	readsPaths bool     // set by an engine from ForPaths
}

// EventKind tells which question an [Event] answers.
type EventKind uint8

// The kinds of event.
const (
	EventCheck    EventKind = iota // one resource
	EventPrecheck                  // a refusal by [Engine.Precheck], before the resource was loaded
	EventFilter                    // a list; Allowed means that some resources may pass
)

// String returns "check", "precheck" or "filter".
func (k EventKind) String() string {
	switch k {
	case EventCheck:
		return "check"
	case EventPrecheck:
		return "precheck"
	default:
		return "filter"
	}
}

type (
	decisionHook = func(context.Context, Event)
	failureHook  = func(context.Context, Request, *ConditionError)
)

// OnDecision calls hook after each decision, on the caller's goroutine, until
// stop is called; a decision that is under way may still reach it. A hook only
// observes: its panic is logged, and changes nothing. A nil hook is ignored.
func (e *Engine) OnDecision(hook func(context.Context, Event)) (stop func()) {
	if hook == nil || e.version() == denyAll {
		return func() {}
	}
	return e.version().onDecision.Add(hook)
}

// OnConditionError calls hook for each condition that fails in a check, in a refusal
// by [Engine.Precheck] or while [Engine.Filter] makes a filter, as [Engine.OnDecision]
// does for decisions.
func (e *Engine) OnConditionError(hook func(context.Context, Request, *ConditionError)) (stop func()) {
	if hook == nil || e.version() == denyAll {
		return func() {}
	}
	return e.version().onFailure.Add(hook)
}

// stopwatch holds the hooks that a decision will tell, and when it began.
type stopwatch struct {
	hooks []*decisionHook
	start hook.Moment
	// several goes into the event, for [Engine.Shadow].
	several *several
}

// startWatch reads the clock only if there is a hook.
func (c *common) startWatch() stopwatch {
	hooks := c.onDecision.All()
	if hooks == nil {
		return stopwatch{}
	}
	return stopwatch{hooks: hooks, start: hook.Now()}
}

func (q *question) tellDecision(watch stopwatch, kind EventKind, decision Decision) {
	if watch.hooks == nil {
		return
	}
	took := watch.start.Elapsed()
	began := watch.start.Time()
	for _, tell := range watch.hooks {
		func() {
			defer q.logPanic(q.ctx)
			(*tell)(q.ctx, Event{Request: *q.req, Decision: decision, Kind: kind, Time: began, Duration: took, several: watch.several, readsPaths: q.readsPaths})
		}()
	}
}

func (q *question) tellFailures(failed failures) {
	for _, failure := range failed {
		for _, tell := range q.onFailure.All() {
			func() {
				defer q.logPanic(q.ctx)
				own := *failure // so that a hook cannot change the decision's error
				(*tell)(q.ctx, *q.req, &own)
			}()
		}
	}
}

// logPanic, when it is deferred, stops a hook's panic and logs it.
func (c *common) logPanic(ctx context.Context) {
	if recovered := recover(); recovered != nil {
		c.warn(ctx, "authz: a hook panicked", slog.String("panic", fmt.Sprint(recovered)))
	}
}
