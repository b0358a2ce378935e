package directory

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/membership"
)

// Group gives its roles to its members, which are subjects and other groups.
type Group struct {
	// ID is unique across tenants. So use your own key, and never a name that a tenant chose.
	ID string
	// Tenant, if set, must also be the tenant of each of the group's roles, and of each
	// group that it is in.
	Tenant string
	// MemberOf holds the ids of the groups that this group is a member of.
	MemberOf []string

	Roles         []authz.Role
	ResourceRoles []authz.ResourceRole
}

// Groups turns memberships into roles, since the engine knows only roles. It never
// changes, and is safe for concurrent use. Make it once, and again when a group changes.
// A nil *Groups has no groups.
type Groups struct {
	table *membership.Table
}

// NewGroups checks the groups, and keeps a copy. The list may be a part of all that
// you have, as long as it has every group that one of them is in.
//
// The error is an [*authz.InvalidError]. It reports blank names, an id that is listed
// twice, an unknown group, a role or a group outside the group's tenant, a cycle, and a
// chain of more than 32 groups.
func NewGroups(groups []Group) (*Groups, error) {
	list := make([]membership.Group, len(groups))
	for i, group := range groups {
		list[i] = membership.Group(group)
	}
	table, faults := membership.New(list)
	if len(faults) == 0 {
		return &Groups{table: table}, nil
	}
	problems := make([]authz.Problem, len(faults))
	for i, fault := range faults {
		problems[i] = authz.Problem{Path: []string{"groups", strconv.Itoa(fault.Group), fault.Key}, Message: fault.Message}
	}
	return nil, document.Join(problems)
}

// Expand returns the subject as a member of the groups in memberOf, and of all that
// those are in. It adds their roles to the subject's own, notes for Explain which group
// gave each, and sets the attribute "groups" to the sorted ids, also if there are none.
// The subject's Attrs are then an [authz.Attrs], or an [authz.Getter] if they were one.
//
// It is an error if a group is unknown, if the subject has an attribute "groups" of its
// own, if it would be in more than 10,000 groups, or if they give it more than 100,000
// roles. With an error the subject is zero.
//
// Expand changes nothing that it is given. The result shares memory with other results
// and is read-only: members of the same groups share one index of roles on resources,
// unless they have such roles of their own.
//
// A member with its own roles on resources needs its own index, as large as its groups'. So if
// a group has thousands of such roles, give its members their other roles through groups too,
// or keep the [Cache] small. Groups remembers indexes of up to 200,000 roles in all.
func (g *Groups) Expand(subject authz.Subject, memberOf []string) (authz.Subject, error) {
	table := new(membership.Table)
	if g != nil && g.table != nil {
		table = g.table
	}
	expanded, ids, err := table.Expand(subject, memberOf)
	if err == nil {
		expanded.Attrs, err = withGroupsAttribute(subject.Attrs, ids)
	}
	if err != nil {
		return authz.Subject{}, fmt.Errorf("directory: the groups of %.100q: %w", subject.ID, err)
	}
	return expanded, nil
}

func withGroupsAttribute(attrs any, ids []any) (any, error) {
	names := []string{membership.Attribute}
	own, err := pickAttrs(attrs, names)
	if err != nil {
		return nil, err
	}
	if len(own) > 0 {
		return nil, errors.New(`the subject has an attribute "groups" of its own`)
	}
	return keepAttrs(attrs, authz.Attrs{membership.Attribute: ids}, names)
}
