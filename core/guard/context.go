package guard

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"
)

// The two contexts of a request are views of its Pass, and so cost no allocation.

type (
	passKey   struct{}
	originKey struct{}
)

func passOf(ctx context.Context) *Pass {
	pass, _ := ctx.Value(passKey{}).(*Pass)
	return pass
}

// requestContext is the request's own context, plus the Pass. Handlers and
// OnRefusal get it, so the guard's time limit does not touch them.
type requestContext Pass

func (c *requestContext) Deadline() (time.Time, bool) { return c.parent.Deadline() }
func (c *requestContext) Done() <-chan struct{}       { return c.parent.Done() }
func (c *requestContext) Err() error                  { return c.parent.Err() }

// String keeps a printed context from showing the subject.
func (c *requestContext) String() string { return "guard.Context" }

func (c *requestContext) Value(key any) any {
	switch key.(type) {
	case passKey, originKey:
		return (*Pass)(c)
	default:
		return c.parent.Value(key)
	}
}

// boundedContext is the context of callbacks. Its timer starts when one of them
// first consults it, so callbacks that never wait pay for none.
type boundedContext Pass

func (p *Pass) bounded() context.Context { return (*boundedContext)(p) }

func (c *boundedContext) Deadline() (time.Time, bool) { return (*Pass)(c).startTimer().Deadline() }
func (c *boundedContext) Done() <-chan struct{}       { return (*Pass)(c).startTimer().Done() }
func (c *boundedContext) Err() error                  { return (*Pass)(c).startTimer().Err() }
func (c *boundedContext) String() string              { return "guard.Context" }

func (c *boundedContext) Value(key any) any {
	switch key.(type) {
	case passKey, originKey:
		return (*Pass)(c)
	}
	var value any
	// Going through the timer lets derived contexts attach to it without a goroutine.
	if t := c.timer.Load(); t != nil && t != neverStarted {
		value = t.Value(key)
	} else {
		value = c.parent.Value(key)
	}
	if value != nil {
		(*Pass)(c).noteExposure()
	}
	return value
}

type timer struct {
	context.Context
	cancel context.CancelFunc
}

// neverStarted stands for the timer of a gate that finished without one.
var neverStarted = func() *timer {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return &timer{ctx, cancel}
}()

var processStart = time.Now()

// sinceStart reads only the monotonic clock, at half the cost of time.Now.
func sinceStart() time.Duration { return time.Since(processStart) }

func (p *Pass) startTimer() *timer {
	if t := p.timer.Load(); t != nil {
		return t
	}
	left := defaultTimeout
	if limit := p.gate.config.Timeout; limit > 0 {
		left = limit - (sinceStart() - p.start)
	}
	ctx, cancel := context.WithTimeout(p.parent, left)
	if !p.timer.CompareAndSwap(nil, &timer{ctx, cancel}) {
		cancel()
	}
	return p.timer.Load()
}

func (p *Pass) stopTimer() {
	if !p.timer.CompareAndSwap(nil, neverStarted) {
		p.timer.Load().cancel()
	}
}

// overdue returns the context's error if time is up. It starts no timer.
func (p *Pass) overdue() error {
	if limit := p.gate.config.Timeout; limit > 0 && sinceStart()-p.start >= limit {
		return context.DeadlineExceeded
	}
	if t := p.timer.Load(); t != nil {
		return t.Err()
	}
	return nil
}

// blameContext tells a failure that the end of the context caused from any other. A
// database driver's error may not say that time was up, and none says whether it was
// the client who canceled.
func (p *Pass) blameContext(err error) error {
	if errors.Is(err, errPanic) || codeOf(err).status() < http.StatusInternalServerError {
		return err
	}
	ended := p.overdue()
	if ended != nil && !errors.Is(err, ended) {
		err = fmt.Errorf("%w: %w", ended, err)
	}
	clientGone := errors.Is(p.parent.Err(), context.Canceled)
	if clientGone && errors.Is(err, context.Canceled) && !errors.Is(ended, context.DeadlineExceeded) {
		return fmt.Errorf("%w: %w", errClientGone, err)
	}
	return err
}

// Origin tells hooks where a decision or a refusal comes from.
type Origin struct {
	// Method is the request's HTTP method. It is empty on gRPC.
	Method string
	// Pattern is the route as it was registered, or the full name of a declared gRPC
	// method. It is never the client's text, so it is fit to label a metric.
	Pattern string
	// RequestID comes from [Config.RequestID], and by default from the client.
	RequestID string
}

// Route returns the method and the pattern, as in "GET /invoices/:id".
func (o Origin) Route() string { return routeName(o.Method, o.Pattern) }

// OriginFrom returns the origin of the request that ctx belongs to. It works in
// callbacks, engine hooks, [Config.OnRefusal] and handlers.
func OriginFrom(ctx context.Context) (Origin, bool) {
	switch found := ctx.Value(originKey{}).(type) {
	case *Pass:
		return Origin{Method: found.about.Method, Pattern: found.about.Pattern, RequestID: found.requestID}, true
	case Origin:
		return found, true
	default:
		return Origin{}, false
	}
}

// WithOrigin sets what [OriginFrom] returns, for code that calls the engine itself.
// It gives no grant. A malformed RequestID is dropped, as a guard would drop it.
func WithOrigin(ctx context.Context, origin Origin) context.Context {
	if nameFault(origin.RequestID) != "" {
		origin.RequestID = ""
	}
	return context.WithValue(ctx, originKey{}, origin)
}
