package authz

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/ident"
	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/roles"
)

// ResourceRef names one resource.
type ResourceRef struct {
	Type string `json:"type"`
	ID   string `json:"id"`
}

// String returns the type and the id, as in "project 7".
func (r ResourceRef) String() string { return plain(r.Type) + " " + plain(r.ID) }

// fault says why r names no resource, or returns "".
func (r ResourceRef) fault() string {
	if fault := ident.Fault(r.Type); fault != "" {
		return "the resource's type " + fault
	}
	if pattern.HasWildcard(r.Type) {
		return fmt.Sprintf("the resource's type %.100q is a pattern, and must be a whole name", r.Type)
	}
	if fault := ident.Fault(r.ID); fault != "" {
		return "the resource's id " + fault
	}
	return ""
}

// ResourceRole is a role that a subject holds on one resource. In its tenant it counts
// for that resource, and for those that lie in it by [PolicySet.Parents], just as a
// [Role] does. With no Tenant it counts in every tenant, which suits only a service
// whose ids never repeat.
type ResourceRole struct {
	Name, Tenant string
	Resource     ResourceRef
	// Group, if set, is the group through which the role came. Only explanations read it.
	Group string
}

func (r ResourceRole) countsIn(tenant string) bool {
	return roles.CountsIn(Role{Name: r.Name, Tenant: r.Tenant}, tenant)
}

func (r ResourceRole) fault() string {
	if fault := ident.Fault(r.Name); fault != "" {
		return "its name " + fault
	}
	if fault := ident.Fault(r.Tenant); fault != "" && r.Tenant != "" {
		return "its tenant " + fault
	}
	return r.Resource.fault()
}

// ResourceRoles holds a subject's roles on resources, indexed so that a check does not
// slow down with their number. It is immutable, and safe for concurrent use: make it
// once, and keep it with the subject. A nil *ResourceRoles holds none.
type ResourceRoles struct {
	index roles.OnResources[Role]
	list  []ResourceRole
}

// NewResourceRoles indexes a copy of the roles, their strings included. It returns nil
// if there are none. A blank name, type or id is an error.
//
// Build the index once, and cache it with the subject.
func NewResourceRoles(list ...ResourceRole) (*ResourceRoles, error) {
	if len(list) == 0 {
		return nil, nil
	}
	list = cloneResourceRoles(list)
	held := make([]roles.OnResource[Role], len(list))
	for i, role := range list {
		if fault := role.fault(); fault != "" {
			return nil, fmt.Errorf("authz: role %.100q on %.100q %.100q: %s", role.Name, role.Resource.Type, role.Resource.ID, fault)
		}
		assignment := Role{Name: role.Name, Tenant: role.Tenant}
		held[i] = roles.OnResource[Role]{Assignment: assignment, Type: role.Resource.Type, ID: role.Resource.ID}
	}
	return &ResourceRoles{index: roles.IndexOnResources(held), list: list}, nil
}

// cloneResourceRoles copies the roles, and their strings into one buffer. A stack such as
// fiber overwrites the strings of a request when it ends, and the index outlives it.
func cloneResourceRoles(list []ResourceRole) []ResourceRole {
	list = slices.Clone(list)
	size := 0
	for i := range list {
		for _, text := range list[i].texts() {
			size += len(*text)
		}
	}
	var buffer strings.Builder
	buffer.Grow(size)
	for i := range list {
		for _, text := range list[i].texts() {
			start := buffer.Len()
			buffer.WriteString(*text)
			*text = buffer.String()[start:]
		}
	}
	return list
}

func (r *ResourceRole) texts() [5]*string {
	return [...]*string{&r.Name, &r.Tenant, &r.Resource.Type, &r.Resource.ID, &r.Group}
}

// All yields the roles, in the order in which they were given.
func (r *ResourceRoles) All() iter.Seq[ResourceRole] {
	if r == nil {
		return slices.Values([]ResourceRole(nil))
	}
	return slices.Values(r.list)
}

// tenants returns the tenants in which the roles are held, once each.
func (r *ResourceRoles) tenants() []string {
	if r == nil {
		return nil
	}
	return r.index.Tenants
}

// customIn returns the assignments that have a custom role's name, as roles.ByTenant.In does.
func (r *ResourceRoles) customIn(tenant string) [2][]Role {
	if r == nil {
		return [2][]Role{}
	}
	return r.index.Custom.In(tenant)
}

// eachTenant calls visit with each tenant in which the subject has a role, repeats
// included, until it returns false. In any other tenant, the same roles count as in none.
func (s *Subject) eachTenant(visit func(tenant string) bool) {
	for tenant := range roles.Tenants(s.Roles) {
		if !visit(tenant) {
			return
		}
	}
	for _, tenant := range s.ResourceRoles.tenants() {
		if !visit(tenant) {
			return
		}
	}
}

func (s *Subject) hasRoleInSomeTenant() bool {
	return roles.InSomeTenant(s.Roles) || s.ResourceRoles.tenants() != nil
}
