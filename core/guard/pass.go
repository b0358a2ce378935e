package guard

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard/internal/method"
)

// Pass is the state of one request at one [Gate]: its grant, its environment and
// the contexts of its callbacks and its handler. An adapter puts a zero Pass in
// the struct that is its [Source], so that a request costs one allocation. A Pass
// is used once, and never pooled: hooks and handlers may keep what points into it.
type Pass struct {
	parent context.Context // the request's own
	gate   *Gate
	engine *authz.Engine // the one version of the policy that judges the request
	source Source        // nil once the gate is done

	description Description
	requestID   string
	request     authz.Request // filled in step by step
	decision    authz.Decision
	extras      *extras

	// start is when the gate began. The clock is read only for a Timeout or for OnRefusal.
	start time.Duration
	// timer is nil until a callback first consults its context.
	timer atomic.Pointer[timer]
	// derivedEnv is nil until a rule or a hook first reads env.ip or env.time.
	derivedEnv atomic.Pointer[derivedEnv]
	// sawVolatile says that a callback could see strings that change when the request ends.
	sawVolatile atomic.Bool

	opening       bool // the request is a stream that has no message yet
	wantsMessage  bool // a callback has asked for that message
	loaderStarted bool // from here on, a refusal could tell whether the resource exists
	decided       bool // the engine has told its hooks of decision
	granted       bool
}

// extras holds what few routes have, to keep every other Pass small.
type extras struct {
	forwardedFor string         // the X-Forwarded-For headers, joined
	unixProxy    bool           // the peer is on a Unix socket, and is trusted
	env          authz.Attrs    // the values of the route's Env options
	filter       authz.Filter   // that of a List route
	sentID       string         // the id before LoadWithID replaced it
	first        *Pass          // the Pass of a stream's first message, if this one shares its grant
	body         map[string]any // that of a Create or an Update, for the extractor Body
}

func (p *Pass) ensureExtras() *extras {
	if p.extras == nil {
		p.extras = new(extras)
	}
	return p.extras
}

// begin ties p to a request and a gate. It runs no callback.
func (p *Pass) begin(ctx context.Context, g *Gate, source Source) {
	need(p.gate == nil, "a Pass is used twice")
	need(g.config != nil, "a Gate must be made by a Pipeline")
	p.parent = ctx
	p.gate = g
	p.source = source

	config := g.config
	if config.Timeout > 0 || config.OnRefusal != nil {
		p.start = monotonicNow()
	}
	source.Describe(&p.description)
	p.engine = p.policyVersion()
	if len(config.TrustedProxies) > 0 || config.TrustUnixSockets {
		p.noteProxies()
	}
	switch {
	case g.byPath:
		p.engine = p.engine.ForPaths()
		p.request.Action = method.Action(p.description.Method)
	case !g.public:
		p.request.Resource.Type = g.resourceType
		p.request.Action = g.actions[0]
	}
}

// policyVersion returns the version that an earlier guard of the same request used, or
// else the current one. So a reload between two guards cannot mix two policies.
func (p *Pass) policyVersion() *authz.Engine {
	live := p.gate.config.Engine
	earlier := passOf(p.parent)
	if earlier != nil && earlier.gate.config.Engine == live && earlier.description.Identity == p.description.Identity {
		return earlier.engine
	}
	return live.Snapshot()
}

// end grants the request if err is nil, and otherwise refuses it for err.
func (p *Pass) end(err error) (context.Context, *Response) {
	if err != nil {
		cause := p.causeOf(err)
		p.stopTimer()
		return nil, p.refuse(cause)
	}
	p.stopTimer()
	p.source = nil
	p.granted = true
	return p.requestContext(), nil
}

// causeOf returns the cause to report for err. It is the first to call err's own methods,
// which panic if a callback returned a nil pointer as its error. The panic is then the cause.
func (p *Pass) causeOf(err error) (cause error) {
	defer p.recoverInto(&cause)
	return p.blameContext(err)
}
