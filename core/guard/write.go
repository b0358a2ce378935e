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
// The body is read after the early refusal. It must be one JSON object of at most
// [Config.MaxBodyBytes], whose keys are those of T, letter for letter, and are not
// repeated. On gRPC, T is the type of the request message; see [Draft.Writes]. If T is
// struct{}, no body is read.
//
// The resource must be in the request's tenant, and may lie only in what [Parent] has
// loaded. A role or a delegation on its own id allows nothing. Create drops the [ID] and
// the loader of a group.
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
// The tenant and the id cannot change, and the parents only to what [Parent] has loaded.
// In its new place, a role or a delegation on the resource itself allows nothing.
func Update[T any](apply func(ctx context.Context, draft *Draft, body T) (authz.Resource, error)) Option {
	w := newWrite(apply, false)
	return func(o *routeOptions) { o.write = w }
}

// Parent says where a [Create] puts its resource, or where an [Update] moves it. from
// gives the parent's id, or "" if the request names none. load fetches it, as for [Load];
// if it returns an ID, that is the one which counts. A parent that is missing or another
// tenant's is not found.
//
// The route's function finds it in [Draft.Parents]. Each attribute that the policy's
// parents name for the resource must then agree with it. To put the resource there, a
// role or a delegation on an unrelated parent allows nothing.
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
// resource's attributes. On gRPC the function must call it; see grpcguard.Written.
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
