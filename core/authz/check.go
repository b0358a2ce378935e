package authz

import (
	"context"
	"slices"
)

// Check decides req. It never panics, and takes no lock. It allocates only for a
// failed condition, a custom algorithm, or an attribute that must be asked for its
// value or copied out of an unusual map. ctx goes to Go conditions and hooks.
func (e *Engine) Check(ctx context.Context, req Request) Decision {
	// This is small enough to be inlined, so the caller copies req only once.
	return e.check(ctx, &req)
}

func (e *Engine) check(ctx context.Context, req *Request) Decision {
	q := e.version().ask(ctx, req)
	if q.onDecision.All() != nil {
		return q.checkWatched()
	}
	decision := q.decide(nil)
	if decision.err != nil {
		q.tellFailures(failuresIn(decision.err))
	}
	return decision
}

// checkWatched is a check that a hook will hear of. It is apart so that the others read
// no clock.
func (q *question) checkWatched() Decision {
	watch := q.startWatch()
	decision := q.decide(nil)
	q.tellFailures(failuresIn(decision.err))
	q.tellDecision(watch, EventCheck, decision)
	return decision
}

// Enforce is [Engine.Check] with a denial as a [*DeniedError].
func (e *Engine) Enforce(ctx context.Context, req Request) error {
	decision := e.check(ctx, &req)
	if !decision.Allowed {
		return &DeniedError{Action: req.Action, Decision: decision}
	}
	return nil
}

// CheckAny allows req if one of the actions is allowed; req.Action is ignored.
// It returns the decision and the action that settled it: the first that is
// allowed, or else the first that lacks only a scope, or else the first.
// Hooks see that one decision. No actions deny.
func (e *Engine) CheckAny(ctx context.Context, req Request, actions ...string) (Decision, string) {
	q := e.version().ask(ctx, &req)
	return q.checkSeveral(several{actions: actions, stopsAtAllow: true})
}

// CheckAll allows req if each of the actions is allowed; req.Action is ignored.
// It returns the decision and the action that settled it: the first that is
// denied for more than a scope, or else the first that is denied, or else the first.
// Hooks see that one decision. No actions deny.
func (e *Engine) CheckAll(ctx context.Context, req Request, actions ...string) (Decision, string) {
	q := e.version().ask(ctx, &req)
	return q.checkSeveral(several{actions: actions, stopsAtAllow: false})
}

// several asks about more than one action.
type several struct {
	actions []string
	// stopsAtAllow says that one allowed action settles the whole. Otherwise one denied does.
	stopsAtAllow bool
}

func (q *question) checkSeveral(asked several) (Decision, string) {
	watch := q.startWatch()
	decision := q.decideSeveral(asked, func() Decision {
		onOne := q.decide(nil)
		q.tellFailures(failuresIn(onOne.err))
		return onOne
	})
	if watch.hooks != nil && len(asked.actions) > 1 {
		watch.several = &several{slices.Clone(asked.actions), asked.stopsAtAllow}
	}
	q.tellDecision(watch, EventCheck, decision)
	return decision, q.req.Action
}

// decideSeveral calls decideOne with each action in req.Action, and leaves there the
// action that settled the question.
func (q *question) decideSeveral(asked several, decideOne func() Decision) Decision {
	if len(asked.actions) == 0 {
		q.req.Action = "" // which is refused
		return decideOne()
	}
	var standing Decision
	var standingAction string
	for i, action := range asked.actions {
		q.req.Action = action
		decision := decideOne()
		lacksOnlyScope := decision.cause == CauseDelegationScope
		if decision.Allowed == asked.stopsAtAllow && !lacksOnlyScope {
			return decision
		}
		// A lack of scope is the answer only if more scope would change it, which a later
		// action may yet rule out.
		if i == 0 || (lacksOnlyScope && standing.cause != CauseDelegationScope) {
			standing = decision
			standingAction = action
		}
	}
	q.req.Action = standingAction
	return standing
}

// Permitted returns those of the actions that req's subject may take on its
// resource, in the order given; req.Action is ignored. With no actions it tries
// [Engine.Actions] for the resource's type. It is for drawing buttons, and tells
// no hook: check again when one is pressed.
//
// Under a schema, a resource with no type stands for any type that has the action.
func (e *Engine) Permitted(ctx context.Context, req Request, actions ...string) []string {
	q := e.version().ask(ctx, &req)
	if len(actions) == 0 {
		actions = q.catalog().Actions(req.Resource.Type)
	}
	if q.admit() != CauseNone {
		return nil
	}
	onAnyType := req.Resource.Type == "" && q.declared != nil
	mayBeAboutPath := q.isAboutPath() || (onAnyType && q.readsPaths)
	rolesAreSettled := q.hasPlainRoles() && req.Subject.Delegation == nil && !mayBeAboutPath
	var permitted []string
	for i, action := range actions {
		var allowed bool
		if onAnyType {
			allowed = q.permitsOnSomeType(action, rolesAreSettled)
		} else {
			allowed = q.permits(action, rolesAreSettled)
		}
		if !allowed {
			continue
		}
		if permitted == nil {
			permitted = make([]string, 0, len(actions)-i)
		}
		permitted = append(permitted, action)
	}
	return permitted
}

// permits decides an action. rolesAreSettled says that only the walk is left to do.
func (q *question) permits(action string, rolesAreSettled bool) bool {
	q.req.Action = action
	if !rolesAreSettled {
		return q.decide(nil).Allowed
	}
	if q.checkNames(action, q.req.Resource.Type) != nil {
		return false
	}
	if direct := q.rules.Direct(action); direct != nil {
		return q.walk(direct, nil).Allowed
	}
	return q.walkAction(nil, nil).Allowed
}

func (q *question) permitsOnSomeType(action string, rolesAreSettled bool) bool {
	types := q.declared.Get(action)
	if types == nil {
		return false
	}
	for _, resourceType := range *types {
		q.req.Resource.Type = resourceType
		if q.permits(action, rolesAreSettled) {
			return true
		}
	}
	return false
}
