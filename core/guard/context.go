package guard

import (
	"context"
	"time"
)

// A request has two contexts: one for the guard's callbacks, and one for all that comes
// after them. Both are the Pass under another type, and so cost no allocation.

// passKey finds the Pass of the last guard that a context went through.
type passKey struct{}

func passOf(ctx context.Context) *Pass {
	pass, _ := ctx.Value(passKey{}).(*Pass)
	return pass
}

// requestContext is the request's own context, plus the Pass. Handlers and
// OnRefusal get it, so the guard's time limit does not touch them.
type requestContext Pass

func (p *Pass) requestContext() context.Context { return (*requestContext)(p) }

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

// callbackContext is the context of callbacks, which ends with the guard's time limit.
// Its timer starts when one of them first consults it, so callbacks that never wait pay
// for none.
type callbackContext Pass

func (p *Pass) callbackContext() context.Context { return (*callbackContext)(p) }

func (c *callbackContext) Deadline() (time.Time, bool) { return (*Pass)(c).ensureTimer().Deadline() }
func (c *callbackContext) Done() <-chan struct{}       { return (*Pass)(c).ensureTimer().Done() }
func (c *callbackContext) Err() error                  { return (*Pass)(c).ensureTimer().Err() }

// String keeps a printed context from showing the subject.
func (c *callbackContext) String() string { return "guard.Context" }

func (c *callbackContext) Value(key any) any {
	pass := (*Pass)(c)
	switch key.(type) {
	case passKey, originKey:
		return pass
	}
	// Package context asks Value for the nearest context that it can cancel. If it finds
	// the timer, a derived context attaches to that, rather than starting a goroutine.
	values := pass.parent
	running := pass.timer.Load()
	if running != nil && running != neverStarted {
		values = running
	}
	value := values.Value(key)
	if value != nil {
		pass.noteVolatileRead() // earlier middleware may have stored the stack's own strings
	}
	return value
}
