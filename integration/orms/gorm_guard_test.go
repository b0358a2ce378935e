package orms_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"gorm.io/gorm/clause"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

type issueBody struct {
	Title string `json:"title"`
}

func TestAGuardsCreateAndUpdateReachTheDatabase(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		issues, projects := tr.issues, tr.projects
		create := guard.Create(func(_ context.Context, draft *guard.Draft, body issueBody) (authz.Resource, error) {
			project, _ := projects.Row(draft.Parents["project"])
			return issues.Resource(Issue{Org: project.Org, ProjectID: &project.ID, AuthorID: draft.Subject.ID, Title: body.Title}), nil
		})
		update := guard.Update(func(_ context.Context, draft *guard.Draft, body issueBody) (authz.Resource, error) {
			return issues.Edit(draft.Old, func(issue *Issue) { issue.Title = body.Title })
		})
		save := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			grant, _ := guard.From(r.Context())
			issue, _ := issues.Row(grant.Resource)
			respond(w, nil, tr.db.WithContext(r.Context()).Omit(clause.Associations).Save(&issue).Error)
		})
		id := guard.Param("id")
		mux := http.NewServeMux()
		mux.Handle("POST /projects/{id}", tr.guard.Require("issue:create", "issue", create, guard.Parent("project", id, projects.Load))(save))
		mux.Handle("POST /issues/{id}", tr.guard.Require("issue:update", "issue", guard.ID(id), guard.LoadWithID(issues.Load), update)(save))

		for path, want := range map[string]int{
			"/projects/1": http.StatusOK,
			"/projects/3": http.StatusNotFound,
			"/issues/1":   http.StatusOK,
			"/issues/3":   http.StatusForbidden,
			"/issues/5":   http.StatusForbidden,
		} {
			request := httptest.NewRequest(http.MethodPost, path, strings.NewReader(`{"title": "x"}`))
			request.Header.Set("Content-Type", "application/json")
			response := httptest.NewRecorder()
			mux.ServeHTTP(response, request)
			if response.Code != want {
				t.Errorf("%s: got %d, %s", path, response.Code, response.Body)
			}
		}
		wantIDs(t, "written", issuesWhere(t, tr.db, "title = 'x'"), nil, []uint{1, 7})
	})
}
