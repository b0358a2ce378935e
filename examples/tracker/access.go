package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"strings"

	"gorm.io/gorm"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/audit"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/policyfile"
)

//go:generate go run ../../cmd/usher gen policy.yaml --out policy_gen.go
//go:generate go run ../../cmd/usher gen policy.yaml --out web/policy.ts

//go:embed policy.yaml
var policyYAML []byte

// setUpAccess makes the one configuration that HTTP and MCP share, and protects the models.
// From then on, a query on one of them is an error unless its context has a grant.
func (t *tracker) setUpAccess(ctx context.Context, auditLog *audit.Log) error {
	policy, err := policyfile.Parse("policy.yaml", policyYAML)
	if err != nil {
		return err
	}
	engine, err := authz.New(policy)
	if err != nil {
		return err
	}
	engine.OnDecision(auditLog.Decision)
	t.config = guard.Config{
		Engine:       engine,
		Subject:      t.authenticate,
		Tenant:       guard.Header("X-Org"), // only picks which of the caller's roles count
		OnRefusal:    auditLog.Refusal,
		StrictVerify: true,
	}

	var projectsErr, issuesErr, commentsErr error
	t.projects, projectsErr = gormfilter.Protect[Project](t.db, engine, gormfilter.Config{
		Type: ResourceProject, Tenant: "Org", Update: []string{ActionProjectArchive},
	})
	t.issues, issuesErr = gormfilter.Protect[Issue](t.db, engine, gormfilter.Config{
		Type: ResourceIssue, Tenant: "Org", Update: []string{ActionIssueEdit, ActionIssueClose, ActionIssueMove},
	})
	t.comments, commentsErr = gormfilter.Protect[Comment](t.db, engine, gormfilter.Config{
		Type: ResourceComment, Tenant: "Org", Read: ActionCommentRead,
	})
	customRoles, rolesErr := findCustomRoles(t.db.WithContext(ctx))
	if err := errors.Join(projectsErr, issuesErr, commentsErr, rolesErr); err != nil {
		return err
	}
	return errors.Join(
		t.projects.Covers(ActionProjectRead),
		t.issues.Covers(ActionIssueRead, ActionIssueClose),
		t.comments.Covers(ActionCommentRead),
		engine.ReplaceCustomRoles(customRoles),
	)
}

// authenticate returns the caller, with the roles that are stored at this moment. An API key
// has its owner's roles, within limits. So it loses a right when its owner does.
func (t *tracker) authenticate(ctx context.Context, call guard.Call) (authz.Subject, error) {
	header, err := call.Header("Authorization")
	if err != nil {
		return authz.Subject{}, err
	}
	token, err := findToken(t.db.WithContext(ctx), strings.TrimPrefix(header, "Bearer "))
	if errors.Is(err, gorm.ErrRecordNotFound) {
		return authz.Subject{}, guard.ErrUnauthenticated
	}
	if err != nil {
		return authz.Subject{}, err
	}
	subject, err := subjectOf(token.User)
	if !token.Session {
		subject.Delegation = limitsOf(token)
	}
	return subject, err
}

func limitsOf(key Token) *authz.Delegation {
	if key.ProjectID == nil {
		return &authz.Delegation{Tenant: key.Org, Scopes: key.Scopes, AnyResource: true}
	}
	project := authz.ResourceRef{Type: ResourceProject, ID: fmt.Sprint(*key.ProjectID)}
	return &authz.Delegation{Tenant: key.Org, Scopes: key.Scopes, Resources: []authz.ResourceRef{project}}
}
