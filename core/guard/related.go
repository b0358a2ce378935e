package guard

import (
	"context"
	"errors"

	"github.com/usher-authz/usher/core/authz"
)

// relatedObject is what one [Related] option adds to a route.
type relatedObject struct {
	name string
	get  func(context.Context, Call, authz.Resource) (any, error)
	// withheld says that the route has dropped the loader or the id that came with
	// get. Given an empty resource, get might return an object that no deny rule
	// matches, so it is not called.
	withheld bool
}

// withholdRelated withholds the related objects that the route has so far.
func (o *routeOptions) withholdRelated() {
	for i := range o.related {
		o.related[i].withheld = true
	}
}

// unreadable stands in for a related object that is withheld. Every condition that
// reads it fails. Leaving the object out would not do: a lenient policy reads a
// missing object as null, and "is defined" skips it.
type unreadable struct{}

// MarshalText fails, which is how a value tells the engine that it cannot be read.
func (unreadable) MarshalText() ([]byte, error) {
	return nil, errors.New("guard: the related object needs a resource, and the route loads none")
}

// loadRelated gets the route's related objects, in the order of their options.
func (p *Pass) loadRelated() error {
	objects := make(authz.Attrs, len(p.gate.related))
	for _, related := range p.gate.related {
		if related.withheld {
			objects[related.name] = unreadable{}
			continue
		}
		object, err := related.get(p.callbackContext(), Call{p}, p.request.Resource)
		if err != nil || p.wantsMessage {
			return p.stepError(related.name, err)
		}
		objects[related.name] = p.keepValue(object)
	}
	p.request.Related = objects
	return nil
}
