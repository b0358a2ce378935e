package mcpguard

import (
	"context"
	"errors"

	"github.com/modelcontextprotocol/go-sdk/auth"
)

var errNoHandler = errors.New("mcpguard: a message came over HTTP, and not through this Guard's Handler around the streamable transport")

// joinExchange ties m to the HTTP request that brought it, if one did, and returns a context
// with that request's values. Without the request, the caller of a message could only be
// taken for the one who opened its session, so such a message is refused.
func (m *message) joinExchange(ctx context.Context) (context.Context, error) {
	extra := m.request.GetExtra()
	opening := exchangeIn(auth.TokenInfoFromContext(ctx))
	if extra == nil || extra.Header == nil {
		// The old SSE transport has no Extra, so without Handler it looks like stdio. A session
		// that a handler opens in memory has none either, but its context went through the middleware.
		if opening != nil && messageOf(ctx) == nil {
			return ctx, errNoHandler
		}
		return ctx, nil
	}
	current := exchangeIn(extra.TokenInfo)
	if opening == nil || current == nil || current.table != m.guard.table {
		return ctx, errNoHandler
	}
	m.exchange = current
	m.caller = &current.caller
	if current == opening {
		return ctx, nil
	}
	return &requestContext{Context: ctx, opening: opening.values, current: current.values}, nil
}

// requestContext is the context of a message in a session. The SDK derives that from the
// HTTP request that opened the session. This has the values of the current request instead.
type requestContext struct {
	context.Context
	opening, current context.Context
}

func (c *requestContext) Value(key any) any {
	value := c.current.Value(key)
	if value != nil || c.opening.Value(key) != nil {
		return value
	}
	return c.Context.Value(key)
}
