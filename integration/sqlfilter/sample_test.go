package sqlfilter_test

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// sample is a small table, with the same rows as Check sees them. Column n numbers
// the rows, and the others are named as the attributes.
type sample struct {
	database
	name    string
	rows    []authz.Attrs
	subject authz.Subject
}

// newSample creates a table. Each row is the SQL of its values.
func newSample(t *testing.T, db database, columns string, rows ...string) sample {
	t.Helper()
	s := sample{database: db, name: "t_" + strings.ToLower(rand.Text())}
	db.run(t, "CREATE TABLE "+s.name+" (n INTEGER PRIMARY KEY, "+columns+")")
	for n, row := range rows {
		db.run(t, fmt.Sprintf("INSERT INTO %s VALUES (%d, %s)", s.name, n, row))
	}
	return s
}

// seenAs says what Check sees in column x of each row.
func (s sample) seenAs(values ...any) sample {
	s.rows = nil
	for _, value := range values {
		s.rows = append(s.rows, authz.Attrs{"x": value})
	}
	return s
}

// try puts rules to Check and to the database, with columns x and y of one kind.
func (s sample) try(t *testing.T, kind sqlfilter.Kind, rules []authz.Rule, opts ...sqlfilter.Option) trial {
	t.Helper()
	engine, err := authz.New(authz.Rules(rules...), authz.WithClock(func() time.Time { return noon }))
	must(t, err)
	req := authz.Request{Subject: s.subject, Action: "read", Resource: authz.Resource{Type: "thing"}}
	var result trial
	result.filter, result.err = engine.Filter(t.Context(), req)
	if result.err != nil {
		return result
	}
	for n, row := range s.rows {
		req.Resource.Attrs = row
		if engine.Check(t.Context(), req).Allowed {
			result.allowed = append(result.allowed, n)
		}
	}
	table := sqlfilter.Table{Dialect: s.dialect, NoTenant: true, Columns: sqlfilter.Columns{
		"x": {Name: "x", Kind: kind},
		"y": {Name: "y", Kind: kind},
	}}
	result.clause, result.args, result.err = table.Where(result.filter, opts...)
	if result.err == nil {
		result.listed, result.err = s.numbers("SELECT n FROM "+s.name+" WHERE "+result.clause+" ORDER BY n", result.args...)
	}
	return result
}

// asAllowAndDeny returns two policies: one lists where c is true, the other where it is false.
func asAllowAndDeny(c cond.Cond) [][]authz.Rule {
	return [][]authz.Rule{
		{authz.Allow("read").When(c)},
		{authz.Allow("read").ToAnyone(), authz.Deny("read").When(c)},
	}
}

// requireExact requires each condition to list the rows that Check allows.
func (s sample) requireExact(t *testing.T, kind sqlfilter.Kind, conditions []string, opts ...sqlfilter.Option) {
	t.Helper()
	for _, condition := range conditions {
		for _, rules := range asAllowAndDeny(cond.MustParse(condition)) {
			result := s.try(t, kind, rules, opts...)
			if result.err != nil || !slices.Equal(result.listed, result.allowed) {
				t.Fatalf("%.200s, of kind %q, on %v\n%.2000s", condition, kind, s.rows, result)
			}
		}
	}
}

// requireNoExtraRows accepts an error, and too few rows.
func (s sample) requireNoExtraRows(t *testing.T, kind sqlfilter.Kind, conditions []string) {
	t.Helper()
	for _, condition := range conditions {
		for _, rules := range asAllowAndDeny(cond.MustParse(condition)) {
			result := s.try(t, kind, rules)
			if len(without(result.listed, result.allowed)) > 0 {
				t.Fatalf("%s, of kind %q, on %v\n%s", condition, kind, s.rows, result)
			}
		}
	}
}

// requireExactOrError accepts an error, and not too few rows.
func (s sample) requireExactOrError(t *testing.T, kind sqlfilter.Kind, conditions []string) {
	t.Helper()
	for _, condition := range conditions {
		for _, rules := range asAllowAndDeny(cond.MustParse(condition)) {
			result := s.try(t, kind, rules)
			if result.err == nil && !slices.Equal(result.listed, result.allowed) {
				t.Fatalf("%s, of kind %q, on %v\n%s", condition, kind, s.rows, result)
			}
		}
	}
}

// comparedWith returns resource.x under each of the five comparisons with each operand.
func comparedWith(operands ...string) []string {
	var conditions []string
	for _, operand := range operands {
		for _, operator := range []string{"==", "<", "<=", ">", ">="} {
			conditions = append(conditions, "resource.x "+operator+" "+operand)
		}
	}
	return conditions
}
