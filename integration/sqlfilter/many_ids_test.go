package sqlfilter_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// parentColumn is one way of keeping the project that an issue lies in.
type parentColumn struct {
	name                    string
	kind                    sqlfilter.Kind
	postgres, mysql, sqlite string
}

var parentColumns = []parentColumn{
	{"as_integer", sqlfilter.Integer, "integer", "INT", "INTEGER"},
	{"as_text", sqlfilter.Text, "text", "VARCHAR(20)", "TEXT"},
	{"as_collated", sqlfilter.CollatedText, "citext", "VARCHAR(20) COLLATE utf8mb4_unicode_ci", "TEXT COLLATE NOCASE"},
	{"as_uuid", sqlfilter.UUID, "uuid", "CHAR(36)", "TEXT"},
	{"as_integers", sqlfilter.IntegerArray, "integer[]", "", ""},
	{"as_texts", sqlfilter.TextArray, "text[]", "", ""},
	{"as_uuids", sqlfilter.UUIDArray, "uuid[]", "", ""},
}

func (c parentColumn) isUUID() bool { return c.kind == sqlfilter.UUID || c.kind == sqlfilter.UUIDArray }

func (c parentColumn) isArray() bool { return strings.HasSuffix(string(c.kind), "-array") }

func projectID(n int, asUUID bool) string {
	if asUUID {
		return fmt.Sprintf("a0eebc99-9c0b-4ef8-bb6d-%012d", n)
	}
	return fmt.Sprint(n)
}

// newIssues makes a table in which issue n lies in project n, with an index on each column.
func newIssues(t testing.TB, db database, count int) []parentColumn {
	columns := slices.DeleteFunc(slices.Clone(parentColumns), func(c parentColumn) bool { return db.pick(c.postgres, c.mysql, c.sqlite) == "" })
	if db.dialect == sqlfilter.Postgres {
		db.run(t, "CREATE EXTENSION citext")
	}
	definitions := []string{"n INTEGER PRIMARY KEY", "title VARCHAR(20)"}
	for _, c := range columns {
		definitions = append(definitions, c.name+" "+db.pick(c.postgres, c.mysql, c.sqlite))
	}
	db.run(t, "CREATE TABLE issues ("+strings.Join(definitions, ", ")+")")
	var rows []string
	for n := range count {
		values := []string{fmt.Sprint(n), "'a title'"}
		for _, c := range columns {
			value := projectID(n, c.isUUID())
			if c.isArray() {
				value = "{" + value + "}"
			}
			values = append(values, "'"+value+"'")
		}
		rows = append(rows, "("+strings.Join(values, ", ")+")")
	}
	for batch := range slices.Chunk(rows, 5000) {
		db.run(t, "INSERT INTO issues VALUES "+strings.Join(batch, ", "))
	}
	for _, c := range columns {
		method := ""
		if c.isArray() {
			method = "USING gin"
		}
		db.run(t, fmt.Sprintf("CREATE INDEX by_%[1]s ON issues %s (%[1]s)", c.name, method))
	}
	db.run(t, db.pick("ANALYZE", "ANALYZE TABLE issues", "ANALYZE"))
	return columns
}

// projectEngine lets a member of a project read its issues, and anyone else join it.
func projectEngine(t testing.TB) *authz.Engine {
	set := authz.Rules(authz.Allow("read").To("member"), authz.Allow("join").ToAnyone(), authz.Deny("join").To("member"))
	set.Parents = map[string]map[string]string{"issue": {"project": "project"}}
	engine, err := authz.New(set)
	must(t, err)
	return engine
}

// oddIDs name no project.
var oddIDs = []string{"007", "7.0", "+7", "7 x", "x", `o'r"\?`, "é😀", "3000000000", "18446744073709551615", "99999999999999999999999"}

// memberOf has count roles: on the given ids, and on every step-th project.
func memberOf(t testing.TB, count, step int, asUUID bool, given ...string) authz.Request {
	ids := slices.Clone(given)
	for n := 0; len(ids) < count; n += step {
		ids = append(ids, projectID(n, asUUID))
	}
	roles := make([]authz.ResourceRole, len(ids))
	for i, id := range ids {
		roles[i] = authz.ResourceRole{Name: "member", Resource: authz.ResourceRef{Type: "project", ID: id}}
	}
	held, err := authz.NewResourceRoles(roles...)
	must(t, err)
	return authz.Request{Subject: authz.Subject{ID: "ann", ResourceRoles: held}, Action: "read", Resource: authz.Resource{Type: "issue"}}
}

