package main

import (
	"crypto/rand"
	"crypto/sha256"
	"time"

	"github.com/glebarez/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"
)

// Org is an organisation. The policy calls it a tenant.
type Org struct {
	ID   string `json:"id"`
	Name string `json:"name"`
}

// Project holds issues. Here and below, the json tags are the names that the policy reads.
type Project struct {
	ID       int64  `json:"id"`
	Org      string `json:"-" gorm:"index"`
	Name     string `json:"name"`
	Archived bool   `json:"archived"`
}

// Issue lies in a project.
type Issue struct {
	ID        int64    `json:"id"`
	Org       string   `json:"-" gorm:"index"`
	ProjectID int64    `json:"projectId" gorm:"index"`
	Project   *Project `json:"project,omitempty"`
	AuthorID  string   `json:"authorId"`
	Title     string   `json:"title"`
	Closed    bool     `json:"closed"`
	Locked    bool     `json:"locked"`
	// Version counts the writes, so that a write cannot undo one that it has not seen.
	Version int64 `json:"-"`
}

// Comment lies in an issue, and so in that issue's project.
type Comment struct {
	ID       int64  `json:"id"`
	Org      string `json:"-" gorm:"index"`
	IssueID  int64  `json:"issueId" gorm:"index"`
	Issue    *Issue `json:"issue,omitempty" gorm:"constraint:OnDelete:CASCADE"`
	AuthorID string `json:"authorId"`
	Text     string `json:"text"`
}

// User may have roles in several organisations.
type User struct {
	ID    string
	Roles []Assignment
	Teams []Team `gorm:"many2many:memberships"`
}

// Team gives its roles to its members.
type Team struct {
	ID    int64
	Org   string
	Name  string
	Roles []Assignment
}

// Assignment gives a role to a user or to a team.
type Assignment struct {
	ID     int64
	UserID *string `gorm:"index"`
	TeamID *int64  `gorm:"index"`
	Org    string
	Role   string
	// OnType is "org", "project" or "issue". For "org", OnID is empty.
	OnType, OnID string
}

// CustomRole is a role that an organisation has defined for itself.
type CustomRole struct {
	Org     string `gorm:"primaryKey"`
	Name    string `gorm:"primaryKey"`
	Base    string
	Actions []string `gorm:"serializer:json"`
}

// Token is an API key or, if Session is set, what a user gets for signing in.
type Token struct {
	Hash    []byte `gorm:"primaryKey"`
	UserID  string
	User    User `gorm:"constraint:OnDelete:CASCADE"`
	Expires time.Time
	Session bool

	// These limit an API key. With no ProjectID, it is for every project.
	Org       string
	Scopes    []string `gorm:"serializer:json"`
	ProjectID *int64
}

// storeToken returns the token's secret. Only its hash is stored, so it can be shown only once.
func storeToken(db *gorm.DB, token Token) (string, error) {
	secret := "trk_" + rand.Text()
	token.Hash = hashOf(secret)
	token.Expires = time.Now().UTC().AddDate(0, 0, 30)
	return secret, db.Omit("User").Create(&token).Error
}

// findToken returns a token that has not expired, with its user's roles and teams.
func findToken(db *gorm.DB, secret string) (Token, error) {
	var token Token
	withRoles := db.Preload("User.Roles").Preload("User.Teams.Roles")
	err := withRoles.Take(&token, "hash = ? AND expires > ?", hashOf(secret), time.Now().UTC()).Error
	return token, err
}

// hashOf needs no salt, since a secret is long and random.
func hashOf(secret string) []byte {
	hash := sha256.Sum256([]byte(secret))
	return hash[:]
}

func openDatabase(path string) (*gorm.DB, error) {
	const options = "?_txlock=immediate&_pragma=busy_timeout(5000)&_pragma=foreign_keys(1)&_pragma=journal_mode(wal)&_pragma=synchronous(normal)"
	db, err := gorm.Open(sqlite.Open(path+options), &gorm.Config{Logger: logger.Discard})
	if err != nil {
		return nil, err
	}
	return db, db.AutoMigrate(&Org{}, &Project{}, &Issue{}, &Comment{}, &User{}, &Team{}, &Assignment{}, &CustomRole{}, &Token{})
}
