// Package grpcguard enforces an Usher policy on gRPC methods. A method that is not
// declared is denied.
//
//	g := grpcguard.New(config)
//	g.Require("/billing.Invoices/Approve", "invoice:approve", "invoice", guard.ID(guard.Param("id")))
//	server := grpc.NewServer(g.ServerOptions()...)
//
// Header reads metadata, and Param reads a field of the request message. Package
// guard describes the configuration, the options and the refusals.
//
// Param takes a dotted path of proto or JSON names that ends at a string or a whole number.
// The value may have slashes, as in projects/1/invoices/7. Body reads a field too, and
// gives nothing for one that is not set. gRPC answers a malformed unary message before any
// guard runs.
package grpcguard

import (
	"context"
	"sync/atomic"

	"google.golang.org/protobuf/proto"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter/rpcstack"
)

// Guard holds a table of methods, and makes the interceptors that enforce it. It is
// safe for concurrent use.
type Guard struct {
	pipeline *guard.Pipeline
	// These are shared with the Guards that With makes.
	table *rpcstack.Table
	taken *takenInterceptors
}

// takenInterceptors says which interceptors have been handed out, for Verify.
type takenInterceptors struct{ unary, stream atomic.Bool }

// New returns a Guard. It panics if config lacks an Engine or a Subject.
func New(config guard.Config) *Guard {
	return &Guard{pipeline: guard.NewPipeline(config), table: rpcstack.NewTable(stack, config), taken: new(takenInterceptors)}
}

// With returns a Guard for a group of methods, whose guards all start with opts. It
// declares them in g's table.
func (g *Guard) With(opts ...guard.Option) *Guard {
	return &Guard{pipeline: g.pipeline.With(opts...), table: g.table, taken: g.taken}
}

// Require lets a call of a method, named as "/package.Service/Method", through if the
// policy allows the action on a resource of the given type. If a method is given
// several guards, each must pass.
func (g *Guard) Require(fullMethod, action, resource string, opts ...guard.Option) {
	g.RequireAny(fullMethod, []string{action}, resource, opts...)
}

// RequireAny is [Guard.Require] for a method that needs one of the actions.
func (g *Guard) RequireAny(fullMethod string, actions []string, resource string, opts ...guard.Option) {
	g.table.Require(fullMethod, g.pipeline.RequireAny(actions, resource, opts...))
}

// RequireAll is [Guard.Require] for a method that needs each of the actions.
func (g *Guard) RequireAll(fullMethod string, actions []string, resource string, opts ...guard.Option) {
	g.table.Require(fullMethod, g.pipeline.RequireAll(actions, resource, opts...))
}

// Public declares that methods need no credentials. It gives no grant, and lifts no
// other guard.
func (g *Guard) Public(fullMethods ...string) { g.table.Public(fullMethods...) }

// PublicHealth declares the standard health service public.
func (g *Guard) PublicHealth() { g.table.PublicHealth() }

// PublicReflection declares server reflection public, which shows anyone all services
// and messages.
func (g *Guard) PublicReflection() { g.table.PublicReflection() }

// From returns the call's grant. It is [guard.From]. On a stream whose messages are
// checked, it is the grant of the last message, and there is none before the first.
func From(ctx context.Context) (guard.Grant, bool) { return guard.From(ctx) }

// Refuse returns the status that a guard would have, for a handler to return, and tells
// the hooks. err is from [guard.Grant.Check] or [guard.Grant.CheckIDs], or is such as
// [guard.ErrNotFound]. Any other error is Internal, and the client does not see its text.
func Refuse(ctx context.Context, err error) error {
	return statusOf(guard.ResponseTo(ctx, &source{ctx: ctx}, err))
}

// Written returns the fields that a request writes, for [guard.Draft.Writes]. resource is
// the message that holds them, and mask the paths of an update mask, which alone then count.
// With no mask, the fields that are set count. Fields have their proto names.
//
// The path "*" stands for every field of resource.
func Written(resource proto.Message, mask ...string) map[string]any {
	return protobuf.Written(resource.ProtoReflect(), mask)
}
