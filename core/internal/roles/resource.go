package roles

import (
	"github.com/usher-authz/usher/core/internal/value"
)

// OnResources indexes the roles that one subject holds on resources. It is filled
// once, and is then safe to read from several goroutines. The zero OnResources is empty.
type OnResources[A Assignment] struct {
	byType map[string]*OnType[A]

	// Tenants lists, once each, the tenants in which there are roles.
	Tenants []string
	// Custom lists, once each, the assignments whose names start with [CustomPrefix].
	Custom []A

	seenTenants map[string]bool
	seenCustom  map[A]bool
}

// OnType is the roles that are held on resources of one type.
type OnType[A Assignment] struct {
	// Spreads has one entry for each distinct assignment.
	Spreads []Spread[A]
	places  map[A]int // in Spreads

	ids value.IDs
	// heldOn holds the assignments on each resource, by its place in ids.
	heldOn [][]A
}

// Spread is one assignment, and the ids of all the resources on which it is held.
type Spread[A Assignment] struct {
	Assignment A
	IDs        []string
}

// Add records a role on a resource.
func (x *OnResources[A]) Add(a A, resourceType, id string) {
	if x.byType == nil {
		x.byType = map[string]*OnType[A]{}
		x.seenTenants = map[string]bool{}
		x.seenCustom = map[A]bool{}
	}
	if x.byType[resourceType] == nil {
		x.byType[resourceType] = &OnType[A]{places: map[A]int{}}
	}
	x.byType[resourceType].add(a, id)

	tenant := assignment(a).Tenant
	if tenant != "" && !x.seenTenants[tenant] {
		x.seenTenants[tenant] = true
		x.Tenants = append(x.Tenants, tenant)
	}
	if IsCustom(assignment(a).Name) && !x.seenCustom[a] {
		x.seenCustom[a] = true
		x.Custom = append(x.Custom, a)
	}
}

func (t *OnType[A]) add(a A, id string) {
	place := t.ids.Add(id)
	if place == len(t.heldOn) {
		t.heldOn = append(t.heldOn, nil)
	}
	t.heldOn[place] = append(t.heldOn[place], a)

	spread, isKnown := t.places[a]
	if !isKnown {
		spread = len(t.Spreads)
		t.places[a] = spread
		t.Spreads = append(t.Spreads, Spread[A]{Assignment: a})
	}
	t.Spreads[spread].IDs = append(t.Spreads[spread].IDs, id)
}

// On returns the roles on resources of a type, or nil if there are none.
func (x *OnResources[A]) On(resourceType string) *OnType[A] { return x.byType[resourceType] }

// Find calls found with each assignment on the resources that v names, as an id or a
// list of ids. It reports false if it cannot tell of the others that they are not named.
func (t *OnType[A]) Find(v *value.Value, found func(A)) (ok bool) {
	return t.ids.Find(v, func(place int) {
		for _, a := range t.heldOn[place] {
			found(a)
		}
	})
}
