// Package mcpguard enforces an Usher policy on the tools, resources and prompts of a
// server of the Model Context Protocol. What is not declared is denied, and a caller's
// lists show only what it could use.
//
//	g := mcpguard.New(config)
//	g.Require(mcpguard.Tool("close_issue"), "issue:close", "issue", guard.ID(guard.Param("id")), guard.Load(loadIssue))
//	server.AddReceivingMiddleware(g.Middleware())
//	mux.Handle("/mcp", g.Handler(mcp.NewStreamableHTTPHandler(getServer, nil), nil))
//
// Param reads an argument of a tool or a prompt, or a variable of a resource's template.
// Package guard describes the configuration, the options and the refusals.
//
// Header and Query read the HTTP request, never an argument. Native gives the mcp.Request,
// or nil while a list is made. env.method is the feature, such as tool/get_issue.
// Config.Respond may set RPCError to a *jsonrpc.Error of your own.
package mcpguard

import (
	"context"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// Guard holds a table of features, and makes the middleware that enforces it. It is safe
// for concurrent use.
type Guard struct {
	pipeline *guard.Pipeline
	table    *table // shared with the Guards that With makes
	// door runs the application's Config.Subject, and reports the refusals that belong to
	// no feature's gate.
	door *guard.Gate
}

// New returns a Guard. It panics if config lacks an Engine or a Subject.
func New(config guard.Config) *Guard {
	door := guard.NewPipeline(config).Public()
	// A list asks many gates, and the caller is authenticated once for all of them.
	config.Subject = func(ctx context.Context, _ guard.Call) (authz.Subject, error) {
		return messageOf(ctx).caller.subject, nil
	}
	return &Guard{pipeline: guard.NewPipeline(config), table: newTable(), door: door}
}

// With returns a Guard for a group of features, whose guards all start with opts. It
// declares them in g's table.
func (g *Guard) With(opts ...guard.Option) *Guard {
	return &Guard{pipeline: g.pipeline.With(opts...), table: g.table, door: g.door}
}

// Require lets a caller use a feature if the policy allows the action on a resource of
// the given type. If a feature is given several guards, each must pass.
func (g *Guard) Require(feature Feature, action, resource string, opts ...guard.Option) {
	g.RequireAny(feature, []string{action}, resource, opts...)
}

// RequireAny is [Guard.Require] for a feature that needs one of the actions.
func (g *Guard) RequireAny(feature Feature, actions []string, resource string, opts ...guard.Option) {
	g.table.declare(feature, g.pipeline.RequireAny(actions, resource, opts...))
}

// RequireAll is [Guard.Require] for a feature that needs each of the actions.
func (g *Guard) RequireAll(feature Feature, actions []string, resource string, opts ...guard.Option) {
	g.table.declare(feature, g.pipeline.RequireAll(actions, resource, opts...))
}

// Public declares that whoever can connect may use the features. It gives no grant, and
// lifts no other guard. Over HTTP, connecting needs credentials unless you call
// [Guard.AllowAnonymous].
func (g *Guard) Public(features ...Feature) {
	for _, feature := range features {
		g.table.declare(feature)
	}
}

// AllowAnonymous lets a caller with no credentials connect, and list and use the public
// features. A client that signs in only after a 401 then stays anonymous.
func (g *Guard) AllowAnonymous() { g.table.anonymous.Store(true) }

// From returns the grant of a handler's context. It is [guard.From].
func From(ctx context.Context) (guard.Grant, bool) { return guard.From(ctx) }

// Refuse returns the error that a guard would have, for a handler to return, and tells the
// hooks. err is from [guard.Grant.Check] or [guard.Grant.CheckIDs], or is such as
// [guard.ErrNotFound]. Any other error has the code 500, and the client does not see its text.
//
// If part of the response has been sent, as it has with an EventStore, a challenge is only
// in the error's data.
func Refuse(ctx context.Context, err error) error {
	m := messageOf(ctx)
	if m == nil { // a test has called the handler itself
		return errorOf(guard.ResponseTo(ctx, new(source), err))
	}
	return m.answer(guard.ResponseTo(ctx, m.newSource(""), err))
}
