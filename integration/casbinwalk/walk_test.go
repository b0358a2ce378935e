package casbinwalk_test

import (
	"bytes"
	"database/sql"
	"encoding/csv"
	"encoding/json"
	"log/slog"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/integration/casbinwalk"
	"github.com/usher-authz/usher/integration/casbinwalk/withcasbin"
)

func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), program, args...)
	command.Dir = dir
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, output)
	}
	return string(output)
}

// export writes the table as "sqlite3 -header -csv" does, which need not be installed.
func export(t *testing.T, db *sql.DB, path string) {
	t.Helper()
	rows, err := db.QueryContext(t.Context(), "SELECT * FROM casbin_rule")
	check(t, err)
	defer func() { _ = rows.Close() }()
	header, err := rows.Columns()
	check(t, err)
	records := [][]string{header}
	for rows.Next() {
		var v [8]sql.NullString
		check(t, rows.Scan(&v[0], &v[1], &v[2], &v[3], &v[4], &v[5], &v[6], &v[7]))
		var record []string
		for _, value := range v {
			record = append(record, value.String)
		}
		records = append(records, record)
	}
	check(t, rows.Err())
	var text bytes.Buffer
	check(t, csv.NewWriter(&text).WriteAll(records))
	check(t, os.WriteFile(path, text.Bytes(), 0o600))
}

func TestTheCommandImportsAnExportOfTheTable(t *testing.T) {
	const command = "usher import --from casbin --model model.conf --field sub=subject.roles --out authz casbin_rule.csv"
	db := newDatabase(t)
	dir := t.TempDir()
	export(t, db, filepath.Join(dir, "casbin_rule.csv"))
	check(t, os.WriteFile(filepath.Join(dir, "model.conf"), []byte(casbinwalk.Model), 0o600))
	usher := filepath.Join(dir, "usher")
	run(t, "../../cmd/usher", "go", "build", "-buildvcs=false", "-o", usher, ".")

	output := run(t, dir, usher, strings.Fields(command)[1:]...)
	if !strings.Contains(output, "warning: casbin_rule.csv:4:1: this pattern may be wider than it looks") {
		t.Errorf("no warning for /feed.xml:\n%s", output)
	}

	policy, err := policyfile.Load(filepath.Join(dir, "authz/policy.yaml"))
	check(t, err)
	table := openTable(t, db)
	blog := serveSwitched(t, db, table)
	fromRows := replay(blog)
	check(t, table.Engine.Replace(policy))
	if diff := cmp.Diff(fromRows, replay(blog)); diff != "" {
		t.Errorf("the file does not decide as the rows do:\n%s", diff)
	}
}

// traffic has requests of every kind from every user. None changes the table.
func traffic() []request {
	kinds := []request{
		{Method: "GET", Path: "/posts"},
		{Method: "GET", Path: "/posts?page=2"},
		{Method: "GET", Path: "/posts/"},
		{Method: "GET", Path: "/posts/1"},
		{Method: "GET", Path: "/posts/caf%C3%A9"},
		{Method: "PUT", Path: "/posts/1", Body: "a new text"},
		{Method: "POST", Path: "/posts/1/publish"},
		{Method: "GET", Path: "/feed.xml"},
		{Method: "GET", Path: "/files/"},
		{Method: "GET", Path: "/files/a/b.png"},
		{Method: "POST", Path: "/admin/rules", Body: "{}"},
		{Method: "GET", Path: "/nowhere"},
		{Method: "HEAD", Path: "/posts"},
		{Method: "GET", Path: "/files/a//b"},
		{Method: "GET", Path: "/files/../secret"},
		{Method: "GET", Path: "/files/a%2Fb"},
		{Method: "GET", Path: "/files/a", MethodOverride: "DELETE"},
	}
	var all []request
	for _, user := range []string{"ann", "ed", "vi", "gus", "stranger"} {
		for _, kind := range kinds {
			kind.User = user
			all = append(all, kind)
		}
	}
	return all
}

