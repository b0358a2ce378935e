package sqlfilter_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// What the SQL selects is tested on real databases, in integration/sqlfilter.

func engineOf(t *testing.T, set authz.PolicySet, opts ...authz.Option) *authz.Engine {
	t.Helper()
	engine, err := authz.New(set, opts...)
	if err != nil {
		t.Fatal(err)
	}
	return engine
}

func filterOf(t *testing.T, set authz.PolicySet, opts ...authz.Option) authz.Filter {
	t.Helper()
	filter, err := engineOf(t, set, opts...).Filter(t.Context(), authz.Request{Subject: authz.Subject{ID: "u1", Attrs: authz.Attrs{"junk": "\xff"}}, Action: "read"})
	if err != nil {
		t.Fatal(err)
	}
	return filter
}

func allowWhen(text string) authz.PolicySet {
	return authz.Rules(authz.Allow("read").When(cond.MustParse(text)))
}

func tableFor(dialect sqlfilter.Dialect) sqlfilter.Table {
	return sqlfilter.Table{Dialect: dialect, NoTenant: true, Columns: sqlfilter.Columns{
		"id":           {Name: "id", Kind: sqlfilter.Integer},
		"attrs.id":     {Name: "legacy_id", Kind: sqlfilter.Text},
		"title":        {Name: "title", Kind: sqlfilter.Text},
		"amount":       {Name: "amount", Kind: sqlfilter.Integer},
		"owner":        {Name: "user", Table: "Invoices", Kind: sqlfilter.UUID},
		"address.city": {Name: "city", Kind: sqlfilter.Text},
		"other":        {Name: "other"},
	}}
}

func never(context.Context, authz.Request) (bool, error) { return false, nil }

func TestSimpleConditionsGiveSimpleSQL(t *testing.T) {
	for condition, want := range map[string]string{
		`subject.id == "u1"`:                              `TRUE []`,
		`subject.id == "u2"`:                              `FALSE []`,
		`resource.title != "a"`:                           `(title IS NULL OR title <> $1) [a]`,
		`resource.title in ["a", "b", null]`:              `title IN ($1, $2) [a b]`,
		`resource.title starts with "5%_!\\"`:             `title::text LIKE $1 ESCAPE '!' [5!%!_!!\%]`,
		`not (resource.amount > 5)`:                       `(amount IS NULL OR amount <= $1::bigint) [5]`,
		`resource.amount != "5"`:                          `amount IS NULL []`,
		`resource.id in ["7", "07", "x"]`:                 `id = $1::bigint [7]`,
		`resource.attrs.id == "7"`:                        `legacy_id = $1 [7]`,
		`resource.owner == subject.id`:                    `FALSE []`,
		`resource.owner is not null`:                      `"Invoices"."user" IS NOT NULL []`,
		`resource.address.city == "'; DROP TABLE x"`:      `city = $1 ['; DROP TABLE x]`,
		`resource.amount == 1 or resource.tenant == "ac"`: `amount = $1::bigint [1]`,
	} {
		clause, args, err := tableFor(sqlfilter.Postgres).Where(filterOf(t, allowWhen(condition)))
		if got := fmt.Sprint(clause, " ", args); err != nil || got != want {
			t.Errorf("%s: got %s, %v; want %s", condition, got, err, want)
		}
	}
}

func TestTheZeroFilterSelectsNothing(t *testing.T) {
	if clause, _, err := tableFor(sqlfilter.SQLite).Where(authz.Filter{}); clause != "FALSE" || err != nil {
		t.Errorf("got %q, %v", clause, err)
	}
}

func TestALenientPolicyMayReadANestedAttribute(t *testing.T) {
	set := allowWhen(`resource.address.city != "Oslo"`)
	set.Policies[0].Lenient = true
	if clause, _, err := tableFor(sqlfilter.Postgres).Where(filterOf(t, set)); clause != "(city IS NULL OR city <> $1)" || err != nil {
		t.Errorf("got %q, %v", clause, err)
	}
}

