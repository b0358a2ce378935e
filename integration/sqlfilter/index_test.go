package sqlfilter_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
)

func TestSimplePoliciesUseIndexes(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		if db.dialect == sqlfilter.Postgres {
			db.run(t, "CREATE EXTENSION citext")
		}
		db.run(t, "CREATE TABLE docs (tenant VARCHAR(20), owner VARCHAR(20), amount INTEGER, due "+db.pick("date", "TIMESTAMP NULL", "TEXT")+", email "+db.pick("citext", "VARCHAR(20)", "TEXT COLLATE NOCASE")+")")
		var rows []string
		for n := range 5000 {
			rows = append(rows, fmt.Sprintf("('t%d', '%d', %d, %s, 'e%d')", n%10, n, n, sqlTime(noon.AddDate(0, 0, -n)), n))
		}
		db.run(t, "INSERT INTO docs VALUES "+strings.Join(rows, ","))
		db.run(t, "CREATE INDEX by_owner ON docs (tenant, owner"+db.pick(" text_pattern_ops)", ")", ")"))
		db.run(t, "CREATE INDEX by_amount ON docs (tenant, amount)")
		db.run(t, "CREATE INDEX by_email ON docs (tenant, email)")
		db.run(t, "CREATE INDEX by_due ON docs (tenant, due)")
		db.run(t, db.pick("ANALYZE", "ANALYZE TABLE docs", "ANALYZE"))

		for _, test := range []struct {
			condition, column string
			kind              sqlfilter.Kind
			// declaredOnPostgres says that there the index needs the kind.
			declaredOnPostgres bool
		}{
			{`resource.owner == subject.id`, "owner", sqlfilter.Text, false},
			{`resource.owner in ["1", "11"]`, "owner", sqlfilter.Text, false},
			{`resource.owner starts with "123"`, "owner", sqlfilter.Text, true},
			{`resource.amount == subject.id`, "amount", sqlfilter.Integer, true},
			{`resource.amount < 12`, "amount", sqlfilter.Integer, false},
			{`resource.email == "e1"`, "email", sqlfilter.CollatedText, true},
			{`resource.email in ["e1", "e2"]`, "email", sqlfilter.CollatedText, true},
			{`resource.owner in ["é", "李😀"]`, "owner", sqlfilter.Text, false},
			{`resource.owner starts with "李"`, "owner", sqlfilter.Text, true},
			{`resource.owner == subject.org`, "owner", sqlfilter.Text, false},
			{`resource.amount < 11.5`, "amount", sqlfilter.Integer, true},
			{`resource.due > "2030-05-20"`, "due", sqlfilter.Time, false},
			{`resource.due within "1h"`, "due", sqlfilter.Time, true},
			{`not (resource.due < "2030-05-20") and resource.due is not null`, "due", sqlfilter.Time, true},
		} {
			if test.kind == sqlfilter.Time && db.dialect == sqlfilter.SQLite {
				continue // where times use no index
			}
			subject := authz.Subject{ID: "11", Attrs: authz.Attrs{"org": uuid.MustParse(someUUID)}}
			filter := filterOf(t, authz.Request{Subject: subject, Action: "read", Tenant: "t1"}, allowWhen(test.condition), authz.WithClock(func() time.Time { return noon }))
			tables := []sqlfilter.Columns{{"tenant": {Name: "tenant", Kind: sqlfilter.Text}, test.column: {Name: test.column, Kind: test.kind}}}
			if db.dialect != sqlfilter.Postgres || !test.declaredOnPostgres {
				tables = append(tables, sqlfilter.Columns{"tenant": {Name: "tenant"}, test.column: {Name: test.column}})
			}
			for _, columns := range tables {
				db.requireIndex(t, test.column, columns, filter)
				if test.kind == sqlfilter.Time {
					db.requireIndex(t, test.column, columns, filter, sqlfilter.TimesAsText())
				}
			}
		}
	})
}

// requireIndex requires an index of docs to narrow by the column, and not by the tenant alone.
func (db database) requireIndex(t *testing.T, column string, columns sqlfilter.Columns, filter authz.Filter, opts ...sqlfilter.Option) {
	t.Helper()
	clause, args, err := sqlfilter.Table{Dialect: db.dialect, Columns: columns}.Where(filter, opts...)
	must(t, err)
	narrows := regexp.MustCompile(db.pick(`"Index Cond": ".*`, `"used_key_parts": \["tenant", "`, `SEARCH .*\(tenant=\? AND `) + column)
	plan := db.explain(t, "SELECT * FROM (SELECT * FROM docs WHERE "+clause+") AS docs", args)
	if !narrows.MatchString(plan) {
		t.Errorf("%s\n%s\n%s", filter, clause, plan)
	}
}

func (db database) explain(t testing.TB, query string, args []any) string {
	var step string
	into := []any{&step}
	if db.dialect == sqlfilter.SQLite {
		into = []any{new(int), new(int), new(int), &step}
	}
	rows, err := db.Query(db.pick("EXPLAIN (FORMAT JSON) ", "EXPLAIN FORMAT=JSON ", "EXPLAIN QUERY PLAN ")+query, args...)
	must(t, err)
	defer rows.Close() //nolint:errcheck // rows.Err reports it
	var plan []string
	for rows.Next() {
		must(t, rows.Scan(into...))
		plan = append(plan, step)
	}
	must(t, rows.Err())
	return strings.Join(plan, "\n")
}
