package guard

import (
	"context"
	"errors"
	"fmt"
	"strings"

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

// setWithheld withholds or supplies the related objects that the route has so far.
func (o *routeOptions) setWithheld(withheld bool) {
	for i := range o.related {
		o.related[i].withheld = withheld
	}
}

var errWithheld = errors.New("List or NoLoad has dropped a related object, since the route has no resource to give to its function")

// unreadable stands in for a related object that is withheld. Every condition that
// reads it fails. Leaving the object out would not do: a lenient policy reads a
// missing object as null, and "is defined" skips it.
type unreadable struct{}

// MarshalText fails, which is how a value tells the engine that it cannot be read.
func (unreadable) MarshalText() ([]byte, error) { return nil, errWithheld }

// explainWithheld adds the cure to a denial in which a condition failed on a withheld
// object. The engine says only which path it could not read.
func (p *Pass) explainWithheld(denial error) error {
	failures := p.decision.Err()
	if failures == nil {
		return denial
	}
	for _, related := range p.gate.related {
		if related.withheld && strings.Contains(failures.Error(), related.name) {
			return fmt.Errorf("%w; %w; if the function does not use the resource, add guard.Related(%q, …) after that option, "+
				"and if the object differs between the rows of a list, make it an attribute of the resource", denial, errWithheld, related.name)
		}
	}
	return denial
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