func TestWhatSQLCannotSayIsAnError(t *testing.T) {
	for _, test := range []struct {
		condition string
		err       error
		mention   string
	}{
		{`resource.titel == "a"`, sqlfilter.ErrUnmapped, `did you mean "title"?`},
		{`resource.amount > 1 or resource.title != resource.nope`, sqlfilter.ErrUnmapped, "resource.nope"},
		{`resource.title.length > 3`, sqlfilter.ErrUnmapped, "resource.title.length"},
		{`resource.title matches "a"`, sqlfilter.ErrInexpressible, "RE2"},
		{`not (resource.title in cidr "10.0.0.0/8")`, sqlfilter.ErrInexpressible, "in_cidr"},
		{`resource.title > "2030-06-01T12:00:00Z"`, sqlfilter.ErrInexpressible, "text as a time"},
		{`resource.other not contains "a"`, sqlfilter.ErrInexpressible, "needs a list"},
		{`resource.other in [true, 1]`, sqlfilter.ErrInexpressible, "mixes"},
		{`resource.title in resource.other`, sqlfilter.ErrInexpressible, "two columns"},
		{`resource.address.city is not defined`, sqlfilter.ErrInexpressible, "nested"},
		{`resource.title != subject.junk`, sqlfilter.ErrInexpressible, "UTF-8"},
		{`not risky()`, sqlfilter.ErrInexpressible, "risky()"},
	} {
		filter := filterOf(t, allowWhen(test.condition), authz.WithFunc("risky", never))
		for _, dialect := range []sqlfilter.Dialect{sqlfilter.Postgres, sqlfilter.MySQL, sqlfilter.SQLite} {
			clause, args, err := tableFor(dialect).Where(filter)
			if clause != "FALSE" || args != nil || !errors.Is(err, test.err) || !strings.Contains(err.Error(), test.mention) {
				t.Errorf("%s on %s: got %q, %v, %v; want FALSE and an error about %s", test.condition, dialect, clause, args, err, test.mention)
			}
		}
	}
}

func TestABadTableIsAnError(t *testing.T) {
	filter := filterOf(t, authz.Rules(authz.Allow("read").ToAnyone()))
	for mention, spoil := range map[string]func(*sqlfilter.Table){
		"unknown dialect":        func(t *sqlfilter.Table) { t.Dialect = "" },
		`needs a "tenant"`:       func(t *sqlfilter.Table) { t.NoTenant, t.Shared = false, true },
		"both NoTenant":          func(t *sqlfilter.Table) { t.Columns["tenant"] = sqlfilter.Column{Name: "tenant"} },
		"no name":                func(t *sqlfilter.Table) { t.Columns["x"] = sqlfilter.Column{} },
		"NUL":                    func(t *sqlfilter.Table) { t.Columns["x"] = sqlfilter.Column{Name: "a\x00"} },
		"63 bytes":               func(t *sqlfilter.Table) { t.Columns["x"] = sqlfilter.Column{Name: strings.Repeat("a", 64)} },
		`did you mean "integer"`: func(t *sqlfilter.Table) { t.Columns["x"] = sqlfilter.Column{Name: "x", Kind: "integr"} },
		"an identifier is":       func(t *sqlfilter.Table) { t.Columns["id"] = sqlfilter.Column{Name: "id", Kind: sqlfilter.Bool} },
		"only PostgreSQL": func(t *sqlfilter.Table) {
			t.Dialect, t.Columns["x"] = sqlfilter.MySQL, sqlfilter.Column{Name: "x", Kind: sqlfilter.TextArray}
		},
	} {
		table := tableFor(sqlfilter.Postgres)
		spoil(&table)
		if clause, _, err := table.Where(filter); clause != "FALSE" || err == nil || !strings.Contains(err.Error(), mention) {
			t.Errorf("got %q, %v; want FALSE and an error about %s", clause, err, mention)
		}
	}
	if clause, _, err := tableFor(sqlfilter.Postgres).Where(filter, sqlfilter.StartAt(0)); clause != "FALSE" || err == nil {
		t.Errorf("StartAt(0): got %q, %v", clause, err)
	}
}