func (c parentColumn) table(dialect sqlfilter.Dialect) sqlfilter.Table {
	return sqlfilter.Table{Dialect: dialect, NoTenant: true, Columns: sqlfilter.Columns{"project": {Name: c.name, Kind: c.kind}}}
}

func TestRolesOnVeryManyProjects(t *testing.T) {
	const issues, step = 3000, 100
	var members, others []int
	for n := range issues {
		if n%step == 0 {
			members = append(members, n)
		} else {
			others = append(others, n)
		}
	}
	engine := projectEngine(t)
	type asked struct {
		filter authz.Filter
		count  int
		asUUID bool
		want   []int
	}
	var lists []asked
	// The longest lists have more ids than any database has placeholders. On MySQL a UUID takes three.
	for asUUID, counts := range map[bool][]int{false: {50, 10_000, 70_000}, true: {50, 10_000, 23_000}} {
		for _, count := range counts {
			req := memberOf(t, count, step, asUUID, oddIDs...)
			for action, want := range map[string][]int{"read": members, "join": others} {
				req.Action = action
				filter, err := engine.Filter(t.Context(), req)
				must(t, err)
				lists = append(lists, asked{filter, count, asUUID, want})
			}
		}
	}
	onEachDatabase(t, func(t *testing.T, db database) {
		for _, c := range newIssues(t, db, issues) {
			for _, list := range lists {
				// The longest lists are slow to send, and these kinds write them as another does.
				isLongest := list.count > 10_000
				isRepeat := isLongest && (c.kind == sqlfilter.CollatedText || c.kind == sqlfilter.TextArray || c.kind == sqlfilter.UUIDArray)
				if list.asUUID != c.isUUID() || isRepeat {
					continue
				}
				clause, args, err := c.table(db.dialect).Where(list.filter)
				must(t, err)
				got, err := db.numbers("SELECT n FROM issues WHERE "+clause+" ORDER BY n", args...)
				if err != nil || !slices.Equal(got, list.want) {
					t.Errorf("%s, %d ids: got %d rows, %v; want %d\n%.300s", c.name, list.count, len(got), err, len(list.want), clause)
				}
				if len(list.want) == len(members) && (!isLongest || c.kind == sqlfilter.Integer) {
					db.requireLookUp(t, c, list.count, clause, args)
					db.requireSameByGORM(t, c.table(db.dialect), list.filter, members)
				}
			}
		}
	})
}

func TestRolesOnManyProjectsInARelatedTable(t *testing.T) {
	filter, err := projectEngine(t).Filter(t.Context(), memberOf(t, 10_000, 100, false, oddIDs...))
	must(t, err)
	onEachDatabase(t, func(t *testing.T, db database) {
		for _, c := range newIssues(t, db, 250)[:3] {
			table := sqlfilter.Table{Dialect: db.dialect, NoTenant: true, Name: "issues", Relations: sqlfilter.Relations{
				"project": {Table: "issues", On: map[string]string{"n": "n"}, Element: sqlfilter.Column{Name: c.name, Kind: c.kind}},
			}}
			clause, args, err := table.Where(filter)
			must(t, err)
			got, err := db.numbers("SELECT n FROM issues WHERE "+clause+" ORDER BY n", args...)
			if err != nil || !slices.Equal(got, []int{0, 100, 200}) {
				t.Errorf("%s: got %v, %v", c.name, got, err)
			}
			db.requireSameByGORM(t, table, filter, got)
		}
	})
}

// On MySQL, a list that is too long for placeholders is written into the query.
func TestIDsThatBecomeLiteralsStayText(t *testing.T) {
	db := newDatabase(t, sqlfilter.MySQL)
	ids := []string{`') OR ('1' = '1`, `a\`, `\' OR 1 -- x`, `a"b`, "?", "@0", "/*", "a--b", "0x61", "é", "😀"}
	db.run(t, "CREATE TABLE issues (n INT, project VARCHAR(20)) COLLATE utf8mb4_unicode_ci")
	var want []int
	for n, id := range slices.Concat(ids, []string{"a", "e", "É", "A--B", ""}) {
		db.run(t, "INSERT INTO issues VALUES (?, ?)", n, id)
		if n < len(ids) {
			want = append(want, n)
		}
	}
	filter, err := projectEngine(t).Filter(t.Context(), memberOf(t, 33_000, 1, false, ids...))
	must(t, err)
	clause, args, err := parentColumn{name: "project", kind: sqlfilter.Text}.table(db.dialect).Where(filter)
	if err != nil || len(args) > 0 {
		t.Fatalf("got %d arguments, %v", len(args), err)
	}
	for _, setting := range []string{"NAMES utf8mb4", "NAMES utf8mb4 COLLATE utf8mb4_unicode_ci", "sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES'"} {
		db.run(t, "SET "+setting)
		got, err := db.numbers("SELECT n FROM issues WHERE " + clause + " ORDER BY n")
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("after SET %s: got %v, %v; want %v", setting, got, err, want)
		}
	}
}

