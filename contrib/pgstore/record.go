package pgstore

import (
	"errors"
	"fmt"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// Record is a stored subject, with the assignments that have not expired, in
// order of tenant and role.
type Record struct {
	Profile
	// Assignments are the subject's own, and each holds across its tenant. They are not
	// all of its roles: to decide anything, use [Record.Subject].
	Assignments []Assignment `json:"assignments"`
	// OnResources are the subject's own roles on resources.
	OnResources []ResourceAssignment `json:"onResources,omitempty"`
	// MemberOf has the ids of the groups that the subject was added to.
	MemberOf []string `json:"memberOf,omitempty"`
	// Groups are those, and every group that they are in, by id. The records of a page
	// share them, so they are read-only. It is nil only if the store has never had a group.
	Groups []GroupRecord `json:"groups,omitzero"`
}

// GroupRecord is a stored group, with its own assignments that have not expired.
type GroupRecord struct {
	Group
	Assignments []Assignment         `json:"assignments,omitempty"`
	OnResources []ResourceAssignment `json:"onResources,omitempty"`
}

// Subject returns the record as an engine takes it, with the roles of its groups. If the
// record is unsound, as with a cycle of groups that plain SQL made, it returns a subject
// that is allowed nothing; [Store.Subject] says why. A record from [Store.Members] lacks
// other tenants' roles and groups, so decide by [Store.Subject] instead.
func (r Record) Subject() authz.Subject {
	// A subject that merely had no roles would have lost its bans.
	unsound := authz.Subject{ID: r.ID, Type: r.Type, Delegation: &authz.Delegation{}}
	groups, err := indexGroups(r.Groups)
	if err != nil {
		return unsound
	}
	subject, err := r.expand(groups)
	if err != nil {
		return unsound
	}
	return subject
}

// expand makes the subject. The groups are nil if the store has never had one.
func (r Record) expand(groups *directory.Groups) (authz.Subject, error) {
	onResources, err := authz.NewResourceRoles(resourceRolesOf(r.OnResources)...)
	if err != nil {
		return authz.Subject{}, fmt.Errorf("pgstore: the subject %.100q: %w", r.ID, err)
	}
	subject := authz.Subject{ID: r.ID, Type: r.Type, Roles: rolesOf(r.Assignments), ResourceRoles: onResources}
	if r.Attrs != nil {
		subject.Attrs = r.Attrs
	}
	if groups == nil && len(r.MemberOf) == 0 {
		return subject, nil
	}
	subject, err = groups.Expand(subject, r.MemberOf)
	if err != nil {
		return authz.Subject{}, fmt.Errorf("pgstore: %w", err)
	}
	return subject, nil
}

// indexGroups returns nil for nil records.
func indexGroups(records []GroupRecord) (*directory.Groups, error) {
	if records == nil {
		return nil, nil
	}
	list := make([]directory.Group, len(records))
	for i, g := range records {
		list[i] = directory.Group{
			ID: g.ID, Tenant: g.Tenant, MemberOf: g.MemberOf,
			Roles: rolesOf(g.Assignments), ResourceRoles: resourceRolesOf(g.OnResources),
		}
	}
	groups, err := directory.NewGroups(list)
	var invalid *authz.InvalidError
	if errors.As(err, &invalid) { // its paths are places in list, which mean nothing to the caller
		return nil, errors.New("pgstore: " + invalid.Problems[0].Message)
	}
	if err != nil {
		return nil, fmt.Errorf("pgstore: %w", err)
	}
	return groups, nil
}

func rolesOf(assignments []Assignment) []authz.Role {
	roles := make([]authz.Role, len(assignments))
	for i, a := range assignments {
		roles[i] = authz.Role{Name: a.Role, Tenant: a.Tenant}
	}
	return roles
}

func resourceRolesOf(assignments []ResourceAssignment) []authz.ResourceRole {
	roles := make([]authz.ResourceRole, len(assignments))
	for i, a := range assignments {
		roles[i] = a.role()
	}
	return roles
}
