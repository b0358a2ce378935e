package authz

import (
	"context"

	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/value"
)

// CouldAllow reports whether any rule could allow req once the rest is known.
// It takes as unknown the resource's attributes and tenant, the results of Go
// conditions, which it never calls, and whichever of the resource's id, the
// tenant, Env and Related is empty. If it returns false, [Engine.Check] denies
// however those are filled in. True is not permission.
func (e *Engine) CouldAllow(ctx context.Context, req Request) bool {
	return e.version().bestCase(ctx, &req).Allowed
}

// Precheck is [Engine.CouldAllow] for code that enforces, such as a guard that
// refuses before it loads. If nothing could allow req, that is the decision: the
// hooks are told, and the error is a [*DeniedError]. Nil is not permission, and
// tells no hook: load the resource, and call [Engine.Check].
func (e *Engine) Precheck(ctx context.Context, req Request) error {
	v := e.version()
	watch := v.watch()
	decision := v.bestCase(ctx, &req)
	if decision.Allowed {
		return nil
	}
	for _, failure := range conditionErrors(decision.err) {
		v.reportFailure(ctx, &req, *failure)
	}
	v.report(ctx, watch, EventPrecheck, &req, decision)
	return &DeniedError{Action: req.Action, Decision: decision}
}

// unknowns is a set of path roots whose values are left open.
type unknowns uint16

const (
	unknownTenant   unknowns = 1 << attrpath.Tenant
	unknownResource unknowns = 1<<attrpath.ResourceAttrs | 1<<attrpath.ResourceID | 1<<attrpath.ResourceTenant
	unknownEnv      unknowns = 1 << attrpath.Env
	unknownRelated  unknowns = 1 << attrpath.Related
	unknownSubject  unknowns = 1<<attrpath.SubjectID | 1<<attrpath.SubjectType | 1<<attrpath.SubjectAttrs
)

func (u unknowns) has(other unknowns) bool { return u&other != 0 }

func (u unknowns) hides(o *operand) bool { return u.has(1 << o.root) }

// bestCase decides req as if all that is unknown came out in its favour.
func (v *version) bestCase(ctx context.Context, req *Request) Decision {
	ev := evaluation{version: v, ctx: ctx, unknown: unknownResource}
	if req.Resource.ID != "" {
		ev.unknown &^= 1 << attrpath.ResourceID
	}
	if req.Env == nil {
		ev.unknown |= unknownEnv
	}
	if req.Related == nil {
		ev.unknown |= unknownRelated
	}
	if req.Tenant != "" || req.Resource.Tenant != "" {
		return ev.decide(req)
	}
	// The resource may turn out to be in a tenant where the subject has roles.
	for _, role := range req.Subject.Roles {
		if req.Tenant = role.Tenant; role.Tenant != "" {
			if decision := ev.decide(req); decision.Allowed {
				req.Tenant = ""
				return decision
			}
		}
	}
	req.Tenant, ev.unknown, ev.err = "", ev.unknown|unknownTenant, nil
	return ev.decide(req)
}

// matchHopefully matches an allow rule that could hold, and a deny rule that must.
func (ev *evaluation) matchHopefully(r *rule, req *Request) Cause {
	if r.otherwise {
		return CauseRule
	}
	// A custom algorithm may pass over a deny, whose match still keeps otherwise: deny
	// away. So there, as for an allow, it is a match that gives hope.
	var matches bool
	if r.deny && r.policy.combiner == nil {
		avoidable := r.tenants != nil && ev.unknown.has(unknownTenant)
		matches = !avoidable && (r.when == nil || !ev.could(r.when, false, req))
	} else {
		matches = r.when == nil || ev.could(r.when, true, req)
	}
	cause := CauseNone
	if matches {
		cause = CauseRule
	}
	// Where hope ran out because of a failure, the refusal should say so.
	if r.when != nil && matches == r.deny && r.policy.combiner == nil {
		if failure := ev.knownFailure(r.when, req); failure.failed != nil {
			ev.noteFailure(r, failure.cause(), req)
			if matches {
				cause = CauseFailedCondition
			}
		}
	}
	return cause
}

// could reports whether n can come out as wanted.
func (ev *evaluation) could(n *node, wanted bool, req *Request) bool {
	if !n.isGroup() {
		result, known := ev.knownOutcome(n, req)
		return !known || result.truth == value.TruthOf(wanted)
	}
	wanted = wanted != n.negated
	needsAll := wanted == (n.test == testAll)
	for i := range n.members {
		if ev.could(&n.members[i], wanted, req) != needsAll {
			return !needsAll
		}
	}
	return needsAll
}

// knownFailure returns a failure in n if n can be neither true nor false but by it.
func (ev *evaluation) knownFailure(n *node, req *Request) outcome {
	if !n.isGroup() {
		result, _ := ev.knownOutcome(n, req)
		return result
	}
	if !ev.could(n, true, req) && !ev.could(n, false, req) {
		for i := range n.members {
			if failure := ev.knownFailure(&n.members[i], req); failure.failed != nil {
				return failure
			}
		}
	}
	return outcome{}
}

// knownOutcome evaluates a leaf if nothing that is unknown can change the result.
func (ev *evaluation) knownOutcome(n *node, req *Request) (result outcome, known bool) {
	hidesLeft, hidesRight := ev.unknown.hides(&n.left), ev.unknown.hides(&n.right)
	switch {
	case n.test == testCall || n.test == testWithin && ev.unknown.has(unknownEnv):
		return outcome{}, false
	case !hidesLeft && !hidesRight:
		return ev.evaluate(n, req), true
	}
	// One side that cannot be read fails the comparison, whatever the other is.
	result = outcome{truth: value.Failed, failed: n, left: value.Null, right: value.Null}
	side, kind := &n.left, &result.left
	if hidesLeft {
		side, kind = &n.right, &result.right
	}
	if side.root == 0 || side.root == attrpath.SubjectRoles && len(side.keys) == 0 || ev.unknown.hides(side) {
		return outcome{}, false
	}
	read := ev.read(side, req)
	if n.relax(&read); !read.Kind.IsAbsent() {
		return outcome{}, false
	}
	*kind = read.Kind
	return result, true
}
