package main

import (
	"errors"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/sqlfilter"
	"github.com/usher-authz/usher/ginguard"
)

func TestAListHasWhatTheCallerMayRead(t *testing.T) {
	withTracker(t, func(s site) {
		for caller, ids := range map[string]string{"olga": "[1 2 3 4]", "tina": "[1 2 3 4]", "mia": "[1 2]", "rita": "[1 2]", "carl": "[2]"} {
			s.wantIDs(ids, caller, "GET /issues")
		}
		s.wantIDs("[1]", "rita", "GET /projects")
		s.want(403, "gus", "GET /issues")
		s.want(401, "nobody", "GET /issues")
		s.want(200, "rita", "GET /org", `"name":"Acme"`)
		s.want(403, "gus", "GET /org")

		s.client.Org = "globex"
		s.wantIDs("[5]", "gus", "GET /issues")
	})
}

func TestAnOrDoesNotEscapeTheFilter(t *testing.T) {
	withTracker(t, func(s site) {
		// No title has these names, so only the Or finds a row.
		s.wantIDs("[2 3 4]", "olga", "GET /issues?q=olga")
		s.wantIDs("[2]", "rita", "GET /issues?q=olga")
		s.wantIDs("[]", "olga", "GET /issues?q=gus")
	})
}

func TestAQueryWithNoGrantIsAnError(t *testing.T) {
	withTracker(t, func(s site) {
		for _, rows := range []any{&[]Project{}, &[]Issue{}, &[]Comment{}} {
			if err := s.app.db.Find(rows).Error; !errors.Is(err, gormfilter.ErrNotGranted) {
				t.Errorf("%T: got the error %v", rows, err)
			}
		}
	})
}

func TestAnIssueIsFoundOnlyBelowItsProject(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(200, "olga", "GET /projects/1/issues/1")
		missing := s.want(404, "olga", "GET /projects/1/issues/99")
		for _, path := range []string{"/projects/999/issues/1", "/projects/2/issues/1", "/projects/4/issues/5", "/projects/999/issues/1/comments"} {
			s.wantSame(missing, s.want(404, "olga", "GET "+path))
		}
		s.want(404, "olga", `PATCH /projects/999/issues/1 {"title":"New"}`)
		s.want(404, "olga", "DELETE /projects/999/issues/1")
		s.want(404, "olga", "DELETE /projects/999/comments/1")
	})
}

func TestAnAssociationThatWasNotPreloadedDoesNotLiftADeny(t *testing.T) {
	withTracker(t, func(s site) {
		var issue Issue
		s.check(s.unfiltered().Take(&issue, 4).Error) // its project is archived
		owner := authz.Subject{ID: "olga", Roles: []authz.Role{{Name: RoleOwner, Tenant: "acme"}}}
		request := authz.Request{Subject: owner, Action: ActionIssueEdit, Resource: s.app.issues.Resource(issue)}
		decision := s.app.config.Engine.Check(t.Context(), request)
		if decision.Allowed || !errors.Is(decision.Err(), authz.ErrNotLoaded) {
			t.Errorf("got %s, with the error %v", decision.Reason(), decision.Err())
		}
	})
}

func TestEachRowSaysWhatTheCallerMayDo(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(200, "olga", "GET /issues?q=logo", `"can":[]`) // archived
		s.want(200, "tina", "GET /issues?q=Typo", `"can":["issue:close"]`)

		// The policy reads the project for carl, who may not read it himself.
		for _, request := range []string{"GET /issues", "GET /projects/1/issues/2"} {
			answer := s.want(200, "carl", request, `"can":["issue:edit","issue:close","issue:move","issue:delete"]`)
			if strings.Contains(answer.Body, "Website") {
				t.Errorf("%s shows the project: %s", request, answer.Body)
			}
		}
	})
}

func TestVerifyFindsAForgottenGuardBelowAGroups(t *testing.T) {
	withTracker(t, func(s site) {
		app := gin.New()
		g := ginguard.New(s.app.config)
		o := g.Track(app).Group("/org", g.Require(ActionOrgRead, ResourceOrg))
		o.DELETE("/users/:user/roles/:role", handleRequest(s.app.takeRole))

		var found *guard.VerifyError
		if err := g.Verify(app); !errors.As(err, &found) || len(found.Problems) != 1 || found.Problems[0].Kind != guard.Unguarded {
			t.Errorf("got the error %v", err)
		}
	})
}

func TestStartUpFindsWhatTheModelLacks(t *testing.T) {
	original := policyYAML
	defer func() { policyYAML = original }()
	policyYAML = []byte(strings.Replace(string(original), "title: string", "title: string, secret: bool", 1) +
		"  - {effect: deny, roles: [reporter], actions: [issue:read], when: resource.secret == true}\n")

	err := run(t.Context(), t.Output(), false)
	if !errors.Is(err, sqlfilter.ErrUnmapped) || !strings.Contains(err.Error(), "secret") {
		t.Errorf("got the error %v", err)
	}
}
