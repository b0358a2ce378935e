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
	errNoAttrs     = errors.New("guard: the function of Create or Update returned no Attrs")
	errNoWrites    = errors.New("guard: the request has no JSON body, so the function of Create or Update must call Draft.Writes")
	errOtherTenant = errors.New("the function of Create or Update must return the tenant that the resource is in, and cannot change it")
	errOtherID     = errors.New("an Update cannot change the id")
	errUnsteady    = fmt.Errorf("%w: a condition denied the request, and then allowed it", ErrForbidden)
)

// writing is the state of a [Create] or an [Update] while it is judged.
//
// It asks the engine without an event until it knows the answer. So hooks hear of one
// decision, and never of an allow for a write that is then refused, unless a Go
// condition changes its answer on the way.
type writing struct {
	*Pass
	known *knownActions
	draft Draft
	// oldPlace and oldKeys are read before the route's function runs, which may change
	// the loaded resource in place.
	oldPlace place
	oldKeys  []value.Value
	newPlace place
	// permits holds what is permitted on each form of the resource.
	permits []authz.Fields
}

// prepareWrite leaves in p.request the resource as it will be, and refuses whatever a
// check of that alone would miss.
func (p *Pass) prepareWrite(known *knownActions, nestedIDs []string) error {
	w := &writing{Pass: p, known: known, draft: Draft{Call: Call{p}, Subject: p.request.Subject, Tenant: p.request.Tenant}}
	build, err := p.gate.write.read(p, &w.draft)
	if err != nil {
		return err
	}
	if p.gate.updates() {
		if err := w.admitOld(nestedIDs); err != nil {
			return err
		}
	}
	if err := w.loadParents(); err != nil {
		return err
	}
	if err := w.buildNew(build); err != nil {
		return err
	}
	if p.gate.creates() {
		if err := p.checkNesting(known, nestedIDs); err != nil {
			return err
		}
	}
	if err := w.admitNew(); err != nil {
		return err
	}
	return w.checkFields()
}

// admitOld loads and judges the resource as it was.
func (w *writing) admitOld(nestedIDs []string) (err error) {
	if err := w.fetch(w.known, nestedIDs); err != nil {
		return err
	}
	if err := w.admit(); err != nil {
		return err
	}
	old := w.request.Resource
	w.draft.Old = old
	w.draft.Tenant = cmp.Or(w.request.Tenant, old.Tenant)
	w.oldKeys = keysOf(old)
	w.oldPlace, err = placeOf(old, w.known.links[old.Type])
	return err
}

// admit judges the request as it stands. Only a denial gives an event.
func (w *writing) admit() error {
	fields := w.engine.Fields(w.callbackContext(), w.request)
	if fields.Decision().Allowed {
		w.permits = append(w.permits, fields)
		return nil
	}
	if err := w.decide(w.known.toCheck); err != nil {
		return err
	}
	w.decided = false
	return errUnsteady
}

// buildNew calls the route's function, and makes its result the request's resource.
func (w *writing) buildNew(build builder) error {
	resource, err := build(w.callbackContext())
	switch {
	case err != nil || w.wantsMessage:
		return w.stepError("write", err)
	case value.IsNil(resource.Attrs):
		return errNoAttrs
	case w.draft.written == nil:
		return errNoWrites
	}
	resource.Type = w.gate.resourceType
	resource.ID = w.keep(resource.ID)
	resource.Tenant = w.keep(resource.Tenant)
	if w.gate.creates() {
		err = w.checkNewNames(resource)
	} else {
		resource.ID = cmp.Or(resource.ID, w.request.Resource.ID)
		err = w.checkSameNames(resource)
	}
	if err != nil {
		return err
	}
	if err := w.checkParentsAreIn(resource.Tenant); err != nil {
		return err
	}
	w.request.Resource = resource
	return nil
}

// checkNewNames checks the id and the tenant of a resource that is to be created.
func (w *writing) checkNewNames(resource authz.Resource) error {
	fault := cmp.Or(nameFault(resource.ID), nameFault(resource.Tenant))
	if fault != "" {
		return fmt.Errorf("%w: the new resource's id or tenant %s", ErrBadRequest, fault)
	}
	// A resource with no tenant would belong to all, so not even a Shared route makes one
	// for a request that is in a tenant.
	if w.request.Tenant != "" && resource.Tenant != w.request.Tenant {
		return forbiddenWrite(errOtherTenant, "tenant")
	}
	return nil
}

// checkSameNames checks that an update keeps the id and the tenant.
func (w *writing) checkSameNames(resource authz.Resource) error {
	old := w.request.Resource
	if resource.Tenant != old.Tenant {
		return forbiddenWrite(errOtherTenant, "tenant")
	}
	if resource.ID != old.ID || !sameIDs(keysOf(resource), w.oldKeys) {
		return forbiddenWrite(errOtherID, "id")
	}
	return nil
}

// keyAttributes are where a row usually holds its own id.
var keyAttributes = value.Keys([]string{"id", "ID"})

// keysOf returns the id in a resource's attributes. A loader need not set Resource.ID,
// and a row that is saved with another id overwrites another row.
func keysOf(resource authz.Resource) []value.Value {
	var keys []value.Value
	for i := range keyAttributes {
		key := value.Read(resource.Attrs, keyAttributes[i:i+1])
		if isID(&key) {
			keys = append(keys, key)
		}
	}
	return keys
}

// admitNew judges the resource as it will be.
func (w *writing) admitNew() (err error) {
	resource := w.request.Resource
	w.newPlace, err = placeOf(resource, w.known.links[resource.Type])
	if err != nil {
		return err
	}
	if err := w.fetchRelated(); err != nil {
		return err
	}
	if err := w.admit(); err != nil {
		return err
	}
	if w.gate.creates() || !w.newPlace.equals(w.oldPlace) {
		if err := w.admitAsStranger(); err != nil {
			return err
		}
	}
	// This comes after the decision, or it would tell anyone where a parent lies.
	return w.checkPlace()
}

// checkFields refuses a field that some form of the resource does not permit.
func (w *writing) checkFields() error {
	var forbidden []string
	moved := w.movedAttributes()
	for _, fields := range w.permits {
		paths, err := fields.Forbidden(w.draft.written)
		if err != nil {
			return fmt.Errorf("what the request writes: %w", err)
		}
		forbidden = append(forbidden, paths...)
		forbidden = append(forbidden, slices.DeleteFunc(slices.Clone(moved), fields.Allows)...)
	}
	if len(forbidden) > 0 {
		return forbiddenWrite(errFieldRules, forbidden...)
	}
	return w.overdue()
}
