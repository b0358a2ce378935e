package authz

// Attrs is the plainest attribute bag. Wherever a request takes attributes as
// any, they may also be another string-keyed map, a struct or a pointer to one
// (read by its json tags), or a [Getter].
type Attrs = map[string]any

// Getter is an attribute bag that is read without reflection. To keep a check
// free of allocations, return a pointer to a field rather than its value.
type Getter interface {
	// Attr returns the named attribute, and whether there is one. It must be
	// safe for concurrent use. A panic fails the condition.
	Attr(name string) (value any, ok bool)
}

// Role is a role that a subject holds. With no Tenant it is held in every
// tenant.
type Role struct{ Name, Tenant string }

// Subject is who asks.
type Subject struct {
	ID, Type string
	// Roles are held across a tenant, or across all.
	Roles []Role
	Attrs any

	// ResourceRoles are held on single resources. See [NewResourceRoles].
	ResourceRoles *ResourceRoles
	// Delegation, if set, limits the subject to a part of its rights.
	Delegation *Delegation
	// RoleGroups names the groups through which some of Roles came. It gives no role,
	// and only explanations read it.
	RoleGroups map[Role][]string
}

// Resource is what is asked about. Nil Attrs (a nil map or pointer too) mean
// that it was not loaded, and a condition that reads an attribute then fails.
type Resource struct {
	Type, ID, Tenant string
	Attrs            any
}

// Request asks whether a subject may take an action on a resource. The engine
// never changes it.
type Request struct {
	Subject  Subject
	Action   string
	Resource Resource
	// Tenant is where the action happens. If empty, it is the resource's.
	Tenant string
	// Env holds what conditions read as env.X.
	Env any
	// Related holds other objects that conditions name, by their root.
	Related Attrs
}
