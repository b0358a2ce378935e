package gormfilter

import (
	"cmp"
	"context"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// Unfiltered returns a context in which statements reach every row. It is for migrations,
// jobs and loaders of your own. A guard that the context passes later puts its grant in force.
//
// Of a guard's grant, Unfiltered and [Authorize], the last one holds. But a guard that repeats the
// grant before it, with the same subject, tenant, action and resource, does not count as later.
// So do not pass this context on to the next handler.
func Unfiltered(ctx context.Context) context.Context {
	return override(ctx, permit{isUnfiltered: true})
}

// Authorize returns a context that grants req's action on the rows of req's resource type
// for which the policy allows it, as a [guard.List] route does. Use it where there is no
// guard, or where a handler needs another action than its route's. It permits no create,
// since it has judged no new row. With an error, the context reaches no row by that action.
func Authorize(ctx context.Context, engine *authz.Engine, req authz.Request) (context.Context, error) {
	engine = engine.Snapshot()
	filter, err := filterFor(ctx, engine, req)
	req.Resource = authz.Resource{Type: req.Resource.Type, Tenant: req.Resource.Tenant}
	return override(ctx, permit{engine: engine, request: req, isList: true, filter: filter}), err
}

// permit is what a context lets statements do.
type permit struct {
	isUnfiltered bool

	engine  *authz.Engine
	request authz.Request
	// isList says that filter chooses the rows of the request's resource type.
	isList bool
	filter authz.Filter
}

// overrideKey finds the last [overriding] of a context.
type overrideKey struct{}

// overriding is a permit that takes the place of a guard's grant.
type overriding struct {
	permit permit
	// replaces is the grant that the context had. Any other has come later, and wins.
	replaces grantSummary
}

// grantSummary tells one grant from another. It is zero for none.
type grantSummary struct {
	subject, tenant, action string
	resource                authz.ResourceRef
}

func summarize(grant guard.Grant) grantSummary {
	resource := authz.ResourceRef{Type: grant.Resource.Type, ID: grant.Resource.ID}
	return grantSummary{subject: grant.Subject.ID, tenant: grant.Tenant, action: grant.Action, resource: resource}
}

func override(ctx context.Context, p permit) context.Context {
	grant, _ := guard.From(ctx)
	return context.WithValue(ctx, overrideKey{}, &overriding{permit: p, replaces: summarize(grant)})
}

// permitOf returns the permit that was put into ctx last, and whether there is one.
func permitOf(ctx context.Context) (permit, bool) {
	grant, hasGrant := guard.From(ctx)
	own, hasOwn := ctx.Value(overrideKey{}).(*overriding)
	if hasOwn && own.replaces == summarize(grant) {
		return own.permit, true
	}
	request := grant.Request()
	if grant.Creates() {
		request.Resource.ID = "" // the client may have chosen the id of a stored row
	}
	// A List route whose filter allows nothing is refused, and so leaves no grant.
	return permit{engine: grant.Engine(), request: request, isList: !grant.Filter.Never(), filter: grant.Filter}, hasGrant
}

// tenant returns the tenant in which the permit holds, or "" if it names none.
func (p permit) tenant() string { return cmp.Or(p.request.Tenant, p.request.Resource.Tenant) }
