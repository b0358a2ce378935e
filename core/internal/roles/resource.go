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
	Custom ByTenant[A]
	// Tenants lists, once each, the tenants in which there are roles.
	Tenants []string
}

// OnType is the roles that are held on resources of one type.
type OnType[A Assignment] struct {
	name string
	// ByID finds the assignments on a resource.
	ByID value.IDs[A]
	// Spreads has one entry for each distinct assignment.
	Spreads ByTenant[Spread[A]]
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
	var spreads [][]Spread[A] // for each of x.types
	typePlaces := map[string]int{}
	spreadPlaces := map[spreadKey]int{}
	for _, role := range held {
		if _, isKnown := typePlaces[role.Type]; !isKnown {
			typePlaces[role.Type] = len(x.types)
			x.types = append(x.types, OnType[A]{name: role.Type})
			spreads = append(spreads, nil)
		}
		place := typePlaces[role.Type]
		x.types[place].ByID.Add(role.ID, role.Assignment)

		key := spreadKey{role.Assignment, role.Type}
		if _, isKnown := spreadPlaces[key]; !isKnown {
			spreadPlaces[key] = len(spreads[place])
			spreads[place] = append(spreads[place], Spread[A]{Assignment: role.Assignment})
		}
		spread := &spreads[place][spreadPlaces[key]]
		spread.IDs = append(spread.IDs, role.ID)
	}
	for i := range x.types {
		x.types[i].Spreads = FileByTenant(spreads[i], func(s Spread[A]) string { return TenantOf(s.Assignment) })
	}
	x.listTenantsAndCustom(spreads)
	return x
}

func (x *OnResources[A]) listTenantsAndCustom(spreads [][]Spread[A]) {
	var custom []A
	seenTenants := map[string]bool{"": true}
	seenCustom := map[A]bool{}
	for _, onType := range spreads {
		for _, spread := range onType {
			a := assignment(spread.Assignment)
			if !seenTenants[a.Tenant] {
				seenTenants[a.Tenant] = true
				x.Tenants = append(x.Tenants, a.Tenant)
			}
			if IsCustom(a.Name) && !seenCustom[spread.Assignment] {
				seenCustom[spread.Assignment] = true
				custom = append(custom, spread.Assignment)
			}
		}
	}
	x.Custom = FileByTenant(custom, TenantOf)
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
