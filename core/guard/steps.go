package guard

import (
	"fmt"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// judge runs the steps in order, and stops at the first that refuses the request.
// It returns nil only if the engine has allowed the request in time.
func (p *Pass) judge() (err error) {
	defer p.recoverInto(&err)
	p.findRequestID()
	// The path is read first and refused second, so that each refusal's record has
	// both who asked and for what.
	pathErr := p.findPath()
	if err := p.findSubject(); err != nil {
		return err
	}
	if pathErr != nil {
		return pathErr
	}
	if err := p.findTenant(); err != nil {
		return err
	}
	if err := p.findID(); err != nil {
		return err
	}
	nestedIDs, err := p.findNestedIDs()
	if err != nil {
		return err
	}
	if err := p.findEnv(); err != nil {
		return err
	}
	if err := p.overdue(); err != nil {
		return err
	}
	return p.judgeResource(nestedIDs)
}

// judgeResource runs the steps that follow once the request has been read.
func (p *Pass) judgeResource(nestedIDs []string) (err error) {
	defer p.recoverInto(&err)

	// The early refusal saves fetching, and refuses unknown actions. On a route with
	// neither, it would only do the decision's work twice.
	known := p.knownActions()
	actions := known.toCheck
	if p.gate.fetches() || known.err != nil {
		if err := p.refuseEarly(known); err != nil {
			return err
		}
		actions = p.actionsInScope(actions)
		if p.gate.write != nil {
			err = p.prepareWrite(known, nestedIDs)
		} else {
			err = p.fetch(known, nestedIDs)
		}
		if err != nil {
			return err
		}
	}

	if err := p.decide(actions); err != nil {
		return err
	}
	if err := p.overdue(); err != nil {
		// A Go condition or a hook was slow. The engine has reported an allow, so the
		// refusal must not look like one that it has reported too.
		p.decided = false
		return err
	}
	return nil
}

// findRequestID never refuses: the id only labels what hooks record.
func (p *Pass) findRequestID() {
	id, err := p.gate.config.RequestID(p.callbackContext(), Call{p})
	if err == nil && id != "" && nameFault(id) == "" {
		p.requestID = p.keep(id)
	}
	p.wantsMessage = false // a stream need not wait for its message for the sake of a label
}

func (p *Pass) findSubject() error {
	subject, err := p.gate.config.Subject(p.callbackContext(), Call{p})
	if err != nil {
		return fmt.Errorf("subject: %w", err)
	}
	if subject.ID == "" {
		return fmt.Errorf("%w: the subject has no id", ErrUnauthenticated)
	}
	p.request.Subject = subject
	p.keepSubject(&p.request.Subject)
	if p.wantsMessage {
		return errNoMessage
	}
	return nil
}

func (p *Pass) findTenant() error {
	if p.gate.tenant == nil {
		return nil
	}
	tenant, err := p.extract("tenant", p.gate.tenant)
	switch {
	case err != nil:
		return err
	case tenant == "":
		return ErrTenantRequired
	case strings.TrimSpace(tenant) != tenant:
		// Some databases ignore trailing spaces, and the policy does not.
		return fmt.Errorf("%w: the tenant starts or ends with a space", ErrBadRequest)
	}
	p.request.Tenant = tenant
	return nil
}

func (p *Pass) findID() error {
	if p.gate.id == nil {
		return nil
	}
	id, err := p.extract("id", p.gate.id)
	if err != nil {
		return err
	}
	if id == "" {
		return fmt.Errorf("%w: the id is empty", ErrBadRequest)
	}
	p.request.Resource.ID = id
	return nil
}

// findEnv runs the route's Env options. The defaults are worked out when they are read.
func (p *Pass) findEnv() error {
	if len(p.gate.env) > 0 {
		values := make(authz.Attrs, len(p.gate.env))
		for _, env := range p.gate.env {
			value, err := env.get(p.callbackContext(), Call{p})
			if err != nil || p.wantsMessage {
				return p.stepError("env."+env.name, err)
			}
			values[env.name] = p.keepValue(value)
		}
		p.ensureExtras().env = values
	}
	p.request.Env = (*environment)(p)
	return nil
}

// extract runs the extractor of an id or a tenant, and checks the form of what it finds.
func (p *Pass) extract(step string, from Extractor) (string, error) {
	name, err := from(p.callbackContext(), Call{p})
	if err != nil || p.wantsMessage {
		return "", p.stepError(step, err)
	}
	fault := nameFault(name)
	if fault != "" {
		return "", fmt.Errorf("%w: the %s %s", ErrBadRequest, step, fault)
	}
	return p.keep(name), nil
}

// stepError is the error for a callback that failed, or that asked for a stream's message
// before there was one. In that case its result does not count, even if it hid the error.
func (p *Pass) stepError(step string, err error) error {
	if p.wantsMessage {
		return errNoMessage
	}
	return fmt.Errorf("%s: %w", step, err)
}
