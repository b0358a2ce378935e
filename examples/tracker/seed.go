package main

import (
	"errors"

	"gorm.io/gorm"
)

// seed fills a new database, before its models are protected. It stands in for signing in
// too, and returns each user's session token.
func seed(db *gorm.DB) (map[string]string, error) {
	inAcme := func(role string) Assignment { return Assignment{Org: "acme", Role: role, OnType: ResourceOrg} }
	on := func(resourceType, id, role string) Assignment {
		return Assignment{Org: "acme", Role: role, OnType: resourceType, OnID: id}
	}
	teams := []Team{
		{ID: 1, Org: "acme", Name: "Web", Roles: []Assignment{on(ResourceProject, "1", RoleMaintainer)}},
		{ID: 2, Org: "acme", Name: "Founders", Roles: []Assignment{inAcme(RoleOwner)}},
		{ID: 3, Org: "globex", Name: "Lab"},
	}
	users := []User{
		{ID: "olga", Roles: []Assignment{inAcme(RoleOwner)}},
		{ID: "adam", Roles: []Assignment{inAcme(RoleAdmin)}},
		{ID: "mia", Roles: []Assignment{inAcme(RoleMember)}, Teams: []Team{{ID: 1}}},
		{ID: "rita", Roles: []Assignment{inAcme(RoleMember), on(ResourceProject, "1", RoleReporter)}},
		{ID: "tina", Roles: []Assignment{inAcme("custom:triager")}},
		{ID: "carl", Roles: []Assignment{on(ResourceIssue, "2", RoleMaintainer)}},
		{ID: "gus", Roles: []Assignment{{Org: "globex", Role: RoleOwner, OnType: ResourceOrg}}},
	}
	err := errors.Join(
		db.Create([]Org{{ID: "acme", Name: "Acme"}, {ID: "globex", Name: "Globex"}}).Error,
		db.Create([]Project{
			{ID: 1, Org: "acme", Name: "Website"},
			{ID: 2, Org: "acme", Name: "Payroll"},
			{ID: 3, Org: "acme", Name: "Old website", Archived: true},
			{ID: 4, Org: "globex", Name: "Rocket"},
		}).Error,
		db.Create([]Issue{
			{ID: 1, Org: "acme", ProjectID: 1, AuthorID: "rita", Title: "Typo"},
			{ID: 2, Org: "acme", ProjectID: 1, AuthorID: "olga", Title: "Slow page"},
			{ID: 3, Org: "acme", ProjectID: 2, AuthorID: "olga", Title: "Late pay"},
			{ID: 4, Org: "acme", ProjectID: 3, AuthorID: "olga", Title: "Old logo"},
			{ID: 5, Org: "globex", ProjectID: 4, AuthorID: "gus", Title: "Fuel leak"},
		}).Error,
		db.Create(&Comment{Org: "acme", IssueID: 2, AuthorID: "olga", Text: "Since Monday"}).Error,
		db.Create(&CustomRole{Org: "acme", Name: "custom:triager", Base: RoleMaintainer, Actions: []string{ActionIssueRead, ActionIssueClose}}).Error,
		db.Create(teams).Error,
		db.Create(users).Error,
	)
	if err != nil {
		return nil, err
	}
	sessions := map[string]string{}
	for _, user := range users {
		sessions[user.ID], err = storeToken(db, Token{UserID: user.ID, Session: true})
		if err != nil {
			return nil, err
		}
	}
	return sessions, nil
}
