package orms_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/httpguard"
)

// issueRoutes is the service that the manual quotes.
func issueRoutes(db *gorm.DB, engine *authz.Engine, g *httpguard.Guard) (http.Handler, error) {
	issues, err := gormfilter.Protect[Issue](db, engine, gormfilter.Config{
		Type:   "issue",
		Tenant: "Org",
		Read:   "issue:read",
		Update: []string{"issue:update", "issue:close"},
	})
	if err != nil {
		return nil, err
	}
	if err := issues.Covers("issue:read"); err != nil {
		return nil, err
	}

	list := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var page []Issue
		err := db.WithContext(r.Context()).Where("state = ?", "open").Or("state IS NULL").Limit(50).Find(&page).Error
		respond(w, page, err)
	})
	closeIssue := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		grant, _ := guard.From(r.Context())
		issue, _ := issues.Row(grant.Resource)
		err := db.WithContext(r.Context()).Model(&issue).Omit(clause.Associations).Update("state", "closed").Error
		respond(w, nil, err)
	})

	mux := http.NewServeMux()
	mux.Handle("GET /issues", g.Require("issue:read", "issue", guard.List())(list))
	mux.Handle("POST /issues/{id}/close", g.Require("issue:close", "issue", guard.ID(guard.Param("id")), guard.LoadWithID(issues.Load))(closeIssue))
	return mux, nil
}

func respond(w http.ResponseWriter, page []Issue, err error) {
	if err == nil {
		err = json.NewEncoder(w).Encode(page)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

func TestTheManualsService(t *testing.T) {
	db := openGORM(t, "sqlite")
	engine := engineOf(t, trackerPolicy)
	routes, err := issueRoutes(db, engine, guardForAnn(engine))
	must(t, err)
	_, rows := trackerRows()
	setUp := db.WithContext(gormfilter.Unfiltered(t.Context()))
	must(t, setUp.AutoMigrate(&Issue{}, &Share{}, &Block{}))
	must(t, setUp.Create(&rows).Error)

	send := func(method, path string) *httptest.ResponseRecorder {
		response := httptest.NewRecorder()
		routes.ServeHTTP(response, httptest.NewRequest(method, path, nil))
		return response
	}
	for id, want := range map[string]int{"1": http.StatusOK, "3": http.StatusForbidden, "4": http.StatusNotFound} {
		response := send(http.MethodPost, "/issues/"+id+"/close")
		if response.Code != want {
			t.Errorf("closing issue %s: got %d, %s", id, response.Code, response.Body)
		}
	}
	var page []Issue
	err = json.NewDecoder(send(http.MethodGet, "/issues").Body).Decode(&page)
	wantIDs(t, "the open issues", idsOf(page), err, []uint{3, 6})
}
