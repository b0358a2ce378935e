package directory

import (
	"fmt"
	"iter"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/membership"
)

// Marshal returns f as a data file in YAML.
func (f *File) Marshal() ([]byte, error) {
	top := document.NewMap()
	top.Set("version", document.NewValue(1))
	if f.groups != nil {
		top.Set("groups", document.ListOf(f.groups.table.Groups(), groupNode))
	}
	if len(f.customRoles) > 0 {
		top.Set("customRoles", document.ListOf(f.customRoles, customRoleNode))
	}
	top.Set("subjects", document.ListOf(f.subjects, subjectNode))
	if len(f.resources) > 0 {
		top.Set("resources", document.ListOf(f.resources, resourceNode))
	}
	data, err := document.YAML(top)
	if err != nil {
		return nil, fmt.Errorf("directory: %w", err)
	}
	return data, nil
}

func groupNode(group membership.Group) document.Node {
	n := document.NewMap()
	n.SetText("id", group.ID)
	n.SetText("tenant", group.Tenant)
	n.SetNames("groups", group.MemberOf)
	if len(group.Roles) > 0 || len(group.ResourceRoles) > 0 {
		n.Set("roles", rolesNode(group.Roles, slices.Values(group.ResourceRoles)))
	}
	return n
}

func customRoleNode(role authz.CustomRole) document.Node {
	n := document.NewMap()
	n.SetText("tenant", role.Tenant)
	n.SetText("name", role.Name)
	n.SetText("base", role.Base)
	n.Set("actions", document.ListOf(role.Actions, document.NewText))
	return n
}

func subjectNode(m member) document.Node {
	n := document.NewMap()
	n.SetText("id", m.ID)
	n.SetText("type", m.Type)
	n.SetNames("groups", m.memberOf)
	if m.Roles != nil {
		n.Set("roles", rolesNode(m.Roles, m.ResourceRoles.All()))
	}
	return withAttrs(n, m.Attrs)
}

func rolesNode(roles []authz.Role, onResources iter.Seq[authz.ResourceRole]) document.Node {
	var items []document.Node
	for _, role := range roles {
		if role.Tenant == "" {
			items = append(items, document.NewText(role.Name))
		} else {
			items = append(items, roleNode(role.Name, role.Tenant))
		}
	}
	for role := range onResources {
		item := roleNode(role.Name, role.Tenant)
		item.Set("resource", resourceNode(authz.Resource{Type: role.Resource.Type, ID: role.Resource.ID}))
		items = append(items, item)
	}
	return document.NewList(items...)
}

func roleNode(name, tenant string) document.Node {
	n := document.NewMap()
	n.SetText("role", name)
	n.SetText("tenant", tenant)
	return n
}

func resourceNode(r authz.Resource) document.Node {
	n := document.NewMap()
	n.SetText("type", r.Type)
	n.SetText("id", r.ID)
	n.SetText("tenant", r.Tenant)
	return withAttrs(n, r.Attrs)
}

func withAttrs(n document.Node, attrs any) document.Node {
	if attrs != nil {
		n.Set("attrs", document.NewValue(attrs))
	}
	return n
}
