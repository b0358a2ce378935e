package orms_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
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

func TestTheIDOfANewRowOpensNoStoredRow(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db *gorm.DB) {
		engine := engineOf(t, `{version: 1, rules: [{effect: allow, actions: [read, write, import], when: resource.name == subject.id}]}`)
		write := []string{"write"}
		config := gormfilter.Config{Type: "label", NoTenant: true, Read: "read", Create: write, Update: write, Delete: write}
		labels, err := gormfilter.Protect[Label](db, engine, config)
		must(t, err)
		all := db.WithContext(gormfilter.Unfiltered(t.Context()))
		must(t, all.AutoMigrate(&Label{}))
		must(t, all.Create(&Label{ID: 1, Name: "bob"}).Error)
		creating := func(action string, id uint) *gorm.DB {
			create := guard.Create(func(context.Context, *guard.Draft, struct{}) (authz.Resource, error) {
				return labels.Resource(Label{ID: id, Name: "ann"}), nil
			})
			return db.WithContext(tracker{guard: guardForAnn(engine)}.granted(t, action, "label", create, guard.Tenantless()))
		}

		wantRefusal(t, "Save", creating("write", 1).Save(&Label{ID: 1, Name: "ann"}).Error)
		wantRefusal(t, "Delete", creating("write", 1).Delete(&Label{ID: 1}).Error)
		must(t, all.Save(&Label{ID: 1, Name: "bob"}).Error)
		must(t, creating("write", 2).Create(&Label{ID: 2, Name: "ann"}).Error)
		for _, action := range []string{"write", "import"} {
			var ids []uint
			err := creating(action, 1).Model(&Label{}).Pluck("id", &ids).Error
			wantIDs(t, "a read under "+action, ids, err, []uint{2})
		}
	})
}

func TestAMisspelledActionReachesNoRow(t *testing.T) {
	db := openGORM(t, "sqlite")
	engine := engineOf(t, `{version: 1, default: allow, rules: [{effect: deny, actions: [read], when: resource.name != subject.id}]}`)
	_, err := gormfilter.Protect[Label](db, engine, gormfilter.Config{Type: "label", NoTenant: true, Read: "raed"})
	must(t, err)
	all := db.WithContext(gormfilter.Unfiltered(t.Context()))
	must(t, all.AutoMigrate(&Label{}))
	must(t, all.Create(&Label{Name: "bob"}).Error)

	elsewhere, err := gormfilter.Authorize(t.Context(), engine, authz.Request{Subject: ann, Action: "read", Resource: authz.Resource{Type: "project"}})
	must(t, err)
	wantRefusal(t, "in Config.Read", db.WithContext(elsewhere).Find(&[]Label{}).Error)

	ctx, err := gormfilter.Authorize(t.Context(), engine, authz.Request{Subject: ann, Action: "raed", Resource: authz.Resource{Type: "label"}})
	if !errors.Is(err, authz.ErrUnknownName) {
		t.Errorf("Authorize gives the error %v", err)
	}
	var ids []uint
	err = db.WithContext(ctx).Model(&Label{}).Pluck("id", &ids).Error
	wantIDs(t, "after Authorize", ids, err, nil)
}

func TestGORMsNameForTheCurrentTableBringsInNoRows(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		db := tr.db.WithContext(tr.onList(t, "issue:read"))
		current := clause.Table{Name: clause.CurrentTable}
		other := clause.Table{Name: clause.CurrentTable, Alias: "other"}
		for name, query := range map[string]*gorm.DB{
			"a join":         db.Clauses(clause.From{Joins: []clause.Join{{Type: clause.CrossJoin, Table: other}}}),
			"a join in text": db.Joins("CROSS JOIN ?", other),
			"a second table": db.Clauses(clause.From{Tables: []clause.Table{current, other}}),
			"a subquery":     db.Where("EXISTS (SELECT 1 FROM ? WHERE other.id = 4)", other),
		} {
			wantRefusal(t, name, query.Find(&[]Issue{}).Error)
		}
		var issues []Issue
		err := db.Where("EXISTS (SELECT 1 FROM shares WHERE issue_id = ?.id)", current).Find(&issues).Error
		wantIDs(t, "as a qualifier", idsOf(issues), err, []uint{3})
	})
}

func TestAReadUnderAnotherGrantKeepsItsTenantAndDelegation(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		inBoth := authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "member", Tenant: "acme"}, {Name: "member", Tenant: "globex"}}}
		delegated := inBoth
		delegated.Delegation = &authz.Delegation{AnyScope: true, AnyTenant: true, Resources: []authz.ResourceRef{{Type: "project", ID: "1"}}}
		for name, c := range map[string]struct {
			subject authz.Subject
			tenant  string
			want    []uint
		}{
			"the request's tenant":  {inBoth, "acme", readable},
			"the resource's tenant": {inBoth, "", readable},
			"a delegation":          {delegated, "acme", []uint{1, 3}},
		} {
			project := tr.projects.Resource(Project{Model: gorm.Model{ID: 1}, Org: "acme"})
			ctx := guardtest.Context(t, tr.engine, authz.Request{Subject: c.subject, Tenant: c.tenant, Action: "project:read", Resource: project})
			var issues []Issue
			err := tr.db.WithContext(ctx).Find(&issues).Error
			wantIDs(t, name, idsOf(issues), err, c.want)
		}
	})
}