// requireLookUp requires that the column's index can find the ids. On so small a table, a
// server would rather not use it.
func (db database) requireLookUp(t *testing.T, c parentColumn, count int, clause string, args []any) {
	if c.isArray() && count > 1000 { // which are looked up in a hash table
		return
	}
	if db.dialect == sqlfilter.MySQL && count > 16_000 {
		db.run(t, "SET optimizer_max_sel_args = 1000000, optimizer_max_sel_arg_weight = 0")
		defer db.run(t, "SET optimizer_max_sel_args = DEFAULT, optimizer_max_sel_arg_weight = DEFAULT")
	}
	if db.dialect == sqlfilter.Postgres {
		db.run(t, "SET enable_seqscan = off")
		defer db.run(t, "RESET enable_seqscan")
	}
	plan := db.explain(t, "SELECT title FROM issues "+db.pick("", "FORCE INDEX (by_"+c.name+")", "")+" WHERE "+clause, args)
	if !db.looksUp(c, plan) {
		t.Errorf("%s, %d ids: no index in\n%.1500s", c.name, count, plan)
	}
	if c.kind == sqlfilter.Integer && count > 1000 && scansAList.MatchString(plan) {
		t.Errorf("%s, %d ids: each row is compared with all of them in\n%.1500s", c.name, count, plan)
	}
}

var scansAList = regexp.MustCompile(`"Filter": ".*= ANY`)

func (db database) looksUp(c parentColumn, plan string) bool {
	return regexp.MustCompile(db.pick(`"Index Cond": "\(*`, `"used_key_parts": \["`, `SEARCH \w+ USING (COVERING )?INDEX by_`) + c.name).MatchString(plan)
}

func (db database) requireSameByGORM(t *testing.T, table sqlfilter.Table, filter authz.Filter, want []int) {
	if db.dialect == sqlfilter.SQLite { // where QuestionMarks changes nothing
		return
	}
	clause, args, err := table.Where(filter, sqlfilter.QuestionMarks())
	must(t, err)
	var got []int
	err = openGORM(t, db).Table("issues").Where(clause, args...).Order("n").Pluck("n", &got).Error
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("%v by GORM: got %d rows, %v; want %d", table.Columns, len(got), err, len(want))
	}
}

// BenchmarkProjects lists the 10,000 of 500,000 issues that lie in a subject's 10,000
// projects. It pays for Engine.Filter and Table.Where each time, and reports their
// share, and whether the database chose the index.
func BenchmarkProjects(b *testing.B) {
	const issues, projects = 500_000, 10_000
	engine := projectEngine(b)
	for _, dialect := range []sqlfilter.Dialect{sqlfilter.Postgres, sqlfilter.MySQL, sqlfilter.SQLite} {
		b.Run(string(dialect), func(b *testing.B) {
			db := newDatabase(b, dialect)
			for _, c := range newIssues(b, db, issues) {
				req := memberOf(b, projects, issues/projects, c.isUUID())
				b.Run(string(c.kind), func(b *testing.B) {
					var inUsher time.Duration
					var query string
					var args []any
					for b.Loop() {
						start := time.Now()
						filter, err := engine.Filter(b.Context(), req)
						must(b, err)
						query, args, err = c.table(dialect).Where(filter)
						must(b, err)
						inUsher += time.Since(start)
						query = "SELECT n FROM issues WHERE " + query
						listed, err := db.numbers(query, args...)
						if err != nil || len(listed) != projects {
							b.Fatalf("got %d rows, %v", len(listed), err)
						}
					}
					b.ReportMetric(float64(inUsher)/float64(b.N), "in-usher-ns/op")
					indexes := 0.0
					if db.looksUp(c, db.explain(b, query, args)) {
						indexes = 1
					}
					b.ReportMetric(indexes, "indexes-used")
				})
			}
		})
	}
}
