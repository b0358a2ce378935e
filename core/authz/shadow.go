package authz

import (
	"context"
	"errors"

	"github.com/usher-authz/usher/core/internal/formula"
)

// Disagreement is a request on which the live policy and a candidate differ.
type Disagreement struct {
	// Event is the live decision, which stands.
	Event     Event
	Candidate Decision
}

// Shadow runs candidate beside the live policy until stop is called. It decides
// nothing: after each live decision it is asked the same, with the engine's
// options, and hook is called if it answers otherwise. A list counts as differing
// when the two filters are not written alike; an early refusal, when the
// candidate could allow.
//
// The candidate runs on the caller's goroutine, and calls Go conditions again.
func (e *Engine) Shadow(candidate PolicySet, hook func(context.Context, Disagreement)) (stop func(), err error) {
	if hook == nil {
		return nil, errors.New("authz: the shadow hook is nil")
	}
	shadow, err := compile(candidate, e.version().common)
	if err != nil {
		return nil, err
	}
	shadow.addSnapshots()
	return e.OnDecision(func(ctx context.Context, event Event) {
		decision, differs := shadow.secondOpinion(ctx, &event)
		if differs {
			hook(ctx, Disagreement{Event: event, Candidate: decision})
		}
	}), nil
}

// secondOpinion asks v what the live policy was asked. It tells no hook.
func (v *version) secondOpinion(ctx context.Context, event *Event) (decision Decision, differs bool) {
	if event.readsPaths {
		v = v.forPaths
	}
	req := event.Request
	q := v.ask(ctx, &req)
	switch {
	case event.Kind == EventFilter:
		return compareFilters(q, event.Decision.by.policy.version)
	case event.Kind == EventPrecheck:
		decision = q.bestCase()
	case event.several != nil:
		decision = q.decideSeveral(*event.several, func() Decision { return q.decide(nil) })
	default:
		decision = q.decide(nil)
	}
	return decision, decision.Allowed != event.Decision.Allowed
}

// compareFilters makes the filter for q and for the live version, as of one time.
// A filter that cannot be made allows nothing, and its decision says why.
func compareFilters(q *question, live *version) (decision Decision, differs bool) {
	q.readClock()
	ofLive := q.clone()
	ofLive.version = live
	if q.readsPaths {
		ofLive.version = live.forPaths
	}
	candidateFilter, _ := q.filter(nil)
	liveFilter, _ := ofLive.filter(nil)
	return candidateFilter.decision, formula.Key(candidateFilter.exact()) != formula.Key(liveFilter.exact())
}
