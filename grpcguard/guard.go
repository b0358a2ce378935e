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
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/usher-authz/usher/core/guard"
)

// Guard holds a table of methods, and makes the interceptors that enforce it. It is
// safe for concurrent use.
type Guard struct {
	pipeline *guard.Pipeline
	*table
}

// table is shared by a Guard and those made from it by With.
type table struct {
	writing sync.Mutex
	methods atomic.Pointer[map[string]method] // copied on each change, so that calls take no lock

	unaryTaken, streamTaken atomic.Bool

	logger *slog.Logger // nil stands for the default logger of the moment
}

type method struct {
	name   string
	gates  []*guard.Gate // none if it is public
	preset bool          // the server need not have it
}

// New returns a Guard. It panics if config lacks an Engine or a Subject.
func New(config guard.Config) *Guard {
	g := &Guard{guard.NewPipeline(config), &table{logger: config.Logger}}
	g.methods.Store(&map[string]method{})
	return g
}

// With returns a Guard for a group of methods, whose guards all start with opts. It
// declares them in g's table.
func (g *Guard) With(opts ...guard.Option) *Guard { return &Guard{g.pipeline.With(opts...), g.table} }

// Require lets a call of a method, named as "/package.Service/Method", through if the
// policy allows the action on a resource of the given type. If a method is given
// several guards, each must pass.
func (g *Guard) Require(fullMethod, action, resource string, opts ...guard.Option) {
	g.RequireAny(fullMethod, []string{action}, resource, opts...)
}

// RequireAny is [Guard.Require] for a method that needs one of the actions.
func (g *Guard) RequireAny(fullMethod string, actions []string, resource string, opts ...guard.Option) {
	g.declare(method{name: fullMethod, gates: []*guard.Gate{g.pipeline.RequireAny(actions, resource, opts...)}})
}

// RequireAll is [Guard.Require] for a method that needs each of the actions.
func (g *Guard) RequireAll(fullMethod string, actions []string, resource string, opts ...guard.Option) {
	g.declare(method{name: fullMethod, gates: []*guard.Gate{g.pipeline.RequireAll(actions, resource, opts...)}})
}

// Public declares that methods need no credentials. It gives no grant, and lifts no
// other guard.
func (g *Guard) Public(fullMethods ...string) {
	for _, name := range fullMethods {
		g.declare(method{name: name})
	}
}

// PublicHealth declares the standard health service public.
func (g *Guard) PublicHealth() {
	for _, name := range []string{"Check", "List", "Watch"} {
		g.declare(method{name: "/grpc.health.v1.Health/" + name, preset: true})
	}
}

// PublicReflection declares server reflection public, which shows anyone all services
// and messages.
func (g *Guard) PublicReflection() {
	for _, version := range []string{"v1", "v1alpha"} {
		g.declare(method{name: "/grpc.reflection." + version + ".ServerReflection/ServerReflectionInfo", preset: true})
	}
}

// From returns the call's grant. It is [guard.From]. On a stream whose messages are
// checked, it is the grant of the last message, and there is none before the first.
func From(ctx context.Context) (guard.Grant, bool) { return guard.From(ctx) }

func (t *table) declare(m method) {
	if parts := strings.Split(m.name, "/"); len(parts) != 3 || parts[0] != "" || slices.Contains(parts[1:], "") || strings.Contains(m.name, "*") {
		panic(fmt.Sprintf("grpcguard: %q is not a full method name such as /package.Service/Method", m.name))
	}
	t.writing.Lock()
	defer t.writing.Unlock()
	methods := maps.Clone(*t.methods.Load())
	m.gates = slices.Concat(methods[m.name].gates, m.gates)
	methods[m.name] = m
	t.methods.Store(&methods)
}
