package guard

import (
	"context"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
)

// Option describes a route. Options apply in order, so a route's own override
// those of its group. A nil argument panics when the option is made.
type Option func(*routeOptions)

// routeOptions is what a route's options have set.
type routeOptions struct {
	id   Extractor
	load loader
	// loadsID says that the loader gives the id as it is stored.
	loadsID bool
	env     []envValue
	related []relatedObject
	nested  []parentRef
	write   *write
	parents []parentSource

	// Each of these says that the route has the option of that name.
	list, noLoad, tenantless, shared, firstMessage bool
}

// fetches reports whether the route has work to do between the early refusal and the decision.
func (o *routeOptions) fetches() bool { return o.load != nil || o.related != nil || o.write != nil }

// envValue is what one [Env] option adds to a route.
type envValue struct {
	name string
	get  func(context.Context, Call) (any, error)
}

// Ref says which resource a loader is to fetch.
type Ref struct {
	// Type and ID are the route's. ID is empty on a route without [ID].
	Type, ID string
	// Tenant is the one that the client named, which proves nothing. Search within
	// it if you like, but return the tenant that is stored with the resource.
	Tenant string
}

// ID says where the resource's id is. An id that is empty, is not printable
// UTF-8, has a dot segment or is longer than 1024 bytes is a bad request.
// Handlers should use the checked id, Grant.Resource.ID.
func ID(from Extractor) Option {
	need(from != nil, "the extractor of ID is nil")
	return func(o *routeOptions) { o.id = from }
}

// Load fetches the resource, so that rules can read its attributes and its
// tenant is checked. It returns [ErrNotFound] if there is none. It is not called
// for a subject whom no rule could allow. The route's type and id override those
// that it returns; see [LoadWithID] for the stored id.
func Load(load func(ctx context.Context, ref Ref) (authz.Resource, error)) Option {
	need(load != nil, "the loader is nil")
	return func(o *routeOptions) { o.setLoader(load, false) }
}

// LoadWithID is [Load] for a database that finds one row by several spellings, such
// as "007" for 7 or "ABC" for "abc". The loader must return the id as it is stored.
// Rules, hooks and the grant then see that id, so a client cannot avoid a rule by
// using another spelling. If the loader returns no id, the answer is 500.
func LoadWithID(load func(ctx context.Context, ref Ref) (authz.Resource, error)) Option {
	need(load != nil, "the loader is nil")
	return func(o *routeOptions) { o.setLoader(load, true) }
}

func (o *routeOptions) setLoader(load loader, loadsID bool) {
	o.load = load
	o.loadsID = loadsID
	o.noLoad = false
	o.setWithheld(false) // related objects have a resource again
}

// NoLoad declares that there is nothing to load; for a route that creates, see [Create].
// It drops the loader and the [Nested] of a group, and keeps Verify from reporting rules
// that read the resource. The conditions of such rules still fail. If it drops a loader,
// it drops the [Related] objects before it too.
func NoLoad() Option {
	return func(o *routeOptions) {
		if o.load != nil {
			o.setWithheld(true)
		}
		o.load = nil
		o.loadsID = false
		o.nested = nil
		o.noLoad = true
	}
}

// List declares a route that lists resources. It is refused if no resource could
// be allowed; otherwise the handler must apply Grant.Filter. It drops the [ID], the
// loader and the [Nested] of a group and, if there was an id or a loader, the [Related]
// objects before it.
func List() Option {
	return func(o *routeOptions) {
		if o.load != nil || o.id != nil {
			o.setWithheld(true)
		}
		o.id = nil
		o.load = nil
		o.loadsID = false
		o.nested = nil
		o.list = true
	}
}

// Tenantless declares that the route acts in no tenant: [Config.Tenant] is not
// called. A loaded resource's own tenant still decides which roles count.
func Tenantless() Option { return func(o *routeOptions) { o.tenantless = true } }

// Shared declares that the route's resources may have no tenant, and then belong
// to all. The request still needs a tenant, and a resource that has another stays
// out of reach.
func Shared() Option { return func(o *routeOptions) { o.shared = true } }

// Env adds env.NAME, or replaces a default of that name. get runs before the
// early refusal, and its error refuses the request.
func Env(name string, get func(ctx context.Context, call Call) (any, error)) Option {
	need(name != "" && get != nil, "Env needs a name and a function")
	return func(o *routeOptions) {
		o.env = slices.DeleteFunc(o.env, func(earlier envValue) bool { return earlier.name == name })
		o.env = append(o.env, envValue{name: name, get: get})
	}
}

// Related adds an object that conditions read as NAME.X. get runs after the
// loader, and its error refuses the request.
//
// On a route with no loader, get is given a resource with no attributes, and must
// return an error if it needs them. Conditions that read an object which [List] or
// [NoLoad] has dropped fail, also in a lenient policy. If the object does not depend
// on the resource, add it again after that option. If it differs between the rows of a
// list, make it an attribute of the resource, which a filter can test.
//
// In place of a dropped object, a Go condition finds a value of another type. It must
// return an error for that value.
func Related(name string, get func(ctx context.Context, call Call, resource authz.Resource) (any, error)) Option {
	need(name != "" && get != nil, "Related needs a name and a function")
	path, err := attrpath.Parse(cond.JoinPath(name, "key"))
	need(err == nil && path.Root == attrpath.Related, fmt.Sprintf("%q is reserved, and cannot name a related object", name))
	return func(o *routeOptions) {
		o.related = slices.DeleteFunc(o.related, func(earlier relatedObject) bool { return earlier.name == name })
		o.related = append(o.related, relatedObject{name: name, get: get})
	}
}
