package roles

import (
	"github.com/usher-authz/usher/core/internal/value"
)

// OnResource is an assignment on one resource.
type OnResource[A Assignment] struct {
	Assignment A
	Type, ID   string
}

// OnResources indexes the roles that one subject holds on resources. It is immutable.
// The zero OnResources is empty.
type OnResources[A Assignment] struct {
	// types is scanned, since an application has few on which roles are held.
	types []OnType[A]
	// Custom lists, once each, the assignments whose names start with [CustomPrefix].
	Custom []A
	// Tenants lists, once each, the tenants in which there are roles.
	Tenants []string
}

// OnType is the roles that are held on resources of one type.
type OnType[A Assignment] struct {
	name string
	// ByID finds the assignments on a resource.
	ByID value.IDs[A]
	// Spreads has one entry for each distinct assignment.
	Spreads []Spread[A]
}

// Spread is one assignment, and the ids of all the resources on which it is held.
type Spread[A Assignment] struct {
	Assignment A
	IDs        []string
}

// IndexOnResources takes roles in which no type and no id is empty.
func IndexOnResources[A Assignment](held []OnResource[A]) OnResources[A] {
	type spreadKey struct {
		assignment   A
		resourceType string
	}
	var x OnResources[A]
	typePlaces := map[string]int{}
	spreadPlaces := map[spreadKey]int{}
	for _, role := range held {
		if _, isKnown := typePlaces[role.Type]; !isKnown {
			typePlaces[role.Type] = len(x.types)
			x.types = append(x.types, OnType[A]{name: role.Type})
		}
		onType := &x.types[typePlaces[role.Type]]
		onType.ByID.Add(role.ID, role.Assignment)

		key := spreadKey{role.Assignment, role.Type}
		if _, isKnown := spreadPlaces[key]; !isKnown {
			spreadPlaces[key] = len(onType.Spreads)
			onType.Spreads = append(onType.Spreads, Spread[A]{Assignment: role.Assignment})
		}
		spread := &onType.Spreads[spreadPlaces[key]]
		spread.IDs = append(spread.IDs, role.ID)
	}
	x.listTenantsAndCustom()
	return x
}

func (x *OnResources[A]) listTenantsAndCustom() {
	seenTenants := map[string]bool{"": true}
	seenCustom := map[A]bool{}
	for i := range x.types {
		for _, spread := range x.types[i].Spreads {
			a := assignment(spread.Assignment)
			if !seenTenants[a.Tenant] {
				seenTenants[a.Tenant] = true
				x.Tenants = append(x.Tenants, a.Tenant)
			}
			if IsCustom(a.Name) && !seenCustom[spread.Assignment] {
				seenCustom[spread.Assignment] = true
				x.Custom = append(x.Custom, spread.Assignment)
			}
		}
	}
}

// On returns the roles on resources of a type, or nil if there are none.
func (x *OnResources[A]) On(resourceType string) *OnType[A] {
	for i := range x.types {
		if x.types[i].name == resourceType {
			return &x.types[i]
		}
	}
	return nil
}
