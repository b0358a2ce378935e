package casbinwalk_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/usher-authz/usher/integration/casbinwalk"
)

func TestAnEditIsInForceWhenItIsAnswered(t *testing.T) {
	db := newDatabase(t)
	blog := serveSwitched(t, db, openTable(t, db))
	rows := [][]string{
		{"p", "guest", "/posts/:id", "GET"},
		{"g", "guest", "viewer"},
	}
	for _, row := range rows {
		blog.expect(http.StatusForbidden, "gus", "GET", "/posts/1")
		blog.edit(http.StatusNoContent, add(row...))
		blog.expect(http.StatusOK, "gus", "GET", "/posts/1")
		blog.edit(http.StatusNoContent, remove(row...))
		blog.expect(http.StatusForbidden, "gus", "GET", "/posts/1")
	}
}

func TestAnEditThatDoesNotTranslateChangesNothing(t *testing.T) {
	db := newDatabase(t)
	table := openTable(t, db)
	blog := serveSwitched(t, db, table)
	revision := table.Engine.Revision()

	reason := blog.edit(http.StatusUnprocessableEntity, casbinwalk.Change{
		Remove: [][]string{{"p", "viewer", "/posts", "GET"}},
		Add:    [][]string{{"p", "guest", "/posts", "GET"}, {"p", "guest", "/posts/(", "GET"}},
	})
	if !strings.Contains(reason, "/posts/(") {
		t.Errorf("the admin is not told which pattern is faulty: %s", reason)
	}
	blog.edit(http.StatusUnprocessableEntity, add("p", "guest", "/posts", "GET", "deny"))

	blog.expect(http.StatusOK, "vi", "GET", "/posts")
	blog.expect(http.StatusForbidden, "gus", "GET", "/posts")
	if table.Engine.Revision() != revision {
		t.Error("the policy in force has changed")
	}
	if openTable(t, db).Engine.Revision() != revision {
		t.Error("the stored rows have changed")
	}
}

func TestConcurrentEditsNeverBringBackAnOlderTable(t *testing.T) {
	db := newDatabase(t)
	table := openTable(t, db)
	blog := serveSwitched(t, db, table)
	var admins sync.WaitGroup
	for admin := range 6 {
		admins.Go(func() {
			path := fmt.Sprint("/files/", admin)
			for range 8 {
				blog.edit(http.StatusNoContent, add("p", "guest", path, "GET"))
				blog.expect(http.StatusOK, "gus", "GET", path)
				blog.edit(http.StatusNoContent, remove("p", "guest", path, "GET"))
				blog.expect(http.StatusForbidden, "gus", "GET", path)
			}
		})
	}
	admins.Wait()
	if table.Engine.Revision() != openTable(t, db).Engine.Revision() {
		t.Error("the policy in force is not that of the stored rows")
	}
}

// Each table lets guests in through another role, so the g rows of one with the p rows of
// the other would keep them out.
func TestRolesChangeTogetherWithThePolicy(t *testing.T) {
	db := newDatabase(t)
	blog := serveSwitched(t, db, openTable(t, db))
	through := func(turn int) [][]string {
		role := fmt.Sprint("team-", turn)
		return [][]string{{"g", "guest", role}, {"p", role, "/posts", "GET"}}
	}
	blog.edit(http.StatusNoContent, casbinwalk.Change{Add: through(0)})
	done := make(chan struct{})
	go func() {
		defer close(done)
		for turn := range 40 {
			blog.edit(http.StatusNoContent, casbinwalk.Change{Remove: through(turn), Add: through(turn + 1)})
		}
	}()
	for {
		blog.expect(http.StatusOK, "gus", "GET", "/posts")
		select {
		case <-done:
			return
		default:
		}
	}
}

func TestAnotherInstanceSeesAnEditWhenItReloads(t *testing.T) {
	db := newDatabase(t)
	first := serveSwitched(t, db, openTable(t, db))
	table := openTable(t, db)
	second := serveSwitched(t, db, table)

	first.edit(http.StatusNoContent, remove("g", "editor", "viewer"))
	second.expect(http.StatusOK, "ed", "GET", "/posts")
	check(t, table.Reload(t.Context()))
	second.expect(http.StatusForbidden, "ed", "GET", "/posts")

	_, err := db.ExecContext(t.Context(), "INSERT INTO casbin_rule (ptype, v0, v1, v2) VALUES ('p', 'guest', '(', 'GET')")
	check(t, err)
	if table.Reload(t.Context()) == nil {
		t.Error("a faulty row that was written past Edit is not reported")
	}
	second.expect(http.StatusOK, "vi", "GET", "/posts")
	second.edit(http.StatusNoContent, remove("p", "guest", "(", "GET"))
}
