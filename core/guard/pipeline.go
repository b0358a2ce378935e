package guard

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/pattern"
)

// Pipeline makes the gates of one [Config]. Each adapter's Guard holds one. Its
// constructor and methods panic on a mistake in the wiring.
type Pipeline struct {
	config *Config
	shared []Option
}

// NewPipeline checks config and keeps a copy.
func NewPipeline(config Config) *Pipeline { return &Pipeline{config: config.checked()} }

// With returns a Pipeline whose gates start with opts.
func (p *Pipeline) With(opts ...Option) *Pipeline {
	return &Pipeline{p.config, slices.Concat(p.shared, opts)}
}

// Public returns a gate that lets every request through, with no grant.
func (p *Pipeline) Public() *Gate { return &Gate{config: p.config} }

// RequireAny returns a gate that needs one of the actions on a type of resource.
func (p *Pipeline) RequireAny(actions []string, resource string, opts ...Option) *Gate {
	need(len(actions) > 0 && !slices.Contains(actions, ""), "a route needs an action, and none may be empty")
	route := fmt.Sprintf("%s on %q: ", strings.Join(actions, ", "), resource)
	need(resource != "", route+"a route needs a resource type")
	need(!slices.ContainsFunc(actions, pattern.HasWildcard) && !pattern.HasWildcard(resource), route+"a route takes names, not patterns")

	g := &Gate{config: p.config, actions: slices.Clone(actions), resource: resource}
	for _, opt := range slices.Concat(p.shared, opts) {
		need(opt != nil, route+"an option is nil")
		opt(&g.routeOptions)
	}
	need(!g.list || g.id == nil && g.load == nil, route+"a List has no ID and no loader")
	need(!g.list || len(actions) == 1, route+"a List has one action")
	if !g.tenantless {
		g.tenant = p.config.Tenant
	}
	return g
}

// RequireAll returns a gate that needs each of the actions on a type of resource.
func (p *Pipeline) RequireAll(actions []string, resource string, opts ...Option) *Gate {
	g := p.RequireAny(actions, resource, opts...)
	g.all = len(actions) > 1
	return g
}

// Gate is the guard of one route, apart from any stack. It is safe for concurrent use.
type Gate struct {
	config *Config
	routeOptions
	tenant   Extractor // nil if the route has no tenant
	actions  []string  // nil if it is public
	all      bool
	resource string

	known atomic.Pointer[knowledge]
}

// ownTenantOnly reports whether each of the route's resources must have a tenant.
func (g *Gate) ownTenantOnly() bool { return g.tenant != nil && !g.shared }

// knowledge is what one version of the policy knows of a gate. It holds no decision.
type knowledge struct {
	// generation names the policy. A pointer would let an idle route keep an old one in memory.
	generation uint64
	// actions are those to check. If unknown is set, they are those that are unknown.
	actions []string
	unknown error
}

func (g *Gate) knowledgeOf(snapshot *authz.Engine) *knowledge {
	if k := g.known.Load(); k != nil && k.generation == snapshot.Generation() {
		return k
	}
	k := &knowledge{generation: snapshot.Generation()}
	var unknown []string
	for _, action := range g.actions {
		if err := snapshot.Knows(action, g.resource); err == nil {
			k.actions = append(k.actions, action)
		} else if unknown = append(unknown, action); k.unknown == nil {
			// Only the text is kept: the error itself refers to the policy.
			k.unknown = fmt.Errorf("%w: %w: %s", ErrForbidden, authz.ErrUnknownName, err.Error())
		}
	}
	if g.all && unknown != nil || k.actions == nil {
		k.actions = unknown
	} else {
		k.unknown = nil
	}
	g.known.Store(k)
	return k
}

// Spec is what a [Gate] was made of, for checks at start-up.
type Spec struct {
	// Route has no Method and no Pattern, since a gate does not know where it stands.
	Route  Route
	Engine *authz.Engine
	// Params are the names given to [Param] for the tenant and the id.
	Params []string
	// ID, Load and NoLoad say whether the route has these options.
	ID, Load, NoLoad bool
	// Env and Related are the names that the route's options supply. Withheld are the
	// related objects that [List] or [NoLoad] has dropped.
	Env, Related, Withheld []string
}

// Spec describes g.
func (g *Gate) Spec() Spec {
	spec := Spec{
		Route:  Route{Actions: slices.Clone(g.actions), All: g.all, Resource: g.resource, List: g.list, Public: g.actions == nil},
		Engine: g.config.Engine, ID: g.id != nil, Load: g.load != nil, NoLoad: g.noLoad,
	}
	for _, extractor := range []Extractor{g.tenant, g.id} {
		if name, ok := paramOf(extractor); ok {
			spec.Params = append(spec.Params, name)
		}
	}
	for _, env := range g.env {
		spec.Env = append(spec.Env, env.name)
	}
	for _, related := range g.related {
		if related.withheld {
			spec.Withheld = append(spec.Withheld, related.name)
		} else {
			spec.Related = append(spec.Related, related.name)
		}
	}
	return spec
}
