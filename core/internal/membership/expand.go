package membership

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

// Attribute is the subject's attribute that lists its groups.
const Attribute = "groups"

// Expand returns the subject with the roles of the groups, and the value for its
// [Attribute]: the sorted ids of all the groups that it reaches. It changes nothing that
// the subject holds, and leaves its Attrs to the caller.
func (t *Table) Expand(subject authz.Subject, memberOf []string) (authz.Subject, []any, error) {
	reached, err := t.reach(memberOf)
	if err != nil {
		return authz.Subject{}, nil, err
	}
	subject.Roles, subject.RoleGroups = withRolesOf(reached, subject)
	subject.ResourceRoles, err = t.indexes.of(reached, subject.ResourceRoles)
	if err != nil {
		return authz.Subject{}, nil, err
	}
	ids := make([]any, len(reached))
	for i, group := range reached {
		ids[i] = group.ID
	}
	return subject, ids, nil
}

// CheckSize says whether a member of these known groups would be past a limit.
func (t *Table) CheckSize(memberOf []string) error {
	if len(t.groups) <= maxReached && t.roles <= maxRoles {
		return nil
	}
	_, err := t.reach(memberOf)
	return err
}

// reach returns the groups, and all that they are in, sorted by id.
func (t *Table) reach(memberOf []string) ([]*Group, error) {
	found := map[string]*Group{}
	roles := 0
	for waiting := slices.Clone(memberOf); len(waiting) > 0; waiting = waiting[1:] {
		id := waiting[0]
		if found[id] != nil {
			continue
		}
		if !t.Has(id) {
			return nil, errors.New(t.Unknown(id))
		}
		group := &t.groups[t.placeOf[id]]
		found[id] = group
		roles += len(group.Roles) + len(group.ResourceRoles)
		if len(found) > maxReached {
			return nil, fmt.Errorf("the subject is in more than %d groups, which is the limit", maxReached)
		}
		if roles > maxRoles {
			return nil, fmt.Errorf("the subject's groups give it more than %d roles, which is the limit", maxRoles)
		}
		waiting = append(waiting, group.MemberOf...)
	}
	reached := make([]*Group, 0, len(found))
	for _, id := range slices.Sorted(maps.Keys(found)) {
		reached = append(reached, found[id])
	}
	return reached, nil
}

// withRolesOf returns the subject's own roles and then the groups' others, once each,
// and through which groups each came.
func withRolesOf(groups []*Group, subject authz.Subject) ([]authz.Role, map[authz.Role][]string) {
	if !slices.ContainsFunc(groups, func(g *Group) bool { return len(g.Roles) > 0 }) {
		return slices.Clip(subject.Roles), subject.RoleGroups
	}
	roles := slices.Clone(subject.Roles)
	held := map[authz.Role]bool{}
	for _, role := range roles {
		held[role] = true
	}
	through := map[authz.Role][]string{}
	for role, ids := range subject.RoleGroups {
		through[role] = slices.Clone(ids)
	}
	for _, group := range groups {
		for _, role := range group.Roles {
			if !held[role] {
				held[role] = true
				roles = append(roles, role)
			}
			ids := through[role]
			if len(ids) == 0 || ids[len(ids)-1] != group.ID {
				through[role] = append(ids, group.ID)
			}
		}
	}
	return slices.Clip(roles), through
}
