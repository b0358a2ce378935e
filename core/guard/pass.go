package guard

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/usher-authz/usher/core/authz"
)

// Pass is the state of one request at one [Gate]: its grant, its environment and
// the contexts of its callbacks and its handler. An adapter puts a zero Pass in
// the struct that is its [Source], so that a request costs one allocation. A Pass
// is used once, and never pooled: hooks and handlers may keep what points into it.
type Pass struct {
	parent context.Context
	gate   *Gate
	engine *authz.Engine // one version of the policy
	source Source        // nil once the gate is done

	about     Description
	requestID string
	request   authz.Request
	decision  authz.Decision
	extras    *extras

	start time.Duration // read only for a Timeout or for OnRefusal
	timer atomic.Pointer[timer]
	// derived is the part of the environment that is worked out on first use.
	derived atomic.Pointer[derivedEnv]
	exposed atomic.Bool

	opening      bool // a stream opens, and has no message
	wantsMessage bool // a callback has asked for that message
	loading      bool // from here on, a refusal can tell whether the resource exists
	decided      bool // the engine has given its event
	granted      bool
}

// extras holds what few routes have, to keep every other Pass small.
type extras struct {
	forwardedFor string
	unixProxy    bool // the peer is on a Unix socket, and is trusted
	env          authz.Attrs
	filter       authz.Filter
	sentID       string // the id before LoadWithID replaced it
	first        *Pass  // the Pass of a stream's first message, if this one shares its grant
}

func (p *Pass) ensureExtras() *extras {
	if p.extras == nil {
		p.extras = new(extras)
	}
	return p.extras
}

// Check judges one request. It returns the context for the handler, or else the
// answer to send instead of calling it. Panics in callbacks become answers.
func (g *Gate) Check(ctx context.Context, pass *Pass, source Source) (context.Context, *Response) {
	if g.actions == nil {
		return ctx, nil
	}
	pass.begin(ctx, g, source)
	return pass.end(pass.judge())
}

// Refuse turns a request away for a reason of the adapter's own, such as a method
// that nobody declared. The hooks see it like any other refusal.
func (g *Gate) Refuse(ctx context.Context, source Source, cause error) *Response {
	pass := new(Pass)
	pass.begin(ctx, g, source)
	_ = pass.safely(pass.findRequestID) // the request is refused for cause in any case
	pass.stopTimer()
	return pass.refuse(cause)
}

func (p *Pass) begin(ctx context.Context, g *Gate, source Source) {
	if p.gate != nil {
		panic("guard: a Pass is used twice")
	}
	config := g.config
	p.parent, p.gate, p.source = ctx, g, source
	if config.Timeout > 0 || config.OnRefusal != nil {
		p.start = sinceStart()
	}
	source.Describe(&p.about)
	if outer := passOf(ctx); outer != nil && outer.gate.config.Engine == config.Engine && outer.about.Identity == p.about.Identity {
		p.engine = outer.engine
	} else {
		p.engine = config.Engine.Snapshot()
	}
	if len(config.TrustedProxies) > 0 || config.TrustUnixSockets {
		p.noteProxies()
	}
	if p.request.Resource.Type = g.resource; g.actions != nil {
		p.request.Action = g.actions[0]
	}
}

func (p *Pass) end(err error) (context.Context, *Response) {
	if err != nil {
		// This is the first call of the error's own methods, which panic if it is a nil pointer.
		if panicked := p.safely(func() { err = p.blameContext(err) }); panicked != nil {
			err = panicked
		}
		p.stopTimer()
		return nil, p.refuse(err)
	}
	p.stopTimer()
	p.granted, p.source = true, nil
	return (*requestContext)(p), nil
}
