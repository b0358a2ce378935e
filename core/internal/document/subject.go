package document

import (
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/pattern"
)

// This file reads what data files and test files say of a subject.

// SubjectRoles reads the roles that a subject holds: a list, or a single one, of names
// and {role, tenant, resource} maps. The first result is nil only if n is.
func (d *Document) SubjectRoles(n *Node) ([]authz.Role, *authz.ResourceRoles) {
	roles, onResources := d.roles(n)
	indexed, err := authz.NewResourceRoles(onResources...)
	if err != nil && len(d.problems) == 0 { // else reading has said it, with a better place
		d.Errorf(n, "%v", err)
	}
	return roles, indexed
}

func (d *Document) roles(n *Node) (roles []authz.Role, onResources []authz.ResourceRole) {
	if n == nil {
		return nil, nil
	}
	roles = []authz.Role{}
	for _, item := range d.Items(n) {
		role := d.role(item)
		if resource := item.Get("resource"); resource != nil {
			onResources = append(onResources, authz.ResourceRole{Name: role.Name, Tenant: role.Tenant, Resource: d.resourceRef(resource)})
		} else {
			roles = append(roles, role)
		}
	}
	return roles, onResources
}

func (d *Document) role(n *Node) authz.Role {
	if n.kind != Map {
		return authz.Role{Name: d.Name(n)}
	}
	d.Object(n, "a role", "role", "tenant", "resource")
	tenant := n.Get("tenant")
	if tenant != nil && tenant.kind <= Scalar && strings.TrimSpace(tenant.text) == "" {
		d.ErrorAt(tenant, d.KeyPos(tenant), "the tenant is blank; leave the key out to hold the role in every tenant")
	}
	return authz.Role{Name: d.Name(d.Need(n, "role")), Tenant: d.Name(tenant)}
}

func (d *Document) resourceRef(n *Node) authz.ResourceRef {
	if n.kind == Null {
		d.ErrorAt(n, d.KeyPos(n), "the resource is blank; write its type and its id, as in {type: project, id: 7}")
	}
	n = d.Object(n, "a resource", "type", "id")
	ref := authz.ResourceRef{Type: d.Name(d.Need(n, "type")), ID: d.Name(d.Need(n, "id"))}
	if pattern.HasWildcard(ref.Type) {
		d.Errorf(n.Get("type"), "the type %.100q is a pattern, and must be a whole name", ref.Type)
	}
	return ref
}

// Delegation reads {scopes, tenant, resources, actor}. Only a key that is left out lifts
// its limit. The result is nil only if n is.
func (d *Document) Delegation(n *Node) *authz.Delegation {
	if n == nil {
		return nil
	}
	n = d.Object(n, "a delegation", "scopes", "tenant", "resources", "actor")
	scopes, tenant, resources := n.Get("scopes"), n.Get("tenant"), n.Get("resources")
	delegation := &authz.Delegation{
		Scopes: d.Names(scopes), AnyScope: scopes == nil,
		Tenant: d.Name(tenant), AnyTenant: tenant == nil,
		AnyResource: resources == nil,
		Actor:       d.Name(n.Get("actor")),
	}
	for _, item := range d.Items(resources) {
		delegation.Resources = append(delegation.Resources, d.resourceRef(item))
	}
	return delegation
}
