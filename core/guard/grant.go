package guard

import (
	"cmp"
	"context"

	"github.com/usher-authz/usher/core/authz"
)

// Grant is what a guard checked before it let a request through. The zero Grant
// permits nothing.
type Grant struct {
	Subject authz.Subject
	// Tenant is the request's or, if it has none, the loaded resource's. On a route
	// with no loader, the handler must keep its queries within it.
	Tenant string
	// Action is the route's. Of several, it is the first that was allowed.
	Action string
	// Resource is the resource as loaded, with the id that was checked. After [Create] or
	// [Update], it is the resource to store.
	Resource authz.Resource
	Decision authz.Decision
	// Filter selects what a [List] route may list. On any other it selects nothing.
	// With [Config.Tenant] set, it leaves out rows that have no tenant, unless the route
	// is [Shared] or [Tenantless].
	Filter authz.Filter

	pass *Pass
}

// From returns the grant of the last guard that the request passed. A public
// route has none. On gin and fiber, use the adapter's From.
func From(ctx context.Context) (Grant, bool) {
	p := grantingPass(ctx)
	if p == nil {
		return Grant{}, false
	}
	grant := Grant{
		Subject:  p.request.Subject,
		Tenant:   p.grantedTenant(),
		Action:   p.request.Action,
		Resource: p.request.Resource,
		Decision: p.decision,
		pass:     p,
	}
	if p.extras != nil {
		grant.Filter = p.extras.filter
	}
	return grant, true
}

func (p *Pass) grantedTenant() string { return cmp.Or(p.request.Tenant, p.request.Resource.Tenant) }

// grantingPass returns the Pass that holds the grant of ctx, or nil. It skips a guard that
// is still at work or has refused, so its callbacks see the grant of the guard before it.
func grantingPass(ctx context.Context) *Pass {
	for p := passOf(ctx); p != nil; p = passOf(p.parent) {
		if p.granted {
			return cmp.Or(p.firstPass(), p)
		}
	}
	return nil
}

// SubjectFrom returns the caller to the callbacks that run after [Config.Subject].
// It is authenticated, but nothing has been granted to it yet.
func SubjectFrom(ctx context.Context) (authz.Subject, bool) {
	p := passOf(ctx)
	if p == nil {
		return authz.Subject{}, false
	}
	return p.request.Subject, p.request.Subject.ID != ""
}

// Fields returns the fields of the resource on which Action is permitted, by the
// version of the policy that granted the request. They are worked out on each
// call. For the rows of a list, use [authz.PickAll] with Filter.
func (g Grant) Fields(ctx context.Context) authz.Fields {
	if g.pass == nil {
		return authz.Fields{}
	}
	return g.pass.engine.Fields(ctx, g.pass.request)
}

// Creates reports whether the route has [Create]. Resource is then not stored yet, so the
// grant says nothing of a stored resource that has the same id.
func (g Grant) Creates() bool { return g.pass != nil && g.pass.gate.creates() }

// Request returns what the engine was asked, the environment included.
func (g Grant) Request() authz.Request {
	if g.pass == nil {
		return authz.Request{}
	}
	return g.pass.request
}

// Engine returns the version of the policy that granted the request, for further
// questions about the same request. It sees no later change, so a connection that
// stays open should ask the live engine.
func (g Grant) Engine() *authz.Engine {
	if g.pass == nil {
		return new(authz.Engine)
	}
	return g.pass.engine
}
