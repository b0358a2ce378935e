package guard

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/value"
)

var (
	errForeignParent     = fmt.Errorf("%w: the parent is another tenant's", ErrNotFound)
	errParentHasNoTenant = errors.New("guard: the loader returned no Tenant, and the resource has one; return the parent's own, or declare the route Shared")
	errOtherPlace        = errors.New("a resource may be put only in what guard.Parent has loaded, and in all that this lies in, and never in itself")
)

// loadParents fills in Draft.Parents.
func (w *writing) loadParents() error {
	w.draft.Parents = make(map[string]authz.Resource, len(w.gate.parents))
	for _, source := range w.gate.parents {
		if _, err := w.known.linkTo(w.gate.resourceType, source.parentType); err != nil {
			return err
		}
		id, err := w.extract(source.parentType, source.from)
		if err != nil {
			return err
		}
		if id == "" {
			continue
		}
		parent, err := w.loadParent(source, id)
		if err != nil {
			return fmt.Errorf("parent %s: %w", source.parentType, err)
		}
		w.draft.Parents[source.parentType] = parent
	}
	return nil
}

func (w *writing) loadParent(source parentSource, id string) (authz.Resource, error) {
	parent, err := w.callLoader(source.load, Ref{Type: source.parentType, ID: id, Tenant: w.draft.Tenant})
	if err != nil {
		return authz.Resource{}, err
	}
	if areOtherTenants(cmp.Or(w.draft.Tenant, w.delegatedTenant()), parent.Tenant) {
		return authz.Resource{}, errForeignParent
	}
	parent.Type = source.parentType
	parent.ID = cmp.Or(parent.ID, id)
	return parent, nil
}

// checkParentsAreIn refuses a parent that is not known to be in the resource's tenant. On
// a route with no tenant, nothing else would notice a loader that leaves it out.
func (w *writing) checkParentsAreIn(tenant string) error {
	for _, parent := range w.draft.Parents {
		switch {
		case parent.Tenant == tenant:
		case parent.Tenant != "":
			return errForeignParent
		case !w.gate.shared:
			return fmt.Errorf("parent %s: %w", parent.Type, errParentHasNoTenant)
		}
	}
	return nil
}

// checkPlace refuses a resource whose ancestors are only the client's word.
func (w *writing) checkPlace() error {
	var wrong []string
	for _, l := range w.known.links[w.gate.resourceType] {
		claimed, isChecked := w.newPlace[l.Type]
		if !isChecked {
			continue
		}
		vouched, err := w.isVouchedFor(l.Type, claimed)
		if err != nil {
			return err
		}
		if !vouched {
			wrong = append(wrong, l.attribute)
		}
	}
	if wrong != nil {
		return forbiddenWrite(errOtherPlace, wrong...)
	}
	return nil
}

// isVouchedFor reports whether the resource may have these ancestors of one type.
func (w *writing) isVouchedFor(ancestorType string, claimed ancestors) (bool, error) {
	resource := w.request.Resource
	isChanged := w.changes(ancestorType)
	liesInItself := ancestorType == resource.Type && hasID(claimed.ids, value.ID(resource.ID))
	if isChanged && (liesInItself || w.isPinned(ancestorType)) {
		return false, nil
	}
	hasWitness := false
	for _, parent := range w.draft.Parents {
		if parent.Type != ancestorType && !w.liesIn(parent.Type, ancestorType) {
			continue
		}
		ids, err := w.ancestorsThrough(parent, ancestorType, claimed.isList)
		if err != nil || !sameIDs(claimed.ids, ids) {
			return false, err
		}
		hasWitness = true
	}
	if hasWitness || !isChanged {
		return true, nil
	}
	return len(claimed.ids) == 0 && w.mayLeave(ancestorType), nil
}

// ancestorsThrough returns the ancestors of one type that a resource has by lying in parent.
// Unless wantsAll, a parent of that type stands alone: one id names a folder, and not the
// folders around it.
func (w *writing) ancestorsThrough(parent authz.Resource, ancestorType string, wantsAll bool) ([]value.Value, error) {
	var ids []value.Value
	if parent.Type == ancestorType {
		ids = append(ids, value.ID(parent.ID))
		if !wantsAll || !w.liesIn(parent.Type, ancestorType) {
			return ids, nil
		}
	}
	l, err := w.known.linkTo(parent.Type, ancestorType)
	if err != nil {
		return nil, err
	}
	further, err := l.follow(parent)
	return append(ids, further.ids...), err
}

// isPinned reports whether the resource stays in something that was not loaded, and that
// itself lies in the type. A comment that stays in its issue cannot change its project.
func (w *writing) isPinned(ancestorType string) bool {
	for innerType, inner := range w.newPlace {
		_, isLoaded := w.draft.Parents[innerType]
		stays := len(inner.ids) > 0 && !w.changes(innerType)
		if stays && !isLoaded && w.liesIn(innerType, ancestorType) && !w.hasParentIn(innerType) {
			return true
		}
	}
	return false
}

// hasParentIn reports whether a loaded parent lies in the type, and so vouches for it. A
// type that may also lie in the parent's, as a folder in a folder, does not count.
func (w *writing) hasParentIn(ancestorType string) bool {
	for parentType := range w.draft.Parents {
		if w.liesIn(parentType, ancestorType) && !w.liesIn(ancestorType, parentType) {
			return true
		}
	}
	return false
}

// mayLeave reports whether the route moves resources between ancestors of the type.
func (w *writing) mayLeave(ancestorType string) bool {
	return slices.ContainsFunc(w.gate.parents, func(source parentSource) bool {
		return source.parentType == ancestorType || w.liesIn(source.parentType, ancestorType)
	})
}

func (w *writing) liesIn(innerType, outerType string) bool {
	return slices.ContainsFunc(w.known.links[innerType], func(l link) bool { return l.Type == outerType })
}

// changes reports whether the resource's ancestors of one type will differ from what they were.
func (w *writing) changes(ancestorType string) bool {
	return !sameIDs(w.newPlace[ancestorType].ids, w.oldPlace[ancestorType].ids)
}

// movedAttributes returns the attributes by which an update changes the resource's ancestors.
// A move writes them all, even if the body names none, or only the innermost.
func (w *writing) movedAttributes() []string {
	var moved []string
	for _, l := range w.known.links[w.gate.resourceType] {
		if w.gate.updates() && w.changes(l.Type) {
			moved = append(moved, l.attribute)
		}
	}
	return moved
}
