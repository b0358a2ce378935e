package guard

import (
	"context"
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

// Create declares a route that creates. build returns the resource as it will be stored,
// with its Tenant and its Attrs, and with its ID if that is known. The guard judges that
// resource, and the fields that the body writes. The handler must store
// Grant.Resource.Attrs, and must fail if the id is taken.
//
// build runs before the decision, so it must store nothing. Fields that it fills in by
// itself are not judged. A write is decided several times, and Go conditions run each
// time, but hooks hear of one decision.
//
// The resource must be in the request's tenant, and may lie only in what [Parent] has
// loaded. A role or a delegation on its own id allows nothing. Create drops the [ID] and
// the loader of a route group. [Related] functions get the new resource.
//
// The body is read after the early refusal. It is a bad request unless it:
//
//   - has the type application/json or application/…+json, in UTF-8;
//   - has no Content-Encoding, so middleware that decompresses must remove that header;
//   - is one JSON object of at most [Config.MaxBodyBytes], nested at most 64 deep;
//   - has only the keys of T, letter for letter, and repeats none. Below a type that has
//     its own UnmarshalJSON, unknown keys are left to that type.
//
// On gRPC and Connect, T is the type of the request message. On MCP, the body is the tool's
// arguments. See [Draft.Writes] for all three. If T is struct{}, no body is read.
func Create[T any](build func(ctx context.Context, draft *Draft, body T) (authz.Resource, error)) Option {
	w := newWrite(build, true)
	return func(o *routeOptions) {
		o.id = nil
		o.setLoader(nil, false)
		o.write = w
	}
}

// Update declares a route that changes the resource that it loads. apply returns the
// resource as it will be stored, and must not store it. The action, and each field that
// the body writes, must be allowed on the resource as it was and as it will be. The
// handler must store Grant.Resource.Attrs. The body is read as for [Create].
//
// apply runs only if the first of these checks passes. The grant has neither the old
// resource nor the written fields. To store only those fields, decode the body again in
// the handler. That keeps other requests' changes to the row, but does not notice them.
//
// The tenant and the id cannot change. A parent can change only to one that [Parent] has
// loaded, or to none. In the new place, a role or a delegation on the resource itself
// allows nothing. A folder cannot move into itself, or into a folder that lists it as an
// ancestor.
func Update[T any](apply func(ctx context.Context, draft *Draft, body T) (authz.Resource, error)) Option {
	w := newWrite(apply, false)
	return func(o *routeOptions) { o.write = w }
}

// Parent says where a [Create] puts its resource, or where an [Update] moves it. from
// gives the parent's id, or "" if the request names none. load fetches it, as for [Load];
// if it returns an ID, that is the one which counts. A parent that is missing or another
// tenant's is not found. If the resource has a tenant, load must return the parent's
// tenant too, unless the route is [Shared]. A route may have one Parent for each type.
//
// The route's function finds the parent in [Draft.Parents]. The guard then checks each
// attribute that the policy's parents name for the resource, and refuses with 403 unless:
//
//   - one for the parent's type holds the parent's id;
//   - one for a type that the parent lies in holds the same id as the parent does;
//   - a list of ancestors holds the parent's id, and all in the parent's own list;
//   - any other is empty on a create, and unchanged on an update.
//
// Empty means null, "" or an empty list. The number 0 is an id, so use a pointer.
//
// The write must be allowed for each parent that the resource enters. A role or a
// delegation on an unrelated parent does not count for that.
func Parent(parentType string, from Extractor, load func(ctx context.Context, ref Ref) (authz.Resource, error)) Option {
	need(parentType != "" && from != nil && load != nil, "Parent needs a type, an extractor and a loader")
	return func(o *routeOptions) {
		o.parents = slices.DeleteFunc(o.parents, func(earlier parentSource) bool { return earlier.parentType == parentType })
		o.parents = append(o.parents, parentSource{parentRef{parentType, from}, load})
	}
}

// Draft is what the function of a [Create] or an [Update] makes its resource from. Use
// it before that function returns.
type Draft struct {
	// Call is the request, for what is in its path.
	Call    Call
	Subject authz.Subject
	// Tenant is the request's or, if it has none, that of Old.
	Tenant string
	// Old is the resource as an Update loaded it.
	Old authz.Resource
	// Parents holds, by type, each [Parent] that the request names.
	Parents map[string]authz.Resource

	written any // nil until it is known
}

// Writes says which fields the request writes, in a form that [authz.Fields.Forbidden]
// takes. It stands in for the body, so call it where the body's keys are not the
// resource's attributes. On gRPC and Connect the function must call it; see
// grpcguard.Written and connectguard.Written. On MCP, every argument of the tool counts as
// written without it, even the id.
func (d *Draft) Writes(update any) { d.written = update }

// write is what a [Create] or an [Update] adds to a route.
type write struct {
	creates bool
	// read reads the body, and returns the route's function with that body filled in.
	read func(p *Pass, draft *Draft) (builder, error)
}

type builder func(context.Context) (authz.Resource, error)

func newWrite[T any](build func(context.Context, *Draft, T) (authz.Resource, error), creates bool) *write {
	need(build != nil, "the function of Create or Update is nil")
	read := func(p *Pass, draft *Draft) (builder, error) {
		body, err := readBody[T](p, draft)
		return func(ctx context.Context) (authz.Resource, error) { return build(ctx, draft, body) }, err
	}
	return &write{creates: creates, read: read}
}

func (o *routeOptions) creates() bool { return o.write != nil && o.write.creates }
func (o *routeOptions) updates() bool { return o.write != nil && !o.write.creates }

// parentSource is what one [Parent] option adds to a route.
type parentSource struct {
	parentRef
	load loader
}
