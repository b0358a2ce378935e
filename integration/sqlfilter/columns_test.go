package sqlfilter_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

func allowWhen(text string) []authz.Rule {
	return []authz.Rule{authz.Allow("read").When(cond.MustParse(text))}
}

func (db database) list(t *testing.T, from string, columns sqlfilter.Columns, filter authz.Filter) ([]int, error) {
	clause, args, err := sqlfilter.Table{Dialect: db.dialect, NoTenant: true, Columns: columns}.Where(filter)
	if err != nil {
		return nil, err
	}
	t.Log(clause[:min(len(clause), 500)])
	return db.numbers("SELECT n FROM "+from+" WHERE "+clause+" ORDER BY n", args...)
}

func TestUnusualColumnTypes(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		if db.dialect == sqlfilter.Postgres {
			db.run(t, "CREATE TYPE state AS ENUM ('open', 'paid')")
		}
		for i, test := range []struct {
			dialect                    sqlfilter.Dialect
			sqlType, values, condition string
			kind                       sqlfilter.Kind
			want                       []int
		}{
			{sqlfilter.Postgres, "state", "'open' 'paid'", `resource.x == "paid"`, sqlfilter.Text, []int{1}},
			{sqlfilter.Postgres, "state", "'open' 'paid'", `not (resource.x starts with "p")`, sqlfilter.Text, []int{0}},
			{sqlfilter.Postgres, "char(3)", "'ab' 'abc'", `resource.x in ["ab", "abc"]`, sqlfilter.CollatedText, []int{1}},
			{sqlfilter.Postgres, "char(3)", "'ab' 'abc'", `resource.x != "ab "`, sqlfilter.CollatedText, []int{1}},
			{sqlfilter.Postgres, "date", "'2030-06-01'", `resource.x == "2030-06-01"`, sqlfilter.Time, []int{0}},
			{sqlfilter.Postgres, "date", "'2030-06-01'", `resource.x != "x"`, "", nil},
			{sqlfilter.Postgres, "date", "'2030-06-01' '2030-06-02'", `resource.x > "2030-06-01T23:00:00Z"`, "", []int{1}},
			{sqlfilter.Postgres, "real", "16777216", `resource.x in [16777217, 1]`, sqlfilter.Number, nil},
			{sqlfilter.Postgres, "text[]", "'{a}'", `resource.x != "a" or resource.x == "{a}"`, sqlfilter.TextArray, nil},
			{sqlfilter.Postgres, "varchar[]", "'{a}' '{b}'", `resource.x contains "b"`, sqlfilter.TextArray, []int{1}},
			{sqlfilter.MySQL, "VARCHAR(9) CHARSET latin1", "'é' 'É' 'e'", `resource.x == "é"`, sqlfilter.Text, []int{0}},
			{sqlfilter.MySQL, "ENUM('open', 'paid')", "'open' 'paid'", `resource.x in ["OPEN", "1", 1, "paid"]`, sqlfilter.Text, []int{1}},
			{sqlfilter.MySQL, "DATE", "'2030-06-01'", `resource.x == "2030-06-01"`, sqlfilter.Time, []int{0}},
			{sqlfilter.MySQL, "DATE", "'2030-06-01'", `resource.x > 5`, sqlfilter.Time, nil},
			{sqlfilter.MySQL, "TINYINT", "0 1 2", `resource.x != true`, sqlfilter.Bool, []int{0}},
			{sqlfilter.SQLite, "INTEGER", "7 'abc' ''", `resource.x > 5`, sqlfilter.Integer, []int{0}},
			{sqlfilter.SQLite, "INTEGER", "0 1 2 'true'", `resource.x != true`, sqlfilter.Bool, []int{0}},
		} {
			if test.dialect != db.dialect {
				continue
			}
			table := fmt.Sprint("t", i)
			db.run(t, "CREATE TABLE "+table+" (n INTEGER, x "+test.sqlType+")")
			for n, value := range strings.Fields(test.values) {
				db.run(t, fmt.Sprintf("INSERT INTO %s VALUES (%d, %s)", table, n, value))
			}
			filter := filterOf(t, authz.Request{Action: "read"}, allowWhen(test.condition))
			for _, kind := range []sqlfilter.Kind{test.kind, ""} {
				if strings.Contains(test.condition, "contains") && kind == "" {
					continue // an error, by design
				}
				got, err := db.list(t, table+" AS i", sqlfilter.Columns{"x": {Table: "i", Name: "x", Kind: kind}}, filter)
				if err != nil || !slices.Equal(got, test.want) {
					t.Errorf("%s on %s of kind %q: got %v, %v; want %v", test.condition, test.sqlType, kind, got, err, test.want)
				}
			}
		}
	})
}

func TestAMisspeltColumnIsAnErrorNotAString(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		filter := filterOf(t, authz.Request{Action: "read"}, allowWhen(`resource.state != "secret"`))
		if got, err := db.list(t, "(SELECT 1 AS n, 'secret' AS state) AS t", sqlfilter.Columns{"state": {Name: "Stat"}}, filter); err == nil {
			t.Errorf("listed %v", got)
		}
	})
}

func TestEveryPostgresKeywordCanNameAColumn(t *testing.T) {
	db := newDatabase(t, sqlfilter.Postgres)
	var keywords string
	must(t, db.QueryRow("SELECT string_agg(word, ' ') FROM pg_get_keywords()").Scan(&keywords))
	filter := filterOf(t, authz.Request{Action: "read"}, allowWhen(`resource.x == "a" and resource.x is not null`))
	for _, word := range strings.Fields(keywords) {
		got, err := db.list(t, `(SELECT 1 AS n, 'a' AS "`+word+`") AS t`, sqlfilter.Columns{"x": {Name: word, Kind: sqlfilter.Text}}, filter)
		if err != nil || len(got) != 1 {
			t.Errorf("%s: got %v, %v", word, got, err)
		}
	}
}

func TestLongListsOfOwnedIDs(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		db.run(t, "CREATE TABLE docs (n INTEGER, code VARCHAR(9))")
		db.run(t, "INSERT INTO docs VALUES (1, '1'), (2, '2'), (3, '02'), (59998, '59998')")
		owning := func(count int, condition string) authz.Filter {
			ids := make([]string, count)
			for i := range ids {
				ids[i] = fmt.Sprint(2 * i)
			}
			return filterOf(t, authz.Request{Action: "read"}, allowWhen(condition), authz.WithOwnership("owns", authz.Ownership{
				Owns: func(_ context.Context, req authz.Request) (bool, error) {
					return slices.Contains(ids, req.Resource.ID), nil
				},
				IDs: func(context.Context, authz.Request) ([]string, error) { return ids, nil },
			}))
		}
		const count = 70_000 // more than any of them has placeholders for
		for condition, want := range map[string][]int{"owns()": {2, 59998}, "not owns()": {1, 3}} {
			filter := owning(count, condition)
			for _, id := range []sqlfilter.Column{{Name: "n"}, {Name: "n", Kind: sqlfilter.Integer}, {Name: "code"}, {Name: "code", Kind: sqlfilter.Text}} {
				if got, err := db.list(t, "docs", sqlfilter.Columns{"id": id}, filter); err != nil || !slices.Equal(got, want) {
					t.Errorf("%s by %+v: got %v, %v; want %v", condition, id, got, err, want)
				}
			}
		}
	})
}
