package guard

import (
	"context"

	"github.com/usher-authz/usher/core/authz"
)

// Authenticate runs only [Config.Subject], for a protocol that must know its caller
// before it knows what is asked. It grants nothing, and tells no hook: pass its error
// to [Gate.Refuse].
func (g *Gate) Authenticate(ctx context.Context, source Source) (authz.Subject, error) {
	pass := new(Pass)
	pass.begin(ctx, g, source)
	defer pass.release()
	if err := pass.authenticate(); err != nil {
		return authz.Subject{}, pass.causeOf(err)
	}
	return pass.request.Subject, nil
}

func (p *Pass) authenticate() (err error) {
	defer p.recoverInto(&err)
	p.findRequestID()
	if err := p.findSubject(); err != nil {
		return err
	}
	return p.overdue()
}

// CouldPass reports whether some message from this caller could pass g, for a protocol
// that lists what a caller may use. It loads nothing, and tells no hook. What a callback
// would read from the message, or fails to give, is taken as unknown, unless its error
// forbids the request. True is not permission.
func (g *Gate) CouldPass(ctx context.Context, source Source) bool {
	if g.public {
		return true
	}
	pass := &Pass{opening: true}
	pass.begin(ctx, g, source)
	defer pass.release()
	var could bool
	_ = pass.safely(func() { could = pass.couldPass() }) // a panic is logged, and leaves could false
	return could
}

func (p *Pass) couldPass() bool {
	if p.findPath() != nil || p.findSubject() != nil {
		return false
	}
	for _, find := range []func() error{p.findTenant, p.findID, p.findEnv} {
		code := codeOf(find())
		if code == CodeForbidden || code == CodeNotFound {
			return false
		}
		p.wantsMessage = false
	}
	known := p.knownActions()
	if known.err != nil {
		return false
	}
	possible := 0
	for _, action := range known.toCheck {
		if p.couldAllow(action) {
			possible++
		}
	}
	if p.gate.needsAll {
		return possible == len(known.toCheck)
	}
	return possible > 0
}

// release ends a Pass that neither grants nor refuses.
func (p *Pass) release() {
	p.stopTimer()
	p.source = nil
}
