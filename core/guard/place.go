package guard

import (
	"fmt"
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/parents"
	"github.com/usher-authz/usher/core/internal/value"
)

// link ties a resource to a type that it lies in.
type link struct {
	parents.Link
	// attribute is the link's path, as the policy spells it.
	attribute string
}

// linksOf returns the links that the policy's parents give a type.
func linksOf(engine *authz.Engine, resourceType string) []link {
	declared := engine.Parents(resourceType)
	var links []link
	for _, parentType := range slices.Sorted(maps.Keys(declared)) {
		path, _ := parents.PathOf(declared[parentType]) // the engine has loaded it
		links = append(links, link{parents.Link{Type: parentType, Path: path}, declared[parentType]})
	}
	return links
}

// linkTo returns the link from a type to one that it lies in.
func (k *knownActions) linkTo(resourceType, parentType string) (link, error) {
	for _, l := range k.links[resourceType] {
		if l.Type == parentType {
			return l, nil
		}
	}
	return link{}, fmt.Errorf("guard: the policy's parents do not say that %q lies in %q", resourceType, parentType)
}

// ancestors are the ids to which one link of a resource leads. They are a copy, so they
// stay as they are if the resource changes.
type ancestors struct {
	ids    []value.Value
	isList bool
}

// follow reads the link from a resource. A null and an empty string lead nowhere.
func (l link) follow(resource authz.Resource) (ancestors, error) {
	var held value.Value
	switch l.Path.Root {
	case attrpath.ResourceID:
		held = value.ID(resource.ID)
	case attrpath.ResourceTenant:
		held = value.ID(resource.Tenant)
	default:
		held = value.Read(resource.Attrs, l.Path.Keys)
	}
	found := ancestors{ids: []value.Value{held}, isList: held.Kind == value.List}
	if found.isList {
		found.ids = make([]value.Value, held.Len())
		for i := range found.ids {
			found.ids[i] = held.Index(i)
		}
	}
	found.ids = slices.DeleteFunc(found.ids, func(id value.Value) bool {
		return id.Kind == value.Null || (id.Kind == value.String && id.Str() == "")
	})
	for _, id := range found.ids {
		if !isID(&id) {
			return ancestors{}, fmt.Errorf("guard: the attribute %q of a %q must name its %q, or be null, and is %s",
				l.attribute, resource.Type, l.Type, id.Kind)
		}
	}
	return found, nil
}

func isID(v *value.Value) bool {
	return v.Kind == value.String || v.Kind == value.Time || v.Kind.IsNumber()
}

func hasID(ids []value.Value, want value.Value) bool {
	return slices.ContainsFunc(ids, func(id value.Value) bool { return value.Equal(&id, &want) == value.True })
}

// sameIDs reports whether two lists have the same ids, in any order.
func sameIDs(a, b []value.Value) bool { return hasEachID(a, b) && hasEachID(b, a) }

func hasEachID(ids, wanted []value.Value) bool {
	return !slices.ContainsFunc(wanted, func(want value.Value) bool { return !hasID(ids, want) })
}

// place is where a resource lies: its ancestors, by their type.
type place map[string]ancestors

// placeOf leaves out a link that is the tenant, which is checked as such.
func placeOf(resource authz.Resource, links []link) (place, error) {
	found := make(place, len(links))
	for _, l := range links {
		if l.Path.Root == attrpath.ResourceTenant {
			continue
		}
		ancestors, err := l.follow(resource)
		if err != nil {
			return nil, err
		}
		found[l.Type] = ancestors
	}
	return found, nil
}

func (p place) equals(other place) bool {
	return maps.EqualFunc(p, other, func(a, b ancestors) bool { return sameIDs(a.ids, b.ids) })
}
