package casbinwalk_test

import (
	"database/sql"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	_ "modernc.org/sqlite"

	"github.com/usher-authz/usher/integration/casbinwalk"
)

func TestMain(m *testing.M) {
	gin.SetMode(gin.TestMode)
	os.Exit(m.Run())
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newDatabase returns the blog's database, whose transactions lock it when they begin.
func newDatabase(t *testing.T) *sql.DB {
	t.Helper()
	const options = "?_txlock=immediate&_pragma=busy_timeout(60000)&_pragma=journal_mode(wal)&_pragma=synchronous(off)"
	db, err := sql.Open("sqlite", filepath.Join(t.TempDir(), "blog.db")+options)
	check(t, err)
	t.Cleanup(func() { _ = db.Close() })
	schema, err := os.ReadFile("testdata/blog.sql")
	check(t, err)
	_, err = db.ExecContext(t.Context(), string(schema))
	check(t, err)
	return db
}

func openTable(t *testing.T, db *sql.DB) *casbinwalk.Table {
	t.Helper()
	table, err := casbinwalk.OpenTable(t.Context(), db)
	check(t, err)
	return table
}

// request is one that a client sends. In blog.sql, a user's token is their name.
type request struct{ User, Method, Path, Body, MethodOverride string }

type answer struct {
	Status int
	Header http.Header
	Body   string
}

// site is a router that is served on loopback.
type site struct {
	t      *testing.T
	server *httptest.Server
}

func serve(t *testing.T, router *gin.Engine) site {
	server := httptest.NewServer(router)
	t.Cleanup(server.Close)
	return site{t, server}
}

func serveSwitched(t *testing.T, db *sql.DB, table *casbinwalk.Table) site {
	t.Helper()
	router, err := casbinwalk.SwitchedRouter(db, table)
	check(t, err)
	return serve(t, router)
}

// send follows no redirect. Like the other methods, it may be called from any goroutine.
func (s site) send(r request) answer {
	s.t.Helper()
	sent, err := http.NewRequestWithContext(s.t.Context(), r.Method, s.server.URL+r.Path, strings.NewReader(r.Body))
	if err != nil {
		s.t.Error(err)
		return answer{}
	}
	sent.Header.Set("Authorization", "Bearer "+r.User)
	if r.MethodOverride != "" {
		sent.Header.Set("X-HTTP-Method-Override", r.MethodOverride)
	}
	response, err := s.server.Client().Transport.RoundTrip(sent)
	if err != nil {
		s.t.Error(err)
		return answer{}
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Error(err)
	}
	response.Header.Del("Date")
	return answer{response.StatusCode, response.Header, string(body)}
}

func (s site) expect(status int, user, method, path string) {
	s.t.Helper()
	got := s.send(request{User: user, Method: method, Path: path})
	if got.Status != status {
		s.t.Errorf("%s %s by %s: got %d, want %d", method, path, user, got.Status, status)
	}
}

// edit sends a change to the admin endpoint, and returns the body of the answer.
func (s site) edit(status int, change casbinwalk.Change) string {
	s.t.Helper()
	body, err := json.Marshal(change)
	if err != nil {
		s.t.Error(err)
	}
	got := s.send(request{User: "ann", Method: http.MethodPost, Path: "/admin/rules", Body: string(body)})
	if got.Status != status {
		s.t.Errorf("%s: got %d %s, want %d", body, got.Status, got.Body, status)
	}
	return got.Body
}

func add(row ...string) casbinwalk.Change    { return casbinwalk.Change{Add: [][]string{row}} }
func remove(row ...string) casbinwalk.Change { return casbinwalk.Change{Remove: [][]string{row}} }
