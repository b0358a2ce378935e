package guard

import (
	"errors"
	"fmt"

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
	if p.gate.needsAll || len(actions) == 1 {
		for _, action := range actions {
			if err := p.precheckAction(action); err != nil {
				return err
			}
		}
		return nil
	}
	// One action that could be allowed is enough. If there is none, the refusal names the first.
	for _, action := range actions {
		if p.couldAllow(action) {
			return nil
		}
	}
	return p.precheckAction(actions[0])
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
	request := p.request
	request.Action = action
	if p.gate.loadsID {
		request.Resource.ID = "" // the stored id may be spelled otherwise
	}
	return p.engine.CouldAllow(p.callbackContext(), request)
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
