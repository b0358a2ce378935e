// Package echoguard enforces an Usher policy on echo v4 routes.
//
//	g := echoguard.New(config)
//	e.POST("/invoices/:id/approve", approve, g.Require("invoice:approve", "invoice", guard.ID(guard.Param("id"))))
//
// Package guard describes the configuration, the options and the refusals.
package echoguard

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// Guard makes echo middleware. It is safe for concurrent use.
type Guard struct {
	pipeline *guard.Pipeline
	tracked  *adapter.Ledger[*echo.Echo, registration]
}

// New returns a Guard. It panics if config lacks an Engine or a Subject.
func New(config guard.Config) *Guard {
	return &Guard{guard.NewPipeline(config), new(adapter.Ledger[*echo.Echo, registration])}
}

// With returns a Guard for a group of routes, whose guards all start with opts.
func (g *Guard) With(opts ...guard.Option) *Guard { return &Guard{g.pipeline.With(opts...), g.tracked} }

// Require lets a request through if the policy allows the action on a resource of
// the given type. Give it to a route or a group.
//
// If middleware changes the path both before routing and between routing and the guard, an
// id such as %41 can be a bad request. The guard cannot tell whether the router has decoded
// it.
func (g *Guard) Require(action, resource string, opts ...guard.Option) echo.MiddlewareFunc {
	return g.RequireAny([]string{action}, resource, opts...)
}

// RequireAny is [Guard.Require] for a route that needs one of the actions.
func (g *Guard) RequireAny(actions []string, resource string, opts ...guard.Option) echo.MiddlewareFunc {
	return (&middleware{gate: g.pipeline.RequireAny(actions, resource, opts...)}).wrap
}

// RequireAll is [Guard.Require] for a route that needs each of the actions.
func (g *Guard) RequireAll(actions []string, resource string, opts ...guard.Option) echo.MiddlewareFunc {
	return (&middleware{gate: g.pipeline.RequireAll(actions, resource, opts...)}).wrap
}

// Public declares that a route needs no credentials, so that [Guard.Verify] accepts
// it. It gives no grant, and lifts no other guard.
func (g *Guard) Public() echo.MiddlewareFunc {
	return (&middleware{gate: g.pipeline.Public(), public: true}).wrap
}

// From returns the request's grant. It is [guard.From] on the request's context.
func From(c echo.Context) (guard.Grant, bool) { return guard.From(c.Request().Context()) }

// Refuse answers a request from its handler as a guard would have, and tells the hooks.
// err is from [guard.Grant.Check] or [guard.Grant.CheckIDs], or is such as [guard.ErrNotFound].
// Any other error is a 500, whose text the client does not see.
//
// It returns nil, for the handler to return.
func Refuse(c echo.Context, err error) error {
	s := &source{c: c}
	s.Refuse(s, c.Response(), c.Request(), err)
	return nil
}

// middleware is handed out as a method value, which Verify can recognise.
type middleware struct {
	gate   *guard.Gate
	public bool
}

// wrap sets nothing up, because echo calls it again for every request.
func (m *middleware) wrap(next echo.HandlerFunc) echo.HandlerFunc {
	switch {
	case next == nil: // no route lacks one, so this is Verify asking for the gate
		return func(echo.Context) error { return probeAnswer{m.gate} }
	case m.public:
		return next
	}
	return func(c echo.Context) error {
		s := &source{c: c}
		granted := s.Check(m.gate, s, c.Response(), c.Request(), c.Path())
		if granted == nil {
			return nil // an error would send the app's error handler after a finished answer
		}
		defer handBackForm(granted, c.Request())
		c.SetRequest(granted)
		return next(c)
	}
}

// handBackForm puts an upload that the handler parsed on the original request, since
// only there does net/http look for temporary files to remove. They last until the
// request ends, so that earlier middleware can still read them.
func handBackForm(granted, original *http.Request) {
	if granted.MultipartForm != nil && original.MultipartForm == nil {
		original.MultipartForm = granted.MultipartForm
	}
}
