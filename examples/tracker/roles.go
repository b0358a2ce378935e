package main

import (
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
)

// subjectOf returns a user with their own roles, and those of their teams.
func subjectOf(user User) (authz.Subject, error) {
	var teams []directory.Group
	var teamIDs []string
	for _, team := range user.Teams {
		group := directory.Group{ID: fmt.Sprint(team.ID), Tenant: team.Org}
		group.Roles, group.ResourceRoles = rolesOf(team.Roles)
		teams = append(teams, group)
		teamIDs = append(teamIDs, group.ID)
	}
	groups, groupsErr := directory.NewGroups(teams)
	inOrgs, onResources := rolesOf(user.Roles)
	held, heldErr := authz.NewResourceRoles(onResources...)
	if err := errors.Join(groupsErr, heldErr); err != nil {
		return authz.Subject{}, err
	}
	return groups.Expand(authz.Subject{ID: user.ID, Roles: inOrgs, ResourceRoles: held}, teamIDs)
}

func rolesOf(assignments []Assignment) (inOrgs []authz.Role, onResources []authz.ResourceRole) {
	for _, a := range assignments {
		if a.OnType == ResourceOrg {
			inOrgs = append(inOrgs, authz.Role{Name: a.Role, Tenant: a.Org})
			continue
		}
		on := authz.ResourceRef{Type: a.OnType, ID: a.OnID}
		onResources = append(onResources, authz.ResourceRole{Name: a.Role, Tenant: a.Org, Resource: on})
	}
	return inOrgs, onResources
}

// findCustomRoles returns the definitions that a query selects.
func findCustomRoles(query *gorm.DB) ([]authz.CustomRole, error) {
	var rows []CustomRole
	if err := query.Find(&rows).Error; err != nil {
		return nil, err
	}
	var roles []authz.CustomRole
	for _, row := range rows {
		roles = append(roles, authz.CustomRole{Tenant: row.Org, Name: row.Name, Base: row.Base, Actions: row.Actions})
	}
	return roles, nil
}

// checkRoleChange refuses a change that gives more than the caller holds.
func checkRoleChange(grant guard.Grant, change authz.RoleChange) error {
	change.Loaded = []authz.Resource{grant.Resource} // so a role on a project counts for its issues
	err := grant.Engine().CheckRoleChange(grant.Subject, change)
	if err != nil && !errors.Is(err, authz.ErrDenied) {
		return fmt.Errorf("%w: %w", guard.ErrBadRequest, err) // such as a role that does not exist
	}
	return err
}
