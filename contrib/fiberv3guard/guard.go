// Package fiberv3guard enforces an Usher policy on fiber v3 routes. It has the names
// and arguments of fiberguard, which is for fiber v2.
//
//	g := fiberv3guard.New(config)
//	app.Post("/invoices/:id/approve", g.Require("invoice:approve", "invoice", guard.ID(guard.Param("id"))), approve)
//
// Package guard describes the configuration, the options and the refusals.
package fiberv3guard

import (
	"github.com/gofiber/fiber/v3"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
	"github.com/usher-authz/usher/core/guard/adapter/fiberstack"
)

// Guard makes fiber middleware. It is safe for concurrent use.
type Guard struct {
	pipeline *guard.Pipeline
	tracker  *fiberstack.Tracker
	// owners holds the tracked app that each registration was made on. See registrationOf.
	owners *adapter.Ledger[uint64, *fiber.App]
}

// New returns a Guard. It panics if config lacks an Engine or a Subject.
func New(config guard.Config) *Guard {
	return &Guard{guard.NewPipeline(config), new(fiberstack.Tracker), new(adapter.Ledger[uint64, *fiber.App])}
}

// With returns a Guard for a group of routes, whose guards all start with opts.
func (g *Guard) With(opts ...guard.Option) *Guard {
	return &Guard{g.pipeline.With(opts...), g.tracker, g.owners}
}

// Require lets a request through if the policy allows the action on a resource of
// the given type. It goes before the handler.
//
// fiber repairs a path with a dot segment or a malformed escape before it routes it. A
// guard that reads a parameter answers such a request with 400.
func (g *Guard) Require(action, resource string, opts ...guard.Option) fiber.Handler {
	return g.RequireAny([]string{action}, resource, opts...)
}

// RequireAny is [Guard.Require] for a route that needs one of the actions.
func (g *Guard) RequireAny(actions []string, resource string, opts ...guard.Option) fiber.Handler {
	return version.Handler(g.pipeline.RequireAny(actions, resource, opts...), check)
}

// RequireAll is [Guard.Require] for a route that needs each of the actions.
func (g *Guard) RequireAll(actions []string, resource string, opts ...guard.Option) fiber.Handler {
	return version.Handler(g.pipeline.RequireAll(actions, resource, opts...), check)
}

// Public declares that a route needs no credentials, so that [Guard.Verify] accepts
// it. It gives no grant, and lifts no other guard.
func (g *Guard) Public() fiber.Handler {
	return version.Handler(g.pipeline.Public(), check)
}

// From returns the request's grant. It is [guard.From] on c.Context(). c itself is
// a context too, and does not hold the grant.
func From(c fiber.Ctx) (guard.Grant, bool) { return guard.From(c.Context()) }

// Refuse answers a request from its handler as a guard would have, and tells the hooks.
// err is from [guard.Grant.Check] or [guard.Grant.CheckIDs], or is such as [guard.ErrNotFound].
// Any other error is a 500, whose text the client does not see.
//
// It returns nil, for the handler to return.
func Refuse(c fiber.Ctx, err error) error {
	write(c, guard.ResponseTo(c.Context(), &source{c: c}, err))
	return nil
}
