// Package grpcguard enforces an Usher policy on gRPC methods. A method that is not
// declared is denied.
//
//	g := grpcguard.New(config)
//	g.Require("/billing.Invoices/Approve", "invoice:approve", "invoice", guard.ID(guard.Param("id")))
//	server := grpc.NewServer(g.ServerOptions()...)
//
// Header reads metadata, and Param reads a field of the request message. Package
// guard describes the configuration, the options and the refusals.
package grpcguard

import (
	"context"
	"log/slog"

	"github.com/usher-authz/usher/core/guard"
)

// Guard holds a table of methods, and makes the interceptors that enforce it. It is
// safe for concurrent use.
type Guard struct {
	pipeline *guard.Pipeline
	table    *methodTable // shared with the Guards that With makes
	logger   *slog.Logger // nil stands for the default logger of the moment
}

// New returns a Guard. It panics if config lacks an Engine or a Subject.
func New(config guard.Config) *Guard {
	return &Guard{pipeline: guard.NewPipeline(config), table: newMethodTable(), logger: config.Logger}
}

// With returns a Guard for a group of methods, whose guards all start with opts. It
// declares them in g's table.
func (g *Guard) With(opts ...guard.Option) *Guard {
	return &Guard{pipeline: g.pipeline.With(opts...), table: g.table, logger: g.logger}
}

// Require lets a call of a method, named as "/package.Service/Method", through if the
// policy allows the action on a resource of the given type. If a method is given
// several guards, each must pass.
func (g *Guard) Require(fullMethod, action, resource string, opts ...guard.Option) {
	g.RequireAny(fullMethod, []string{action}, resource, opts...)
}

// RequireAny is [Guard.Require] for a method that needs one of the actions.
func (g *Guard) RequireAny(fullMethod string, actions []string, resource string, opts ...guard.Option) {
	g.table.declare(method{name: fullMethod, gates: []*guard.Gate{g.pipeline.RequireAny(actions, resource, opts...)}})
}

// RequireAll is [Guard.Require] for a method that needs each of the actions.
func (g *Guard) RequireAll(fullMethod string, actions []string, resource string, opts ...guard.Option) {
	g.table.declare(method{name: fullMethod, gates: []*guard.Gate{g.pipeline.RequireAll(actions, resource, opts...)}})
}

// Public declares that methods need no credentials. It gives no grant, and lifts no
// other guard.
func (g *Guard) Public(fullMethods ...string) {
	for _, name := range fullMethods {
		g.table.declare(method{name: name, public: true})
	}
}

// PublicHealth declares the standard health service public.
func (g *Guard) PublicHealth() {
	for _, name := range []string{"Check", "List", "Watch"} {
		g.table.declare(method{name: "/grpc.health.v1.Health/" + name, public: true, preset: true})
	}
}

// PublicReflection declares server reflection public, which shows anyone all services
// and messages.
func (g *Guard) PublicReflection() {
	for _, version := range []string{"v1", "v1alpha"} {
		g.table.declare(method{name: "/grpc.reflection." + version + ".ServerReflection/ServerReflectionInfo", public: true, preset: true})
	}
}

// From returns the call's grant. It is [guard.From]. On a stream whose messages are
// checked, it is the grant of the last message, and there is none before the first.
func From(ctx context.Context) (guard.Grant, bool) { return guard.From(ctx) }

// Refuse returns the status that a guard would have, for a handler to return, and tells
// the hooks. err is from [guard.Grant.Check] or [guard.Grant.CheckIDs], or is such as
// [guard.ErrNotFound]. Any other error is Internal, and the client does not see its text.
func Refuse(ctx context.Context, err error) error {
	return statusOf(guard.ResponseTo(ctx, &source{ctx: ctx}, err))
}
