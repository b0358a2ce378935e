// Package connectguard enforces an Usher policy on the procedures of connect-go v1, over
// the Connect, gRPC and gRPC-Web protocols. A procedure that is not declared is denied.
//
//	g := connectguard.New(config)
//	g.Require(billingconnect.InvoicesApproveProcedure, "invoice:approve", "invoice", guard.ID(guard.Param("id")))
//	mux.Handle(billingconnect.NewInvoicesHandler(service, g.ServerOptions()...))
//
// It is the twin of grpcguard, and what package guard says of gRPC holds here too: Param
// reads a field of the request message, Native gives that message, and Query finds
// nothing. Package guard describes the configuration, the options and the refusals.
//
// A refusal has the code, the message and the ErrorInfo that it has on gRPC. For a unary
// call in the Connect protocol, it also has the headers of the HTTP stacks, such as
// WWW-Authenticate. To send an error of your own, set RPCError to a *connect.Error in
// Config.Respond. Any other error is ignored, so a program that also uses grpcguard needs a
// Respond for each.
//
// A GET is judged as a POST is. A header whose name ends in -Bin is given as it was sent,
// in base64, while grpcguard gives it decoded.
package connectguard

import (
	"context"
	"sync"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/proto"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter/rpcstack"
)

// Guard holds a table of procedures, and makes the options that enforce it. It is safe
// for concurrent use.
type Guard struct {
	pipeline *guard.Pipeline
	// These are shared with the Guards that With makes.
	table *rpcstack.Table
	built *sync.Map // by procedure, the connect.Spec of each handler that has ServerOptions
}

// New returns a Guard. It panics if config lacks an Engine or a Subject.
func New(config guard.Config) *Guard {
	return &Guard{pipeline: guard.NewPipeline(config), table: rpcstack.NewTable(stack, config), built: new(sync.Map)}
}

// With returns a Guard for a group of procedures, whose guards all start with opts. It
// declares them in g's table.
func (g *Guard) With(opts ...guard.Option) *Guard {
	return &Guard{pipeline: g.pipeline.With(opts...), table: g.table, built: g.built}
}

// Require lets a call of a procedure, named as "/package.Service/Method", through if the
// policy allows the action on a resource of the given type. If a procedure is given
// several guards, each must pass.
func (g *Guard) Require(procedure, action, resource string, opts ...guard.Option) {
	g.RequireAny(procedure, []string{action}, resource, opts...)
}

// RequireAny is [Guard.Require] for a procedure that needs one of the actions.
func (g *Guard) RequireAny(procedure string, actions []string, resource string, opts ...guard.Option) {
	g.table.Require(procedure, g.pipeline.RequireAny(actions, resource, opts...))
}

// RequireAll is [Guard.Require] for a procedure that needs each of the actions.
func (g *Guard) RequireAll(procedure string, actions []string, resource string, opts ...guard.Option) {
	g.table.Require(procedure, g.pipeline.RequireAll(actions, resource, opts...))
}

// Public declares that procedures need no credentials. It gives no grant, and lifts no
// other guard.
func (g *Guard) Public(procedures ...string) { g.table.Public(procedures...) }

// PublicHealth declares gRPC's standard health service public.
func (g *Guard) PublicHealth() { g.table.PublicHealth() }

// PublicReflection declares gRPC's server reflection public, which shows anyone all
// services and messages.
func (g *Guard) PublicReflection() { g.table.PublicReflection() }

// From returns the call's grant. It is [guard.From]. On a stream whose messages are
// checked, it is the grant of the last message, and there is none before the first.
func From(ctx context.Context) (guard.Grant, bool) { return guard.From(ctx) }

// Refuse returns the error that a guard would have, for a handler to return, and tells
// the hooks. err is from [guard.Grant.Check] or [guard.Grant.CheckIDs], or is such as
// [guard.ErrNotFound]. Any other error is Internal, and the client does not see its text.
func Refuse(ctx context.Context, err error) error {
	info, inHandler := connect.CallInfoForHandlerContext(ctx)
	if !inHandler {
		return errorOf(guard.ResponseTo(ctx, &source{call: call{ctx: ctx}}, err))
	}
	c := call{ctx: ctx, header: info.RequestHeader(), remoteAddr: info.Peer().Addr}
	refused := guard.ResponseTo(ctx, &source{call: c}, err)
	if info.Spec().StreamType == connect.StreamTypeUnary {
		return unaryErrorOf(refused, info.Peer().Protocol)
	}
	return errorOf(refused)
}

// Written returns the fields that a request writes, for [guard.Draft.Writes]. resource is
// the message that holds them, and mask the paths of an update mask, which alone then count.
// With no mask, the fields that are set count. Fields have their proto names.
//
// The path "*" stands for every field of resource.
func Written(resource proto.Message, mask ...string) map[string]any {
	return protobuf.Written(resource.ProtoReflect(), mask)
}
