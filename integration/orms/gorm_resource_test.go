package orms_test

import (
	"context"
	"errors"
	"net/http"
	"testing"

	"gorm.io/gorm"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

func TestLoadServesAGuard(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		must(t, tr.unfiltered(t).Delete(&Issue{}, 6).Error)
		for id, want := range map[string]int{
			"1": http.StatusOK,
			"3": http.StatusOK,        // by a share
			"2": http.StatusForbidden, // someone else's
			"5": http.StatusForbidden, // by a block
			"4": http.StatusNotFound,  // another tenant's
			"6": http.StatusNotFound,  // softly deleted

			"99": http.StatusNotFound, "01": http.StatusNotFound, "1.0": http.StatusNotFound, "1abc": http.StatusNotFound,
			"2 OR 1=1": http.StatusNotFound, "99999999999999999999": http.StatusNotFound,
		} {
			_, status := serve(t.Context(), tr.guard.Require("issue:read", "issue", withID(id), guard.LoadWithID(tr.issues.Load)))
			if status != want {
				t.Errorf("issue %s: got %d, want %d", id, status, want)
			}
		}

		resource, err := tr.issues.Load(t.Context(), guard.Ref{ID: "4"})
		must(t, err)
		issue, ok := tr.issues.Row(resource)
		if resource.Type != "issue" || resource.ID != "4" || resource.Tenant != "globex" || !ok || issue.ID != 4 {
			t.Errorf("got %+v, with the row %+v", resource, issue)
		}
		if issue.Shares == nil || issue.Labels != nil {
			t.Errorf("Load must preload just what the policy reads, and gave %+v", issue)
		}
		if _, ok := tr.projects.Row(resource); ok {
			t.Error("an issue passed for a project")
		}
		if _, err := tr.issues.Load(t.Context(), guard.Ref{Tenant: "acme"}); !errors.Is(err, guard.ErrNotFound) {
			t.Errorf("with no id: %v", err)
		}
	})
}

func TestADenyOnAnAssociationIsNeverSkipped(t *testing.T) {
	tr := newEmptyTracker(t, openGORM(t, "sqlite"))
	inProject := func(project *Project) Issue { return Issue{ProjectID: new(uint(7)), Project: project} }
	project7 := gorm.Model{ID: 7}
	const blocked = `any(b in resource.blocks: b.userId == subject.id)`
	const blockedInProject = `any(b in resource.project.blocks: b.userId == subject.id)`
	for _, c := range []struct {
		name, deny string
		issue      Issue
		isLoaded   bool
	}{
		{"a nil list", blocked, Issue{}, false},
		{"a nil list, if defined", `resource.blocks is defined and ` + blocked, Issue{}, false},
		{"the length of a nil list", `resource.labels.length > 0`, Issue{}, false},
		{"an empty list", blocked, Issue{Blocks: []Block{}}, true},
		{"a parent that was left out", `resource.project.archived == true`, inProject(nil), false},
		{"the parent from before a move", `resource.project.archived == true`, inProject(&Project{Model: gorm.Model{ID: 8}}), false},
		{"a parent", `resource.project.archived == true`, inProject(&Project{Model: project7}), true},
		{"no parent", `resource.project.archived == true`, Issue{}, true},
		{"a parent's nil list", blockedInProject, inProject(&Project{Model: project7}), false},
		{"a parent's empty list", blockedInProject, inProject(&Project{Model: project7, Blocks: []Block{}}), true},
		{"a has-one that was left out", `resource.review.passed == false`, *issueWithID(1), false},
	} {
		set := authz.Rules(authz.Allow("issue:read").To("member"), authz.Deny("issue:read").When(cond.MustParse(c.deny)))
		set.Policies[0].Lenient = true
		must(t, tr.engine.Replace(set))
		decision := tr.engine.Check(t.Context(), authz.Request{Subject: ann, Action: "issue:read", Tenant: "acme", Resource: tr.issues.Resource(c.issue)})
		if decision.Allowed != c.isLoaded || errors.Is(decision.Err(), authz.ErrNotLoaded) == c.isLoaded {
			t.Errorf("%s: allowed is %v, with the error %v", c.name, decision.Allowed, decision.Err())
		}
	}
}

func TestResourcesDecideAsLoadDoesAndLeaveTheRowsAlone(t *testing.T) {
	onEachTracker(t, func(t *testing.T, tr tracker) {
		must(t, tr.engine.Replace(authz.Rules(
			authz.Allow("issue:read", "issue:update").To("member"), // and no project may be read
			authz.Deny("issue:update").When(cond.MustParse(`resource.project.archived == true or resource.review.passed == true`)),
			authz.Deny("issue:update").When(cond.MustParse(`any(b in resource.blocks: b.userId == subject.id)`)),
		)))
		ctx := tr.onList(t, "issue:read")
		grant, _ := guard.From(ctx)
		var page []Issue
		must(t, tr.db.WithContext(ctx).Order("id").Find(&page).Error)
		stale := &Project{Model: gorm.Model{ID: 2}}
		page[3].Blocks = []Block{} // of issue 5, as a filtered preload could leave it
		page[4].Project = stale    // of issue 6, whose project is archived

		resources, err := tr.issues.Resources(ctx, page)
		var editable []uint
		for i, resource := range resources {
			if len(grant.Permitted(ctx, resource, "issue:update")) > 0 {
				editable = append(editable, page[i].ID)
			}
		}
		wantIDs(t, "may be updated", editable, err, []uint{1, 2, 3})
		if page[0].Project != nil || len(page[3].Blocks) > 0 || stale.ID != 2 || stale.Archived {
			t.Errorf("what was not filtered has reached the rows: %+v, with the project %+v", page, stale)
		}

		canceled, cancel := context.WithCancel(ctx)
		cancel()
		if resources, err := tr.issues.Resources(canceled, page); resources != nil || !errors.Is(err, context.Canceled) {
			t.Errorf("a failed preload gave %v and the error %v", resources, err)
		}
	})
}

