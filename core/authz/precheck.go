package authz

import (
	"context"

	"github.com/usher-authz/usher/core/internal/algorithm"
	"github.com/usher-authz/usher/core/internal/condition"
)

// CouldAllow reports whether any rule could allow req once the rest is known.
// It takes as unknown the resource's attributes and tenant, the results of Go
// conditions, which it never calls, and whichever of the resource's id, the
// tenant, Env and Related is empty. If it returns false, [Engine.Check] denies
// however those are filled in. True is not permission.
func (e *Engine) CouldAllow(ctx context.Context, req Request) bool {
	q := e.version().ask(ctx, &req)
	return q.bestCase().Allowed
}

// Precheck is [Engine.CouldAllow] for code that enforces, such as a guard that
// refuses before it loads. If nothing could allow req, that is the decision: the
// hooks are told, and the error is a [*DeniedError]. Nil is not permission, and
// tells no hook: load the resource, and call [Engine.Check].
func (e *Engine) Precheck(ctx context.Context, req Request) error {
	q := e.version().ask(ctx, &req)
	watch := q.startWatch()
	decision := q.bestCase()
	if decision.Allowed {
		return nil
	}
	q.tellFailures(failuresIn(decision.err))
	q.tellDecision(watch, EventPrecheck, decision)
	return &DeniedError{Action: req.Action, Decision: decision}
}

// bestCase decides as if all that is unknown came out in the request's favour.
//
// A list filter's formula answers the same question more exactly, but building it
// allocates, and this runs before every load. So the two share only what they know
// of a single comparison, condition.Partial.
func (q *question) bestCase() Decision {
	q.unknown = unknownIn(q.req)
	try := q.matchAtBest
	if q.req.Tenant != "" || q.req.Resource.Tenant != "" {
		return q.decide(try)
	}
	if tenant := q.req.Subject.delegatedTenant(); tenant != "" {
		q.req.Tenant = tenant // no other can be allowed
		decision := q.decide(try)
		q.req.Tenant = ""
		return decision
	}

	// The resource may turn out to be in a tenant where the subject has roles.
	var best Decision
	q.inEachTenant(func() bool {
		decision := q.decide(try)
		if decision.Allowed || decision.cause == CauseDelegationScope {
			best = decision
		}
		return !decision.Allowed
	})
	if best.Allowed || best.cause == CauseDelegationScope {
		return best // the scopes are the same in every tenant
	}
	// Or it may be in any other tenant, or in none.
	q.tenantIsUnknown = true
	q.unknown |= condition.UnknownTenant
	return q.decide(try)
}

func unknownIn(req *Request) condition.Unknown {
	unknown := condition.UnknownResource
	if req.Resource.ID != "" {
		unknown &^= condition.UnknownResourceID
	}
	if req.Env == nil {
		unknown |= condition.UnknownEnv
	}
	if req.Related == nil {
		unknown |= condition.UnknownRelated
	}
	return unknown
}

// matchAtBest matches an allow rule if it can match, and a deny rule only if it must.
func (q *question) matchAtBest(c *candidate) match {
	r := c.rule
	if !q.inScope(c) {
		return noMatch
	}
	if c.allows && (c.when == nil || c.when.WaitsForResource(q.req.Subject.ID)) {
		return bestCaseMatch // the common case, which needs no evaluator
	}
	partial := condition.Partial{Evaluator: q.evaluator(nil), Unknown: q.unknown}
	switch {
	case r.isOtherwise:
		return bestCaseIf(q.doubtAbout(r) == nil)
	case r.policy.choice == algorithm.Custom:
		// A custom algorithm may ignore a matching deny, and that match still switches
		// off "otherwise: deny". So assume that any rule matches if it can.
		return bestCaseIf(r.when == nil || partial.Could(r.when, true))
	case r.allows:
		return q.allowAtBest(r, &partial)
	default:
		return q.denyAtBest(r, &partial)
	}
}

func (q *question) allowAtBest(r *rule, partial *condition.Partial) match {
	if partial.Could(r.when, true) {
		return bestCaseMatch
	}
	if err := partial.CertainFailure(r.when); err != nil {
		q.noteFailure(r, err) // so that the refusal says why
	}
	return noMatch
}

func (q *question) denyAtBest(r *rule, partial *condition.Partial) match {
	mayBeInOtherTenant := q.tenantIsUnknown && r.tenants != nil
	switch {
	case mayBeInOtherTenant, q.doubtAbout(r) != nil:
		return noMatch
	case r.when == nil:
		return bestCaseMatch
	case partial.Could(r.when, false):
		return noMatch
	case partial.Must(r.when, true):
		return bestCaseMatch
	}
	// It cannot be false and need not be true. Some part of it has failed, or may yet.
	err := partial.FirstFailure(r.when)
	if err == nil {
		return bestCaseMatch
	}
	q.noteFailure(r, err)
	return failedMatch
}

func bestCaseIf(matches bool) match {
	if matches {
		return bestCaseMatch
	}
	return noMatch
}
