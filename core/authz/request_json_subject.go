package authz

import (
	"encoding/json"
	"strings"

	"github.com/usher-authz/usher/core/internal/ident"
)

// MarshalJSON writes id, type, roles, attrs and delegation, leaving out what is not set.
// Roles on resources are among the roles. Which groups gave a role is not written.
func (s Subject) MarshalJSON() ([]byte, error) {
	var held []json.Marshaler
	if s.Roles != nil {
		held = make([]json.Marshaler, 0, len(s.Roles))
	}
	for _, role := range s.Roles {
		held = append(held, role)
	}
	for role := range s.ResourceRoles.All() {
		held = append(held, role)
	}
	return json.Marshal(struct {
		ID         string           `json:"id,omitzero"`
		Type       string           `json:"type,omitzero"`
		Roles      []json.Marshaler `json:"roles,omitzero"`
		Attrs      any              `json:"attrs,omitzero"`
		Delegation *Delegation      `json:"delegation,omitzero"`
	}{s.ID, s.Type, held, nilIfEmpty(s.Attrs), s.Delegation})
}

// MarshalJSON writes a global role as its name, and any other as {"role", "tenant"}.
func (r Role) MarshalJSON() ([]byte, error) {
	if r.Tenant == "" {
		return json.Marshal(r.Name)
	}
	return json.Marshal(struct {
		Role   string `json:"role"`
		Tenant string `json:"tenant"`
	}{r.Name, r.Tenant})
}

// MarshalJSON writes role, resource and, if there is one, tenant.
func (r ResourceRole) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Role     string      `json:"role"`
		Tenant   string      `json:"tenant,omitzero"`
		Resource ResourceRef `json:"resource"`
	}{r.Name, r.Tenant, r.Resource})
}

// MarshalJSON writes scopes, tenant, resources and actor. A limit that is lifted is left
// out. A Delegation that a check would refuse as invalid is an error.
func (d Delegation) MarshalJSON() ([]byte, error) {
	if err := d.check(); err != nil {
		return nil, err
	}
	if !d.AnyScope && d.Scopes == nil {
		d.Scopes = []string{}
	}
	if !d.AnyResource && d.Resources == nil {
		d.Resources = []ResourceRef{}
	}
	return json.Marshal(struct {
		Scopes    []string      `json:"scopes,omitzero"`
		Tenant    string        `json:"tenant,omitzero"`
		Resources []ResourceRef `json:"resources,omitzero"`
		Actor     string        `json:"actor,omitzero"`
	}{d.Scopes, d.Tenant, d.Resources, d.Actor})
}

// UnmarshalJSON reads a subject as [Request.UnmarshalJSON] does.
func (s *Subject) UnmarshalJSON(data []byte) error { return unmarshal(data, s, (*jsonReader).subject) }

// UnmarshalJSON reads a name or {"role", "tenant"}. A blank or null tenant is an
// error, since it would make the role global by accident. So is a resource.
func (r *Role) UnmarshalJSON(data []byte) error { return unmarshal(data, r, (*jsonReader).role) }

// UnmarshalJSON reads what MarshalJSON writes, as strictly as [Role.UnmarshalJSON].
func (r *ResourceRole) UnmarshalJSON(data []byte) error {
	return unmarshal(data, r, (*jsonReader).resourceRole)
}

// UnmarshalJSON reads what MarshalJSON writes. Only a key that is left out lifts its
// limit: a null, a blank and an unknown key are errors.
func (d *Delegation) UnmarshalJSON(data []byte) error {
	return unmarshal(data, d, (*jsonReader).delegation)
}

func (r *jsonReader) subject(data any) Subject {
	m := r.object(data, "subject", "id", "type", "roles", "attrs", "delegation")
	s := Subject{ID: r.id(m["id"], "subject.id"), Type: r.text(m["type"], "subject.type"), Attrs: r.bag(m["attrs"], "subject.attrs")}
	switch roles := m["roles"].(type) {
	case nil:
	case []any:
		r.addRoles(&s, roles)
	default: // a single role stands for a list of one
		r.addRoles(&s, []any{roles})
	}
	if given, ok := m["delegation"]; ok {
		delegation := r.delegation(given)
		s.Delegation = &delegation
	}
	return s
}

