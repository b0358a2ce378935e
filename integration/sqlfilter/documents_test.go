package sqlfilter_test

import (
	"encoding/json"
	"testing"

	"github.com/usher-authz/usher/core/sqlfilter"
)

// newJSONSample has a row for each sort of JSON value, which Check sees decoded.
func newJSONSample(t *testing.T, db database, sqlType string) sample {
	rows, seen := []string{"NULL"}, []any{nil}
	for _, document := range []string{`null`, `"a"`, `"b"`, `"null"`, `5`, `true`, `["a"]`, `{"a": null}`} {
		var decoded any
		must(t, json.Unmarshal([]byte(document), &decoded))
		rows = append(rows, "'"+document+"'")
		seen = append(seen, decoded)
	}
	return newSample(t, db, "x "+sqlType, rows...).seenAs(seen...)
}

var (
	nullTests       = []string{`resource.x is not null`, `resource.x == null`, `resource.x is defined`}
	jsonComparisons = []string{
		`resource.x == "a"`, `resource.x == "\"a\""`, `resource.x == "null"`, `resource.x == id("5")`, `resource.x in ["a", 5]`,
		`resource.x starts with "a"`, `"ab" starts with resource.x`, `resource.x > 1`, `resource.x == true`,
		`resource.x == resource.x`, `resource.x <= resource.x`, `resource.x > env.now`, `resource.x == "2030-06-01T12:00:00Z"`,
	}
)

func TestJSONOnPostgres(t *testing.T) {
	db := newDatabase(t, sqlfilter.Postgres)
	for _, sqlType := range []string{"jsonb", "json"} {
		s := newJSONSample(t, db, sqlType)
		s.requireExact(t, "", nullTests)
		s.requireExactOrError(t, "", jsonComparisons)
		// The CLI declares this kind for whatever a schema calls a string.
		s.requireExactOrError(t, sqlfilter.CollatedText, []string{`resource.x == "a"`, `resource.x starts with "a"`, `resource.x is null`})
	}
}

func TestJSONOnMariaDB(t *testing.T) {
	db := newDatabase(t, sqlfilter.MySQL)
	s := newJSONSample(t, db, "JSON")
	s.requireExact(t, "", nullTests)
	s.requireNoExtraRows(t, "", jsonComparisons)

	text := newSample(t, db, "x LONGTEXT COLLATE utf8mb4_bin", "'null'", `'"a"'`).seenAs("null", `"a"`)
	text.requireExact(t, "", append(jsonComparisons[:3:3], nullTests...))
}

func TestARowOfNullsIsNotNull(t *testing.T) {
	db := newDatabase(t, sqlfilter.Postgres)
	db.run(t, "CREATE TYPE pair AS (a int, b int)")
	s := newSample(t, db, "x pair", "NULL", "'(,)'", "'(1,)'")
	s.seenAs(nil, map[string]any{"a": nil, "b": nil}, map[string]any{"a": 1, "b": nil}).requireExact(t, "", nullTests)
}

func TestArraysOfSeveralDimensions(t *testing.T) {
	s := newSample(t, newDatabase(t, sqlfilter.Postgres), "x text[]", "NULL", "'{}'", "'{a}'", "'{b}'", "'{{a}}'", "'{{a,b},{c,NULL}}'", "'{{b}}'", "'[0:0]={a}'").
		seenAs(nil, []string{}, []string{"a"}, []string{"b"}, [][]string{{"a"}}, [][]any{{"a", "b"}, {"c", nil}}, [][]string{{"b"}}, []string{"a"})
	conditions := []string{`resource.x contains "a"`, `resource.x contains "a\u0000"`}
	for _, list := range []string{`[]`, `[null]`, `["a"]`, `["a", "b", "c"]`, `["a", null]`, `["a\u0000"]`} {
		for _, operator := range []string{"in", "contains", "subset of", "superset of"} {
			conditions = append(conditions, "resource.x "+operator+" "+list)
		}
	}
	s.requireExact(t, sqlfilter.TextArray, conditions)
	s.requireExactOrError(t, "", conditions)
}

func TestOtherTypesThatAreReadAsText(t *testing.T) {
	db := newDatabase(t, sqlfilter.Postgres)
	db.run(t, "CREATE EXTENSION ltree")
	for sqlType, held := range map[string]string{"ltree": "a.b", "bit(3)": "101", "macaddr": "08:00:2b:01:02:03", "time": "12:00:00"} {
		s := newSample(t, db, "x "+sqlType, "NULL", "'"+held+"'").seenAs(nil, held)
		s.requireExact(t, "", []string{`resource.x == "` + held + `"`, `resource.x in ["a", "` + held + `"]`, `resource.x starts with "a"`})
	}
}