func fragmentFilter(t *testing.T, condition, text string, args ...any) authz.Filter {
	t.Helper()
	return filterOf(t, allowWhen(condition), authz.WithOwnership("owns", authz.Ownership{
		Owns: never,
		SQL:  func(context.Context, authz.Request) (authz.SQL, error) { return authz.SQL{Text: text, Args: args}, nil },
	}))
}

func TestAFragmentIsEnclosedAndRenumbered(t *testing.T) {
	filter := fragmentFilter(t, `resource.title == "a" and not owns()`, `a$b = ? OR "c?" = 'it''s ?;--' || ?`, 1, 2)
	clause, args, err := tableFor(sqlfilter.Postgres).Where(filter, sqlfilter.StartAt(9))
	const want = `title = $9 AND (a$b = $10 OR "c?" = 'it''s ?;--' || $11) IS NOT TRUE [a 1 2]`
	if got := fmt.Sprint(clause, " ", args); got != want || err != nil {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func TestAFragmentCannotReachOutside(t *testing.T) {
	for dialect, fragments := range map[sqlfilter.Dialect][]string{
		sqlfilter.Postgres: {"a = ?) OR (TRUE", "(a = ?", "a = ? -- why", "a = ? /* why */", "a = ?; SELECT 1", "a = ? OR b = $1", "a = ? OR b = $$)$$", "a = ? OR b = 'x", "a", "a = ? OR b = ?"},
		sqlfilter.MySQL:    {"a = ? # why", `a = ? OR b = 'x\') OR ('`},
		sqlfilter.SQLite:   {"a = ?1", "a = ? OR b = :name", "a = ? OR b = @name", "a = ? OR [b"},
	} {
		for _, text := range fragments {
			clause, _, err := tableFor(dialect).Where(fragmentFilter(t, "owns()", text, 1))
			if clause != "FALSE" || err == nil || !strings.Contains(err.Error(), `ownership "owns"`) {
				t.Errorf("%s on %s: got %q, %v", text, dialect, clause, err)
			}
		}
	}
}

func TestAQuestionMarkInQuotesIsNotLeftToAQueryBuilder(t *testing.T) {
	table := tableFor(sqlfilter.Postgres)
	table.Columns["title"] = sqlfilter.Column{Name: "title?", Kind: sqlfilter.Text}
	for _, filter := range []authz.Filter{
		fragmentFilter(t, "owns()", "a = '?' OR b = ?", 1),
		filterOf(t, allowWhen(`resource.title == "a"`)),
	} {
		if clause, _, err := table.Where(filter, sqlfilter.QuestionMarks()); clause != "FALSE" || err == nil {
			t.Errorf("got %q, %v", clause, err)
		}
	}
}

func TestTwoQueriesCanAppendToTheSameArguments(t *testing.T) {
	_, args, err := tableFor(sqlfilter.Postgres).Where(filterOf(t, allowWhen(`resource.title == "a"`)))
	first := append(args, "first")   //nolint:gocritic // as callers do
	second := append(args, "second") //nolint:gocritic // as callers do
	if err != nil || first[1] != "first" || second[1] != "second" {
		t.Errorf("got %v and %v, %v", first, second, err)
	}
}

// Callers write the arguments as JSON, in which nil would be null.
func TestAClauseWithNoArgumentsHasAnEmptyList(t *testing.T) {
	_, args, err := tableFor(sqlfilter.Postgres).Where(authz.Filter{})
	if err != nil || args == nil || len(args) > 0 {
		t.Errorf("got %#v, %v", args, err)
	}
}