func replay(s site) map[request]answer {
	answers := map[request]answer{}
	for _, r := range traffic() {
		answers[r] = s.send(r)
	}
	return answers
}

// disagreement is a line of the comparison's log.
type disagreement struct {
	Role, Method, Path string
	CasbinAllows       bool
	UsherStatus        int
}

// comparison is the blog while it runs both.
type comparison struct {
	site
	enforcer *withcasbin.Enforcer
	logPath  string
}

func serveComparing(t *testing.T, db *sql.DB) comparison {
	t.Helper()
	enforcer, err := withcasbin.OpenEnforcer(t.Context(), db)
	check(t, err)
	file, err := os.Create(filepath.Join(t.TempDir(), "log"))
	check(t, err)
	t.Cleanup(func() { _ = file.Close() })
	router := withcasbin.ComparingRouter(db, enforcer, openTable(t, db), slog.New(slog.NewJSONHandler(file, nil)))
	return comparison{serve(t, router), enforcer, file.Name()}
}

func (c comparison) expectLogged(want []disagreement) {
	c.t.Helper()
	text, err := os.ReadFile(c.logPath)
	check(c.t, err)
	var got []disagreement
	for line := range bytes.Lines(text) {
		var entry disagreement
		check(c.t, json.Unmarshal(line, &entry))
		got = append(got, entry)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		c.t.Errorf("the log (-want +got):\n%s", diff)
	}
}

// knownDisagreements are those in traffic: HEAD is asked as GET, and odd requests get 400.
var knownDisagreements = []disagreement{
	{"admin", "HEAD", "/posts", false, http.StatusOK},
	{"admin", "GET", "/files/a//b", true, http.StatusBadRequest},
	{"admin", "GET", "/files/../secret", true, http.StatusBadRequest},
	{"admin", "GET", "/files/a%2Fb", true, http.StatusBadRequest},
	{"admin", "GET", "/files/a", true, http.StatusBadRequest},
	{"editor", "HEAD", "/posts", false, http.StatusOK},
	{"editor", "GET", "/files/a//b", true, http.StatusBadRequest},
	{"editor", "GET", "/files/../secret", true, http.StatusBadRequest},
	{"editor", "GET", "/files/a%2Fb", true, http.StatusBadRequest},
	{"editor", "GET", "/files/a", true, http.StatusBadRequest},
	{"viewer", "HEAD", "/posts", false, http.StatusOK},
}

func recordCasbin(t *testing.T, db *sql.DB) map[request]answer {
	t.Helper()
	enforcer, err := withcasbin.OpenEnforcer(t.Context(), db)
	check(t, err)
	return replay(serve(t, withcasbin.Router(db, enforcer)))
}

func TestTheComparisonChangesNoAnswer(t *testing.T) {
	db := newDatabase(t)
	both := serveComparing(t, db)
	if diff := cmp.Diff(recordCasbin(t, db), replay(both.site)); diff != "" {
		t.Errorf("(-alone +compared):\n%s", diff)
	}
	both.expectLogged(knownDisagreements)
}

func TestTheComparisonReportsAnEditThatReachedOnlyCasbin(t *testing.T) {
	both := serveComparing(t, newDatabase(t))
	both.edit(http.StatusNoContent, add("p", "guest", "/posts", "GET"))
	both.expect(http.StatusOK, "gus", "GET", "/posts")
	both.expectLogged(nil)

	check(t, both.enforcer.Edit(t.Context(), casbinwalk.Change{
		Remove: [][]string{{"p", "guest", "/posts", "GET"}},
		Add:    [][]string{{"p", "guest", "/posts/:id", "PUT"}},
	}))
	both.expect(http.StatusForbidden, "gus", "GET", "/posts")
	both.expect(http.StatusOK, "gus", "PUT", "/posts/1")
	both.expectLogged([]disagreement{
		{"guest", "GET", "/posts", false, http.StatusOK},
		{"guest", "PUT", "/posts/1", true, http.StatusForbidden},
	})
}