func (r *jsonReader) addRoles(s *Subject, entries []any) {
	s.Roles = make([]Role, 0, len(entries))
	var onResources []ResourceRole
	for _, entry := range entries {
		m, _ := entry.(Attrs)
		if _, hasResource := m["resource"]; hasResource {
			onResources = append(onResources, r.resourceRole(entry))
		} else {
			s.Roles = append(s.Roles, r.role(entry))
		}
	}
	var err error
	s.ResourceRoles, err = NewResourceRoles(onResources...)
	if err != nil {
		r.fail("%w", err)
	}
}

func (r *jsonReader) role(data any) Role {
	if name, ok := data.(string); ok {
		return r.soundRole(Role{Name: name})
	}
	return r.roleIn(r.object(data, "a role that is not just a name", "role", "tenant"))
}

func (r *jsonReader) resourceRole(data any) ResourceRole {
	m := r.object(data, "a role on a resource", "role", "tenant", "resource")
	role := r.roleIn(m)
	return ResourceRole{Name: role.Name, Tenant: role.Tenant, Resource: r.resourceRef(m["resource"], "a role's resource")}
}

// roleIn reads the keys role and tenant.
func (r *jsonReader) roleIn(m Attrs) Role {
	role := Role{Name: r.text(m["role"], "role"), Tenant: r.id(m["tenant"], "a role's tenant")}
	if _, given := m["tenant"]; given && strings.TrimSpace(role.Tenant) == "" {
		r.fail("role %q has a blank tenant; leave the key out to hold the role in every tenant", role.Name)
	}
	return r.soundRole(role)
}

func (r *jsonReader) soundRole(role Role) Role {
	switch {
	case strings.TrimSpace(role.Name) == "":
		r.fail("a role has no name")
	case role.Name != strings.TrimSpace(role.Name) || role.Tenant != strings.TrimSpace(role.Tenant):
		r.fail("role %q or its tenant has spaces around it", role.Name)
	}
	return role
}

func (r *jsonReader) resourceRef(data any, what string) ResourceRef {
	m := r.object(data, what, "type", "id")
	ref := ResourceRef{Type: r.text(m["type"], "the type of "+what), ID: r.id(m["id"], "the id of "+what)}
	if fault := ref.fault(); fault != "" {
		r.fail("in %s, %s", what, fault)
	}
	return ref
}

func (r *jsonReader) delegation(data any) Delegation {
	if data == nil {
		r.fail("the delegation is null; leave the key out for a subject that has all of its rights")
	}
	m := r.object(data, "the delegation", "scopes", "tenant", "resources", "actor")
	scopes, hasScopes := m["scopes"]
	tenant, hasTenant := m["tenant"]
	resources, hasResources := m["resources"]
	actor, hasActor := m["actor"]

	d := Delegation{AnyScope: !hasScopes, AnyTenant: !hasTenant, AnyResource: !hasResources}
	if hasScopes {
		for _, scope := range r.list(scopes, "the delegation's scopes") {
			if scope == nil {
				r.fail("a scope of the delegation is null")
			}
			d.Scopes = append(d.Scopes, r.text(scope, "a scope of the delegation"))
		}
	}
	if hasTenant {
		d.Tenant = r.name(tenant, "the delegation's tenant")
	}
	if hasResources {
		for _, resource := range r.list(resources, "the delegation's resources") {
			d.Resources = append(d.Resources, r.resourceRef(resource, "a resource of the delegation"))
		}
	}
	if hasActor {
		d.Actor = r.name(actor, "the delegation's actor")
	}
	return d
}

// list reads a list, which may not be null.
func (r *jsonReader) list(data any, what string) []any {
	list, ok := data.([]any)
	if !ok {
		r.fail("%s must be a list; leave the key out to lift that limit", what)
	}
	return list
}

// name reads an id, which may not be null or blank.
func (r *jsonReader) name(data any, what string) string {
	name := r.id(data, what)
	if fault := ident.Fault(name); fault != "" {
		r.fail("%s %s", what, fault)
	}
	return name
}