func TestResourcesDoesNotWriteThroughAnEmbeddedPointer(t *testing.T) {
	type Filing struct {
		ProjectID uint     `json:"projectId"`
		Project   *Project `json:"project"`
	}
	type Memo struct {
		ID uint
		*Filing
	}
	db := openGORM(t, "sqlite")
	must(t, db.AutoMigrate(&Project{}))
	must(t, db.Create(&Project{Archived: true}).Error)
	engine, err := authz.New(authz.Rules(authz.Allow("memo:read").To("member").When(cond.MustParse(`resource.project.archived == true`))))
	must(t, err)
	memos, err := gormfilter.Protect[Memo](db, engine, gormfilter.Config{Type: "memo", NoTenant: true})
	must(t, err)

	page := []Memo{{ID: 1, Filing: &Filing{ProjectID: 1}}}
	resources, err := memos.Resources(t.Context(), page)
	must(t, err)
	if loaded, _ := memos.Row(resources[0]); loaded.Project == nil || !loaded.Project.Archived {
		t.Errorf("the resource has the project %+v", loaded.Project)
	}
	if page[0].Project != nil {
		t.Errorf("what was not filtered has reached the row: %+v", page[0].Project)
	}
}

func TestEditKeepsWhatLoadFoundOut(t *testing.T) {
	tr := newEmptyTracker(t, openGORM(t, "sqlite"))
	must(t, tr.unfiltered(t).Create(&Issue{Org: "acme", ProjectID: new(uint(7))}).Error) // there is no such project
	must(t, tr.engine.Replace(authz.Rules(
		authz.Allow("issue:update").To("member"),
		authz.Deny("issue:update").When(cond.MustParse(`resource.review.passed == true or resource.project.archived == true`)),
	)))
	old, err := tr.issues.Load(t.Context(), guard.Ref{ID: "1"})
	must(t, err)
	for name, c := range map[string]struct {
		change    func(*Issue)
		isAllowed bool
	}{
		"a new title": {func(issue *Issue) { issue.Title = "x" }, true},
		"a move":      {func(issue *Issue) { issue.ProjectID = new(uint(8)) }, false},
		"a new id":    {func(issue *Issue) { issue.ID = 2 }, false},
	} {
		edited, err := tr.issues.Edit(old, c.change)
		must(t, err)
		decision := tr.engine.Check(t.Context(), authz.Request{Subject: ann, Action: "issue:update", Resource: edited})
		if decision.Allowed != c.isAllowed || errors.Is(decision.Err(), authz.ErrNotLoaded) == c.isAllowed {
			t.Errorf("%s: allowed is %v, with the error %v", name, decision.Allowed, decision.Err())
		}
	}
	if _, err := tr.projects.Edit(old, func(*Project) {}); err == nil {
		t.Error("an issue was edited as a project")
	}
}

// Page has ids that repeat between tenants.
type Page struct {
	Org  string `gorm:"primaryKey;size:20"`
	Slug string `gorm:"primaryKey;size:20"`
}

func TestIDsMayRepeatBetweenTenants(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db *gorm.DB) {
		must(t, db.AutoMigrate(&Page{}))
		must(t, db.Create([]Page{{"acme", "home"}, {"globex", "home"}}).Error)
		tr := newEmptyTracker(t, db)
		must(t, tr.engine.Replace(authz.Rules(authz.Allow("page:delete").To("member"))))
		pages, err := gormfilter.Protect[Page](db, tr.engine, gormfilter.Config{Type: "page", Tenant: "Org"})
		must(t, err)

		if _, err := pages.Load(t.Context(), guard.Ref{ID: "home"}); err == nil {
			t.Error("Load chose one of two tenants")
		}
		if _, err := pages.Load(t.Context(), guard.Ref{ID: "HOME", Tenant: "acme"}); !errors.Is(err, guard.ErrNotFound) {
			t.Errorf("in capitals: %v", err)
		}
		ctx := tr.granted(t, "page:delete", "page", withID("home"), guard.LoadWithID(pages.Load))
		must(t, db.WithContext(ctx).Where("slug = ?", "home").Delete(&Page{}).Error)
		var left []Page
		must(t, tr.unfiltered(t).Find(&left).Error)
		if len(left) != 1 || left[0].Org != "globex" {
			t.Errorf("left %v", left)
		}
	})
}
