package guard

import (
	"fmt"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/value"
)

// Nested ties a part of the path to what the resource lies in, as the project in
// /projects/7/issues/1. A resource that lies elsewhere is not found. The policy's parents
// say which attribute to compare, and no parent is loaded. The route needs a loader, or
// [Create]. On an [Update], the resource must lie there before the change.
func Nested(parentType string, from Extractor) Option {
	need(parentType != "" && from != nil, "Nested needs a type and an extractor")
	return func(o *routeOptions) { o.nested = append(o.nested, parentRef{parentType, from}) }
}

// parentRef says where a request names a parent.
type parentRef struct {
	parentType string
	from       Extractor
}

// findNestedIDs returns the id that the request gives for each [Nested] option.
func (p *Pass) findNestedIDs() ([]string, error) {
	var ids []string
	for _, nested := range p.gate.nested {
		id, err := p.extract(nested.parentType, nested.from)
		if err != nil {
			return nil, err
		}
		if id == "" {
			return nil, fmt.Errorf("%w: the id of the %s is empty", ErrBadRequest, nested.parentType)
		}
		ids = append(ids, id)
	}
	return ids, nil
}

// checkNesting refuses a resource that does not lie where the request says.
func (p *Pass) checkNesting(known *knownActions, ids []string) error {
	for i, nested := range p.gate.nested {
		l, err := known.linkTo(p.gate.resourceType, nested.parentType)
		if err != nil {
			return err
		}
		found, err := l.follow(p.request.Resource)
		if err != nil {
			return err
		}
		if !hasID(found.ids, value.ID(ids[i])) {
			return fmt.Errorf("%w: the resource does not lie in %s %q", ErrNotFound, nested.parentType, ids[i])
		}
	}
	return nil
}

// lookUpLinks returns the links of the route's type and of each type that it lies in, or
// nil if the route follows none.
func (g *Gate) lookUpLinks(snapshot *authz.Engine) map[string][]link {
	if g.nested == nil && g.write == nil {
		return nil
	}
	links := map[string][]link{g.resourceType: linksOf(snapshot, g.resourceType)}
	for _, l := range links[g.resourceType] {
		links[l.Type] = linksOf(snapshot, l.Type)
	}
	return links
}
