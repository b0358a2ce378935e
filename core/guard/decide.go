package guard

import (
	"errors"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

// refuseEarly refuses a request that no resource could make allowed, before anything is
// loaded. Such a refusal gives one engine event. Nil is not permission.
func (p *Pass) refuseEarly(known *knownActions) error {
	err := p.precheck(known.toCheck)
	switch {
	case known.err == nil:
		return err
	case err == nil:
		return known.err // the policy's default would allow the unknown action
	default:
		return fmt.Errorf("%w; %w", known.err, err)
	}
}

func (p *Pass) precheck(actions []string) error {
	if len(actions) == 1 {
		return p.precheckAction(actions[0])
	}
	if p.gate.needsAll {
		return p.precheckAll(actions)
	}
	return p.precheckAny(actions)
}

// precheckAll names an action that lacks only a scope last, since more scope helps only
// if no other action is in the way.
func (p *Pass) precheckAll(actions []string) error {
	first := slices.IndexFunc(actions, func(action string) bool { return !p.couldAllow(action) })
	if first < 0 {
		return nil
	}
	hopeless := slices.IndexFunc(actions, func(action string) bool { return !p.couldAllowInAnyScope(action) })
	return p.precheckAction(actions[max(first, hopeless)])
}

// precheckAny names the first action that lacks only a scope, or else the first.
func (p *Pass) precheckAny(actions []string) error {
	if slices.ContainsFunc(actions, p.couldAllow) {
		return nil
	}
	lacksScope := slices.IndexFunc(actions, p.couldAllowInAnyScope)
	return p.precheckAction(actions[max(lacksScope, 0)])
}

func (p *Pass) precheckAction(action string) error {
	// With LoadWithID, the client's id must not be the reason to refuse. Precheck is still
	// given that id, so that its event says what was asked for.
	if p.gate.loadsID && p.couldAllow(action) {
		return nil
	}
	request := p.request
	request.Action = action
	err := p.engine.Precheck(p.callbackContext(), request)
	if err != nil {
		p.noteDenial(err)
	}
	return err
}

// noteDenial records the decision in err, which the engine has told its hooks of.
func (p *Pass) noteDenial(err error) {
	var denied *authz.DeniedError
	if errors.As(err, &denied) {
		p.request.Action = denied.Action
		p.decision = denied.Decision
		p.decided = true
	}
}

// couldAllow reports whether some resource could be allowed for action. It gives no event.
func (p *Pass) couldAllow(action string) bool {
	return p.engine.CouldAllow(p.callbackContext(), p.earlyRequest(action))
}

// earlyRequest returns what is certain of the request before anything is loaded.
func (p *Pass) earlyRequest(action string) authz.Request {
	request := p.request
	request.Action = action
	if p.gate.loadsID {
		request.Resource.ID = "" // the stored id may be spelled otherwise
	}
	return request
}

// decide asks the engine, which gives one event. It returns nil only for an allow.
func (p *Pass) decide(actions []string) error {
	if p.gate.list {
		return p.decideList()
	}
	ctx := p.callbackContext()
	request := &p.request
	switch {
	case len(actions) == 1:
		request.Action = actions[0]
		p.decision = p.engine.Check(ctx, *request)
	case p.gate.needsAll:
		p.decision, request.Action = p.engine.CheckAll(ctx, *request, actions...)
	default:
		p.decision, request.Action = p.engine.CheckAny(ctx, *request, actions...)
	}
	p.decided = true
	if !p.decision.Allowed {
		return &authz.DeniedError{Action: request.Action, Decision: p.decision}
	}
	return nil
}

// decideList makes the filter of a List route, and refuses if no resource could pass it.
func (p *Pass) decideList() error {
	request := p.request
	if p.gate.resourcesNeedTenant() {
		// Given a resource's tenant, the engine leaves out the rows that have none. Calling
		// Filter.TenantOnly afterwards would make its event describe another list.
		request.Resource.Tenant = request.Tenant
	}
	filter, err := p.engine.Filter(p.callbackContext(), request)
	p.decision = filter.Decision()
	p.decided = true
	if err != nil {
		return fmt.Errorf("list filter: %w", err)
	}
	if filter.Never() {
		return &authz.DeniedError{Action: request.Action, Decision: p.decision}
	}
	p.ensureExtras().filter = filter
	return nil
}