func TestTheComparisonReportsARowForHeadAlone(t *testing.T) {
	both := serveComparing(t, newDatabase(t))
	both.edit(http.StatusNoContent, add("p", "guest", "/posts", "HEAD"))
	both.expect(http.StatusOK, "gus", "HEAD", "/posts")
	both.expect(http.StatusForbidden, "gus", "GET", "/posts")
	both.expectLogged([]disagreement{{"guest", "HEAD", "/posts", true, http.StatusForbidden}})
}

func TestTheSwitchChangesOnlyWhatTheComparisonReported(t *testing.T) {
	db := newDatabase(t)
	recorded := recordCasbin(t, db)
	switched := replay(serveSwitched(t, db, openTable(t, db)))

	roles := map[string]string{"ann": "admin", "ed": "editor", "vi": "viewer", "gus": "guest"}
	var changed []disagreement
	for _, r := range traffic() {
		before, after := recorded[r], switched[r]
		wasRefused := before.Status == http.StatusForbidden
		isRefused := after.Status == http.StatusForbidden || after.Status == http.StatusBadRequest
		switch {
		case wasRefused != isRefused:
			changed = append(changed, disagreement{roles[r.User], r.Method, r.Path, !wasRefused, after.Status})
		case !isRefused && !cmp.Equal(before, after):
			t.Errorf("%+v: got %+v, and before %+v", r, after, before)
		}
	}
	if diff := cmp.Diff(knownDisagreements, changed); diff != "" {
		t.Errorf("(-reported +changed):\n%s", diff)
	}
}

func TestOneRouteMovesToANamedAction(t *testing.T) {
	db := newDatabase(t)
	table := openTable(t, db)
	router, err := casbinwalk.NamedRouter(db, table)
	check(t, err)
	blog := serve(t, router)
	switched := serveSwitched(t, db, table)
	if diff := cmp.Diff(statuses(replay(switched)), statuses(replay(blog))); diff != "" {
		t.Errorf("other routes have changed:\n%s", diff)
	}

	switched.expect(http.StatusOK, "ed", "POST", "/posts/2/publish")
	blog.expect(http.StatusForbidden, "ed", "POST", "/posts/2/publish")
	blog.expect(http.StatusNotFound, "ed", "POST", "/posts/9/publish")

	// No row opens or closes the route, even one that would in a shared engine.
	blog.edit(http.StatusNoContent, casbinwalk.Change{
		Remove: [][]string{{"p", "editor", "/posts/:id/publish", "POST"}},
		Add:    [][]string{{"p", "viewer", "/*", "POST"}, {"p", "viewer", ".*", "post:publish"}},
	})
	viewer := authz.Subject{ID: "vi", Roles: []authz.Role{{Name: "viewer"}}}
	if !table.Engine.Check(t.Context(), authz.Request{Subject: viewer, Action: "post:publish", Resource: authz.Resource{Type: "post"}}).Allowed {
		t.Error("the row was meant to cover the named action")
	}
	blog.expect(http.StatusForbidden, "vi", "POST", "/posts/3/publish")
	blog.expect(http.StatusOK, "ed", "POST", "/posts/1/publish")
}

// statuses leaves out the route that moves.
func statuses(answers map[request]answer) map[request]int {
	kept := map[request]int{}
	for r, got := range answers {
		if !strings.HasSuffix(r.Path, "/publish") {
			kept[r] = got.Status
		}
	}
	return kept
}

func TestWhatIsLeftDoesNotNeedCasbin(t *testing.T) {
	needsCasbin := func(pkg string) bool {
		return slices.Contains(strings.Fields(run(t, ".", "go", "list", "-deps", pkg)), "github.com/casbin/casbin/v2")
	}
	if !needsCasbin("./withcasbin") {
		t.Error("the blog did not start with Casbin")
	}
	if needsCasbin(".") {
		t.Error("the blog still imports Casbin")
	}
}
