// Package api is what the server's endpoints have in common: a route, the call
// that it is given, and the errors that it may show to its client.
package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/server/internal/budget"
	"github.com/usher-authz/usher/server/internal/stored"
)

// Route is one endpoint. A POST route gets its body as a JSON object.
type Route struct {
	Method, Path string
	// Answer returns a value to send as JSON, a [Shared], or an [http.Handler] that
	// sends the reply.
	Answer func(*Call) (any, error)
	// TakesRequest says that the body is an [authz.Request] with no other keys. Such a
	// route may get [Call.Request] instead of [Call.Body].
	TakesRequest bool
	// Public routes need no credentials, so they may not tell anything about the
	// policy, the data or the decisions.
	Public bool
	// Lax routes do as Sentinel does: they ignore the content type, answer a wrong
	// method with 404, and do not say what is wrong with invalid JSON.
	Lax bool
	// Sandboxed routes decide in an engine of their own, so new data need not wait for them.
	Sandboxed bool
}

// Shared is JSON that is sent to many clients from one copy.
type Shared []byte

// Call is one HTTP request. It sees one version of the policy and of the data.
type Call struct {
	// Context ends at the server's time-out.
	Context context.Context
	HTTP    *http.Request
	Body    map[string]any
	// Request, if it is set, is the body as it was sent, and Body is nil.
	Request *authz.Request
	Engine  *authz.Engine
	Data    *stored.Data
	// Decided is told of each decision that a client may act on.
	Decided func(*authz.Request, authz.Decision)
	// Memory is what the call has reserved, until its answer is encoded.
	Memory budget.Claim
}

// Reserve claims more memory. A route calls it before it builds anything that can
// be much larger than its body.
func (c *Call) Reserve(bytes int64) error { return c.Memory.Add(c.Context, bytes) }

// ReserveText claims the memory for putting this many bytes of text in the answer.
func (c *Call) ReserveText(bytes int) error {
	const escaped, copies = 6, 3 // JSON may write a byte as \u003c, into a buffer that grows and is then copied
	return c.Reserve(int64(bytes) * escaped * copies)
}

// Check decides req for the client to act on: hooks and metrics see it.
func (c *Call) Check(req *authz.Request) authz.Decision {
	decision := c.Engine.Check(c.Context, *req)
	c.Decided(req, decision)
	return decision
}

// Error is a refusal whose message is meant for the client.
type Error struct {
	Status  int    `json:"status"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message }

// BadRequest returns an [*Error] with status 400.
func BadRequest(format string, args ...any) error {
	return &Error{http.StatusBadRequest, fmt.Sprintf(format, args...)}
}

// Shown returns what a client may be told of err, and whether that is all of it.
func Shown(err error) (shown *Error, whole bool) {
	switch {
	case errors.Is(err, stored.ErrLookup):
		return &Error{http.StatusServiceUnavailable, "The subject could not be looked up"}, false
	case errors.Is(err, budget.ErrFull):
		return &Error{http.StatusServiceUnavailable, "The server is busy with other large requests; try again, or send a smaller one"}, true
	case errors.Is(err, directory.ErrAmbiguous):
		return &Error{http.StatusBadRequest, err.Error()}, true
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
		return &Error{http.StatusServiceUnavailable, "The request ran out of time"}, true
	case errors.As(err, &shown):
		return shown, true
	default:
		return &Error{http.StatusInternalServerError, "Internal server error"}, false
	}
}
