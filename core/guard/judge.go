package guard

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// judge runs the steps in order. Nil grants the request.
func (p *Pass) judge() (err error) {
	defer p.recoverInto(&err)
	g := p.gate
	p.findRequestID()
	if err := p.findSubject(); err != nil {
		return err
	}
	if err := p.findTenant(); err != nil {
		return err
	}
	if err := p.findID(); err != nil {
		return err
	}
	if err := p.findEnv(); err != nil {
		return err
	}
	if err := p.overdue(); err != nil {
		return err
	}
	known := g.knowledgeOf(p.engine)
	// With nothing to fetch, the early refusal would be the decision over again.
	if g.load != nil || g.related != nil || known.unknown != nil {
		if err := p.precheck(known); err != nil {
			return err
		}
		if err := p.fetch(); err != nil {
			return err
		}
	}
	if g.list {
		err = p.filter()
	} else {
		err = p.decide(known.actions)
	}
	if err != nil {
		return err
	}
	// A Go condition may have allowed too late. The engine's event does not tell of that refusal.
	if err := p.overdue(); err != nil {
		p.decided = false
		return err
	}
	return nil
}

// recoverInto, deferred, turns a panic into an error.
func (p *Pass) recoverInto(err *error) {
	if value := recover(); value != nil {
		*err = fmt.Errorf("%w: %v", errPanic, value)
		p.gate.config.logger().ErrorContext((*requestContext)(p), errPanic.Error(),
			slog.String("panic", fmt.Sprint(value)), slog.String("stack", string(debug.Stack())))
	}
}

func (p *Pass) safely(callback func()) (err error) {
	defer p.recoverInto(&err)
	callback()
	return nil
}

// outcome returns the error of the callback that has just run. What it returned is
// void if it asked for a message that is yet to come, even if it hid that error.
func (p *Pass) outcome(step string, err error) error {
	switch {
	case p.wantsMessage:
		return errNoMessage
	case err != nil:
		return fmt.Errorf("%s: %w", step, err)
	default:
		return nil
	}
}

func (p *Pass) findRequestID() {
	if id, err := p.gate.config.RequestID(p.bounded(), Call{p}); err == nil && id != "" && nameFault(id) == "" {
		p.requestID = p.keep(id)
	}
	p.wantsMessage = false // no decision depends on this id
}

func (p *Pass) findSubject() error {
	subject, err := p.gate.config.Subject(p.bounded(), Call{p})
	if err != nil {
		return fmt.Errorf("subject: %w", err)
	}
	if subject.ID == "" {
		return fmt.Errorf("%w: the subject has no id", ErrUnauthenticated)
	}
	p.request.Subject = subject
	p.keepSubject(&p.request.Subject)
	return p.outcome("subject", nil)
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

func (p *Pass) findID() (err error) {
	if p.gate.id == nil {
		return nil
	}
	if p.request.Resource.ID, err = p.extract("id", p.gate.id); err == nil && p.request.Resource.ID == "" {
		return fmt.Errorf("%w: the id is empty", ErrBadRequest)
	}
	return err
}

func (p *Pass) extract(step string, from Extractor) (string, error) {
	name, err := from(p.bounded(), Call{p})
	if err := p.outcome(step, err); err != nil {
		return "", err
	}
	if fault := nameFault(name); fault != "" {
		return "", fmt.Errorf("%w: the %s %s", ErrBadRequest, step, fault)
	}
	return p.keep(name), nil
}

func (p *Pass) findEnv() error {
	if p.gate.env != nil {
		own, err := gather(p, "env.", p.gate.env, func(get func(context.Context, Call) (any, error)) (any, error) {
			return get(p.bounded(), Call{p})
		})
		if err != nil {
			return err
		}
		p.ensureExtras().env = own
	}
	p.request.Env = (*environment)(p)
	return nil
}

func gather[F any](p *Pass, prefix string, sources []named[F], call func(F) (any, error)) (authz.Attrs, error) {
	values := make(authz.Attrs, len(sources))
	for _, source := range sources {
		value, err := call(source.get)
		if err != nil || p.wantsMessage {
			return nil, p.outcome(prefix+source.name, err)
		}
		values[source.name] = p.keepValue(value)
	}
	return values, nil
}

// precheck refuses a request that nothing could allow, with one engine event.
func (p *Pass) precheck(known *knowledge) error {
	request, actions := p.request, known.actions
	if !p.gate.all && len(actions) > 1 {
		// One hopeful action is enough. If there is none, the first is refused for all.
		hopeful := slices.IndexFunc(actions, func(action string) bool {
			return p.couldAllow(action)
		})
		actions = actions[max(hopeful, 0):][:1]
	}
	for _, request.Action = range actions {
		// Precheck is given the client's id for the sake of its event, so it may only confirm a refusal.
		if p.gate.loadsID && p.couldAllow(request.Action) {
			continue
		}
		if err := p.engine.Precheck(p.bounded(), request); err != nil {
			var denied *authz.DeniedError
			if errors.As(err, &denied) {
				p.request.Action, p.decision, p.decided = denied.Action, denied.Decision, true
			}
			if known.unknown != nil {
				return fmt.Errorf("%w; %w", known.unknown, err)
			}
			return err
		}
	}
	// A name that the policy does not know is a typo, also where the default is to allow.
	return known.unknown
}

// couldAllow reports whether some resource could be allowed for action. It gives no event.
func (p *Pass) couldAllow(action string) bool {
	request := p.request
	request.Action = action
	if p.gate.loadsID {
		request.Resource.ID = "" // the stored id may be spelled otherwise
	}
	return p.engine.CouldAllow(p.bounded(), request)
}

func (p *Pass) decide(actions []string) error {
	request := &p.request
	switch {
	case len(actions) == 1:
		request.Action = actions[0]
		p.decision = p.engine.Check(p.bounded(), *request)
	case p.gate.all:
		p.decision, request.Action = p.engine.CheckAll(p.bounded(), *request, actions...)
	default:
		p.decision, request.Action = p.engine.CheckAny(p.bounded(), *request, actions...)
	}
	if p.decided = true; !p.decision.Allowed {
		return &authz.DeniedError{Action: request.Action, Decision: p.decision}
	}
	return nil
}

func (p *Pass) filter() error {
	request := p.request
	if p.gate.ownTenantOnly() {
		// The engine then applies Filter.TenantOnly itself, so its event is about the same list.
		request.Resource.Tenant = request.Tenant
	}
	filter, err := p.engine.Filter(p.bounded(), request)
	p.decision, p.decided = filter.Decision(), true
	switch {
	case err != nil:
		return fmt.Errorf("list filter: %w", err)
	case filter.Never():
		return &authz.DeniedError{Action: request.Action, Decision: p.decision}
	}
	p.ensureExtras().filter = filter
	return nil
}
