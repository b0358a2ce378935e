package document

import (
	"cmp"
	"strconv"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/membership"
)

// This file reads the groups and the custom roles of data files and test files.

// Groups reads a list of groups. The result is nil only if n is. If the document has
// problems, it serves only for [Document.MemberOf].
func (d *Document) Groups(n *Node) *membership.Table {
	if n == nil {
		return nil
	}
	items := d.List(n)
	groups := make([]membership.Group, len(items))
	for i, item := range items {
		item = d.Object(item, "a group", "id", "tenant", "groups", "roles")
		groups[i] = membership.Group{ID: d.Name(d.Need(item, "id")), Tenant: d.Name(item.Get("tenant")), MemberOf: d.Names(item.Get("groups"))}
		groups[i].Roles, groups[i].ResourceRoles = d.roles(item.Get("roles"))
	}
	wasSound := len(d.problems) == 0
	table, faults := membership.New(groups)
	for _, fault := range faults {
		if wasSound { // else it may only follow from a name that could not be read
			d.Errorf(placeOfFault(items[fault.Group], fault), "%s", fault.Message)
		}
	}
	return table
}

func placeOfFault(group *Node, fault membership.Fault) *Node {
	switch fault.Key {
	case "groups":
		return group.Get("groups").Items()[fault.Item]
	case "roles", "resourceRoles":
		var ofThatKind []*Node // a file has both kinds in one list
		for _, role := range group.Get("roles").Items() {
			if (role.Get("resource") != nil) == (fault.Key == "resourceRoles") {
				ofThatKind = append(ofThatKind, role)
			}
		}
		return ofThatKind[fault.Item]
	default:
		return cmp.Or(group.Get(fault.Key), group)
	}
}

// MemberOf reads the groups of a subject, and makes sure that they can be expanded.
// groups is nil if the file has none.
func (d *Document) MemberOf(subject *Node, groups *membership.Table) []string {
	if own := subject.Get("attrs").Get(membership.Attribute); own != nil && groups != nil {
		d.ErrorAt(own, d.KeyPos(own), `the file has groups, so they fill the attribute "groups"; list them beside "attrs", or rename this attribute`)
	}
	list := subject.Get("groups")
	ids := d.Names(list)
	for i, id := range ids {
		if id != "" && !groups.Has(id) && !d.Full() {
			d.Errorf(list.Items()[i], "%s", groups.Unknown(id))
		}
	}
	if len(ids) > 0 && len(d.problems) == 0 {
		if err := groups.CheckSize(ids); err != nil {
			d.Errorf(list, "%v", err)
		}
	}
	return ids
}

// CustomRoles reads a list of definitions, and checks their form. It checks no base,
// since data must still load once a policy has withdrawn one.
func (d *Document) CustomRoles(n *Node) []authz.CustomRole {
	var list []authz.CustomRole
	seen := map[authz.Role]bool{}
	for _, item := range d.List(n) {
		if d.Full() {
			break
		}
		problemsBefore := len(d.problems)
		item = d.Object(item, "a custom role", "tenant", "name", "base", "actions")
		role := authz.CustomRole{
			Tenant:  d.Name(d.Need(item, "tenant")),
			Name:    d.Name(d.Need(item, "name")),
			Base:    d.Name(d.Need(item, "base")),
			Actions: d.Names(d.Need(item, "actions")),
		}
		list = append(list, role)
		if item == nil || len(d.problems) > problemsBefore {
			continue
		}
		for _, problem := range ProblemsOf(role.Validate()) {
			d.Errorf(item.follow(problem.Path), "%s", problem.Message)
		}
		key := authz.Role{Name: role.Name, Tenant: role.Tenant}
		if seen[key] {
			d.Errorf(item.Get("name"), "custom role %.100q is defined twice in tenant %.100q", role.Name, role.Tenant)
		}
		seen[key] = true
	}
	return list
}

// follow returns the node at the path of an [authz.Problem], or the last one on the way.
func (n *Node) follow(path []string) *Node {
	for _, step := range path {
		next := n.Get(step)
		if i, err := strconv.Atoi(step); err == nil && n.Kind() == List {
			next = n.At(i)
		}
		if next == nil {
			break
		}
		n = next
	}
	return n
}
