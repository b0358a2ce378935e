package guard

import (
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/pattern"
)

// Pipeline makes the gates of one [Config]. Each adapter's Guard holds one. Its
// constructor and methods panic on a mistake in the wiring.
type Pipeline struct {
	config *Config
	// groupOptions apply to each gate before the route's own.
	groupOptions []Option
}

// NewPipeline checks config and keeps a copy.
func NewPipeline(config Config) *Pipeline {
	config.validate()
	return &Pipeline{config: config.withDefaults()}
}

// With returns a Pipeline whose gates start with opts.
func (p *Pipeline) With(opts ...Option) *Pipeline {
	return &Pipeline{config: p.config, groupOptions: slices.Concat(p.groupOptions, opts)}
}

// Public returns a gate that lets every request through, with no grant.
func (p *Pipeline) Public() *Gate { return &Gate{config: p.config, public: true} }

// RequireAny returns a gate that needs one of the actions on a type of resource.
func (p *Pipeline) RequireAny(actions []string, resource string, opts ...Option) *Gate {
	need(len(actions) > 0 && !slices.Contains(actions, ""), "a route needs an action, and none may be empty")
	route := fmt.Sprintf("%s on %q: ", strings.Join(actions, ", "), resource)
	need(resource != "", route+"a route needs a resource type")
	hasPattern := slices.ContainsFunc(actions, pattern.HasWildcard) || pattern.HasWildcard(resource)
	need(!hasPattern, route+"a route takes names, not patterns")

	g := &Gate{config: p.config, actions: slices.Clone(actions), resourceType: resource}
	p.configure(g, route, opts)
	return g
}

// configure gives g the options of its group and its own. route starts the message of a panic.
func (p *Pipeline) configure(g *Gate, route string, opts []Option) {
	for _, opt := range slices.Concat(p.groupOptions, opts) {
		need(opt != nil, route+"an option is nil")
		opt(&g.routeOptions)
	}
	g.validate(route)
	if !g.tenantless {
		g.tenant = p.config.Tenant
	}
}

// RequireAll returns a gate that needs each of the actions on a type of resource.
func (p *Pipeline) RequireAll(actions []string, resource string, opts ...Option) *Gate {
	g := p.RequireAny(actions, resource, opts...)
	g.needsAll = len(actions) > 1
	return g
}

// validate panics on options that do not fit together. route starts the message.
func (g *Gate) validate(route string) {
	if g.byPath {
		need(!g.list && g.write == nil && g.nested == nil, route+"List, Create, Update and Nested need a route with a named action")
	}
	if g.list {
		need(g.id == nil && g.load == nil, route+"a List has no ID and no loader")
		need(g.write == nil, route+"a List is no Create and no Update")
		need(len(g.actions) == 1, route+"a List has one action")
	}
	if g.write != nil {
		need(len(g.actions) == 1, route+"a Create or an Update has one action")
	}
	if g.creates() {
		need(g.id == nil && g.load == nil, route+"a Create has no ID and no loader; its function returns the id")
	}
	if g.updates() {
		need(g.load != nil, route+"an Update needs a loader")
	}
	need(g.nested == nil || g.load != nil || g.creates(), route+"Nested needs a loader or a Create")
	need(g.parents == nil || g.write != nil, route+"Parent is for a Create or an Update; to check the path, use Nested")
}

// need stops start-up on a wiring mistake.
func need(ok bool, mistake string) {
	if !ok {
		panic("guard: " + mistake)
	}
}
