package guard

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/usher-authz/usher/core/authz"
)

// Gate is the guard of one route, apart from any stack. A [Pipeline] makes it. It is
// safe for concurrent use.
type Gate struct {
	config *Config
	// public lets every request through. Such a gate has none of the fields below.
	public bool

	// byPath takes the action and the resource type from each request.
	byPath       bool
	actions      []string
	needsAll     bool // each of several actions is needed, rather than one
	resourceType string
	tenant       Extractor // nil if the route has no tenant
	routeOptions

	// known caches which of the actions the current policy knows.
	known atomic.Pointer[knownActions]
}

// Check judges one request. It returns the context for the handler, or else the
// answer to send instead of calling it. Panics in callbacks become answers.
func (g *Gate) Check(ctx context.Context, pass *Pass, source Source) (context.Context, *Response) {
	if g.public {
		return ctx, nil
	}
	pass.begin(ctx, g, source)
	return pass.end(pass.judge())
}

// Refuse turns a request away for a reason of the adapter's own, such as a method
// that nobody declared. The hooks see it like any other refusal.
func (g *Gate) Refuse(ctx context.Context, source Source, cause error) *Response {
	return g.RefuseCaller(ctx, source, authz.Subject{}, cause)
}

// RefuseCaller is [Gate.Refuse] for a caller that [Gate.Authenticate] has found, so that
// the hooks learn who it was.
func (g *Gate) RefuseCaller(ctx context.Context, source Source, caller authz.Subject, cause error) *Response {
	pass := new(Pass)
	pass.begin(ctx, g, source)
	pass.request.Subject = caller
	_ = pass.safely(pass.findRequestID) // the request is refused for cause in any case
	pass.stopTimer()
	return pass.refuse(cause)
}

// resourcesNeedTenant reports whether each of the route's resources must have a tenant.
func (g *Gate) resourcesNeedTenant() bool { return g.tenant != nil && !g.shared }

// Spec is what a [Gate] was made of, for checks at start-up.
type Spec struct {
	// Route has no Method and no Pattern, since a gate does not know where it stands.
	Route  Route
	Engine *authz.Engine
	// Params are the names given to [Param] or its variants for the tenant, the id and parents.
	Params []string
	// ID, Load and NoLoad say whether the route has these options.
	ID, Load, NoLoad bool
	// Env and Related are the names that the route's options supply. Withheld are the
	// related objects that [List] or [NoLoad] has dropped.
	Env, Related, Withheld []string
	// Nested and Parents are the types given to [Nested] and to [Parent].
	Nested, Parents []string
	// Strict is [Config.StrictVerify].
	Strict bool
}

// Spec describes g.
func (g *Gate) Spec() Spec {
	spec := Spec{
		Route: Route{
			Actions:  slices.Clone(g.actions),
			All:      g.needsAll,
			Resource: g.resourceType,
			List:     g.list,
			Public:   g.public,
			Create:   g.creates(),
			Update:   g.updates(),
			ByPath:   g.byPath,
		},
		Engine: g.config.Engine,
		ID:     g.id != nil,
		Load:   g.load != nil,
		NoLoad: g.noLoad,
		Strict: g.config.StrictVerify,
	}
	extractors := []Extractor{g.tenant, g.id}
	for _, nested := range g.nested {
		spec.Nested = append(spec.Nested, nested.parentType)
		extractors = append(extractors, nested.from)
	}
	for _, parent := range g.parents {
		spec.Parents = append(spec.Parents, parent.parentType)
		extractors = append(extractors, parent.from)
	}
	for _, extractor := range extractors {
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
