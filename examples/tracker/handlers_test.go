package main

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

// These tests call handlers with a real grant, and with no router, token or stored role.

func annWith(role string) authz.Subject {
	project1 := authz.ResourceRef{Type: ResourceProject, ID: "1"}
	return authz.Subject{ID: "ann", ResourceRoles: must(authz.NewResourceRoles(authz.ResourceRole{Name: role, Tenant: "acme", Resource: project1}))}
}

func TestFindIssuesHandler(t *testing.T) {
	withTracker(t, func(s site) {
		request := authz.Request{Subject: annWith(RoleMaintainer), Tenant: "acme", Action: ActionIssueRead, Resource: authz.Resource{Type: ResourceIssue}}
		ctx := guardtest.Context(t, s.app.config.Engine, request, guard.List())
		grant, _ := guard.From(ctx)

		found := must(s.app.findIssues(ctx, grant, "olga"))
		if len(found) != 1 || found[0].ID != 2 || !slices.Contains(found[0].Can, ActionIssueClose) {
			t.Errorf("got %+v", found)
		}
	})
}

func TestEditIssueHandler(t *testing.T) {
	withTracker(t, func(s site) {
		issue := must(s.app.issues.Load(t.Context(), guard.Ref{ID: "1"}))
		edited := must(s.app.issues.Edit(issue, func(issue *Issue) { issue.Title = "Typos" }))
		ctx := guardtest.Context(t, s.app.config.Engine, authz.Request{Subject: annWith(RoleMaintainer), Action: ActionIssueEdit, Resource: edited})

		response := httptest.NewRecorder()
		c, _ := gin.CreateTestContext(response)
		c.Request = httptest.NewRequestWithContext(ctx, http.MethodPatch, "/?close=true", nil)
		handleRequest(s.app.editIssue)(c)

		const want = `"title":"Typos","closed":true`
		if !strings.Contains(response.Body.String(), want) {
			t.Errorf("got %d %s", response.Code, response.Body)
		}
		s.want(200, "olga", "GET /projects/1/issues/1", want)
	})
}

func TestAHandlerBehindTheWrongGuardWritesNothing(t *testing.T) {
	withTracker(t, func(s site) {
		issue := must(s.app.issues.Load(t.Context(), guard.Ref{ID: "1"}))
		ctx := guardtest.Context(t, s.app.config.Engine, authz.Request{Subject: annWith(RoleReporter), Action: ActionIssueRead, Resource: issue})
		grant, _ := guard.From(ctx)

		if _, err := s.app.deleteIssue(ctx, grant); !errors.Is(err, gormfilter.ErrNotGranted) {
			t.Errorf("got the error %v", err)
		}
		s.want(200, "olga", "GET /projects/1/issues/1")
	})
}
