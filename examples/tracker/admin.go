package main

import (
	"context"
	"errors"
	"net/http"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// The tables in this file are not protected, so each query keeps within grant.Tenant itself.

func (t *tracker) getOrg(ctx context.Context, grant guard.Grant) (any, error) {
	var org Org
	err := t.db.WithContext(ctx).Take(&org, "id = ?", grant.Tenant).Error
	return org, err
}

// createKey need not check the scopes or the project, since they only take rights away.
func (t *tracker) createKey(ctx context.Context, grant guard.Grant, c *gin.Context) (any, error) {
	var body struct {
		Scopes    []string `json:"scopes"`
		ProjectID *int64   `json:"projectId"`
	}
	if err := bind(c, &body); err != nil {
		return nil, err
	}
	if len(body.Scopes) == 0 {
		return nil, clientError{http.StatusUnprocessableEntity, "A key needs scopes."}
	}
	key := Token{UserID: grant.Subject.ID, Org: grant.Tenant, Scopes: body.Scopes, ProjectID: body.ProjectID}
	secret, err := storeToken(t.db.WithContext(ctx), key)
	return gin.H{"key": secret}, err
}

// assignmentIn returns the role that a path names, on the resource that its guard has checked.
func assignmentIn(grant guard.Grant, c *gin.Context) Assignment {
	return Assignment{
		UserID: new(c.Param("user")), Role: c.Param("role"),
		Org: grant.Tenant, OnType: grant.Resource.Type, OnID: grant.Resource.ID,
	}
}

// matching selects the rows that equal an assignment, in its empty values too.
func matching(db *gorm.DB, a Assignment) *gorm.DB {
	return db.Where(&a, "UserID", "Role", "Org", "OnType", "OnID")
}

func (t *tracker) giveRole(ctx context.Context, grant guard.Grant, c *gin.Context) (any, error) {
	assignment := assignmentIn(grant, c)
	holder, err := subjectOf(User{Roles: []Assignment{assignment}})
	if err != nil {
		return nil, err
	}
	if err := checkRoleChange(grant, authz.RoleChange{Give: holder}); err != nil {
		return nil, err
	}
	db := t.db.WithContext(ctx)
	if err := db.Take(&User{}, "id = ?", assignment.UserID).Error; err != nil {
		return nil, err
	}
	return nil, matching(db, assignment).FirstOrCreate(&assignment).Error
}

// takeRole also asks whether the caller could give the role, so an admin cannot remove an owner.
func (t *tracker) takeRole(ctx context.Context, grant guard.Grant, c *gin.Context) (any, error) {
	assignment := assignmentIn(grant, c)
	holder, err := subjectOf(User{Roles: []Assignment{assignment}})
	if err != nil {
		return nil, err
	}
	if err := checkRoleChange(grant, authz.RoleChange{Give: holder, TakeAway: holder}); err != nil {
		return nil, err
	}
	return nil, matching(t.db.WithContext(ctx), assignment).Delete(&Assignment{}).Error
}

// addToTeam counts as giving all the roles of the team.
func (t *tracker) addToTeam(ctx context.Context, grant guard.Grant, c *gin.Context) (any, error) {
	db := t.db.WithContext(ctx)
	var team Team
	if err := db.Preload("Roles").Take(&team, "org = ? AND id = ?", grant.Tenant, c.Param("team")).Error; err != nil {
		return nil, err
	}
	member, err := subjectOf(User{Teams: []Team{team}})
	if err != nil {
		return nil, err
	}
	if err := checkRoleChange(grant, authz.RoleChange{Give: member, GroupTenant: team.Org}); err != nil {
		return nil, err
	}
	var user User
	if err := db.Take(&user, "id = ?", c.Param("user")).Error; err != nil {
		return nil, err
	}
	return nil, db.Model(&user).Omit("Teams.*").Association("Teams").Append(&team)
}

// defineRole makes or changes a custom role.
func (t *tracker) defineRole(ctx context.Context, grant guard.Grant, c *gin.Context) (any, error) {
	var body struct {
		Base    string   `json:"base"`
		Actions []string `json:"actions"`
	}
	if err := bind(c, &body); err != nil {
		return nil, err
	}
	role := authz.CustomRole{Tenant: grant.Tenant, Name: c.Param("role"), Base: body.Base, Actions: body.Actions}
	if err := grant.Engine().ValidateCustomRole(role); err != nil {
		return nil, clientError{http.StatusUnprocessableEntity, err.Error()}
	}

	t.defining.Lock()
	defer t.defining.Unlock()
	db := t.db.WithContext(context.WithoutCancel(ctx)) // what is stored must reach the engine, even if the client has gone
	others, err := findCustomRoles(db.Where("org = ? AND name <> ?", role.Tenant, role.Name))
	if err != nil {
		return nil, err
	}
	if len(others) >= maxCustomRoles {
		return nil, clientError{http.StatusUnprocessableEntity, "The organisation has too many custom roles."}
	}
	if err := checkDefinition(db, grant, role); err != nil {
		return nil, err
	}
	row := CustomRole{Org: role.Tenant, Name: role.Name, Base: role.Base, Actions: role.Actions}
	if err := db.Save(&row).Error; err != nil {
		return nil, err
	}
	return nil, t.config.Engine.SetCustomRoles(role.Tenant, append(others, role))
}

// checkDefinition also asks whether the caller could have made the definition that is
// replaced, so an admin cannot empty a role that only an owner may give.
func checkDefinition(db *gorm.DB, grant guard.Grant, role authz.CustomRole) error {
	replaced, err := findCustomRoles(db.Where("org = ? AND name = ?", role.Tenant, role.Name))
	if err != nil {
		return err
	}
	// Any other error means that there is none, or that the policy does not offer it.
	if err := checkRoleChange(grant, authz.RoleChange{Define: replaced}); errors.Is(err, authz.ErrDenied) {
		return err
	}
	return checkRoleChange(grant, authz.RoleChange{Define: []authz.CustomRole{role}})
}
