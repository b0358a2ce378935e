package sqlfilter_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

var jsonValues = []string{
	`null`, `"a"`, `"A"`, `"a "`, `"\u0061"`, `"é😀"`, `""`, `"5"`, `"true"`, `"null"`, `"[\"a\"]"`, `5`, `5.0`, `5e0`, `-0`, `0.1`, `-5.5`, `1`, `true`, `false`,
	`0.10000000000000000001`, `9007199254740993`, `9007199254740993.0`, `-9223372036854775808`,
	`[]`, `[null]`, `["a"]`, `["b", null]`, `["a", "b"]`, `[5]`, `[7, "b"]`, `[5, "a"]`, `[true]`, `[["a"]]`, `[["a"], "b"]`, `[{"k": "a"}, {"k": 5}]`,
	`[{"k": "a"}, {}]`, `[{"k": ["a"]}, null]`, `{}`, `{"k": "a"}`, `{"k": null}`, `{"k": "b", "k": "a"}`, `{"k": "a", "k": "b"}`, `{"\u006b": "a"}`, `{"K": "a"}`,
	`{"length": 1, "0": "a"}`, `{"it's a \"key\"?": "a"}`,
}

// A check can read none of these, or SQL cannot read them as it does.
var awkwardJSONValues = []string{
	`1e400`, `1e-400`, `1e300`, `18446744073709551615`, `18446744073709551616`, `[18446744073709551616, "b"]`, `[5.5, "b"]`, `[5.5]`, `"a\u0000b"`,
}

// newDocuments has each value under the key v, and each of whole as a document. Beside them
// are a string and a number, in columns whose names json_each has too.
func newDocuments(t *testing.T, db database, values, whole []string) (sqlfilter.Table, []authz.Resource) {
	db.run(t, "CREATE TABLE docs (n INTEGER PRIMARY KEY, json "+db.pick("jsonb", "", "TEXT")+", value TEXT, id INTEGER)")
	stored := []any{nil}
	for i, value := range values {
		stored = append(stored, fmt.Sprintf(`{"v": %s, "w": %s}`, value, values[i*7%len(values)]))
	}
	for _, document := range whole {
		stored = append(stored, document)
	}
	var resources []authz.Resource
	for n, document := range stored {
		text := []any{"a", "b", nil}[n%3]
		if db.dialect == sqlfilter.Postgres && strings.Contains(fmt.Sprint(document), `\u0000`) {
			document = nil
		}
		if written, ok := document.(string); ok && db.dialect == sqlfilter.SQLite && n%4 == 0 {
			document = []byte(written)
		}
		db.run(t, "INSERT INTO docs VALUES ($1, $2, $3, 5)", n, document, text)
		var read []byte
		must(t, db.QueryRow("SELECT json FROM docs WHERE n = $1", n).Scan(&read))
		resources = append(resources, authz.Resource{Type: "doc", ID: "5", Attrs: authz.Attrs{"doc": json.RawMessage(read), "text": text, "number": 5}})
	}
	return sqlfilter.Table{Dialect: db.dialect, NoTenant: true, Columns: sqlfilter.Columns{
		"doc":    {Name: "json", Kind: sqlfilter.JSON},
		"text":   {Name: "value", Kind: sqlfilter.Text},
		"number": {Name: "id", Kind: sqlfilter.Integer},
		"id":     {Name: "id", Kind: sqlfilter.Integer},
	}}, resources
}

func conditionsOnJSON() []string {
	tests := []string{
		`X is null`, `X is defined`, `X == "a"`, `X == "5"`, `X == 5`, `X == 0.1`, `X == 0`, `X == true`, `X == id("5")`, `X == 9007199254740993`, `X > 1`, `X <= 0.1`,
		`X >= 9007199254740993`, `X starts with "a"`, `"ab" starts with X`, `X in []`, `X in ["a", 5, true]`, `X in [id("5"), id("a")]`,
		`X contains "a"`, `X contains 5`, `X contains id("5")`, `X contains ["a", 5]`, `X subset of ["a", "b"]`, `X superset of ["a", "b"]`, `X superset of []`, `X superset of [null]`,
		`X == resource.text`, `X < resource.number`, `X == resource.id`, `resource.text in X`, `X contains resource.number`,
		`any(e in X: e == "a")`, `all(e in X: e != resource.text)`, `any(e in X: e.k == "a")`, `all(e in X: e.k is defined)`, `any(e in X: any(f in e.k: f == resource.text))`,
	}
	conditions := []string{`resource.doc.v == resource.doc.w`, `resource.doc.v in resource.doc.w`, `resource.doc.v subset of resource.doc.w`}
	for _, test := range tests {
		for _, path := range []string{"resource.doc", "resource.doc.v"} {
			conditions = append(conditions, strings.ReplaceAll(test, "X", path))
		}
	}
	for _, keys := range []string{".k", ".v.k", ".v.k.k", ".length", ".v.length", ".v.length.k", ".0", ".v.0", ".v.00", ".v.1.k", ".v.99999999999", `.v["it's a \"key\"?"]`, `["a\u0000"]`} {
		for _, test := range []string{` == "a"`, ` == 1`, ` is null`, ` is defined`} {
			conditions = append(conditions, "resource.doc"+keys+test)
		}
	}
	return conditions
}

// eachWay puts a condition to Check and the database as an allow and as a deny, strict and lenient.
func (db database) eachWay(t *testing.T, condition string, subject authz.Subject, table sqlfilter.Table, resources []authz.Resource, isRight func(trial) bool) {
	t.Helper()
	for _, rules := range asAllowAndDeny(cond.MustParse(condition)) {
		for _, lenient := range []bool{false, true} {
			engine, err := authz.New(authz.PolicySet{Policies: []authz.Policy{{Rules: rules, Lenient: lenient}}}, quiet)
			must(t, err)
			result := db.listing(t, engine, authz.Request{Subject: subject, Action: "read", Resource: authz.Resource{Type: "doc"}}, table, "docs", resources)
			if result.err != nil || !isRight(result) {
				differing := slices.Concat(without(result.listed, result.allowed), without(result.allowed, result.listed), []int{0})
				t.Errorf("%s, lenient %t, as on %s\n%s", condition, lenient, resources[differing[0]].Attrs, result)
				return
			}
		}
	}
}

func isExact(r trial) bool { return slices.Equal(r.listed, r.allowed) }

func hasNoExtraRows(r trial) bool { return len(without(r.listed, r.allowed)) == 0 }

func TestKeysOfJSON(t *testing.T) {
	onDialects(t, func(t *testing.T, db database) {
		isSingle := func(value string) bool { return !strings.ContainsAny(value[:1], "n[{") }
		table, resources := newDocuments(t, db, jsonValues, slices.DeleteFunc(slices.Clone(jsonValues), isSingle))
		for _, condition := range conditionsOnJSON() {
			isRight := isExact
			if condition == `resource.doc.v == resource.id` { // which may miss a whole number that is kept as a double
				isRight = func(r trial) bool { return hasNoExtraRows(r) && len(r.listed) >= max(2, len(r.allowed)-3) }
			}
			db.eachWay(t, condition, authz.Subject{}, table, resources, isRight)
		}
	}, sqlfilter.Postgres, sqlfilter.SQLite)
}

func TestAwkwardJSONListsNoExtraRows(t *testing.T) {
	onDialects(t, func(t *testing.T, db database) {
		values := awkwardJSONValues
		if db.dialect == sqlfilter.SQLite { // which stores any text
			values = slices.Concat(values, []string{``, `{"k": "a"`, `{k: "a"}`, `{"k": "a",}`})
		}
		table, resources := newDocuments(t, db, values, slices.Concat(values, jsonValues))
		for _, condition := range conditionsOnJSON() {
			db.eachWay(t, condition, authz.Subject{}, table, resources, hasNoExtraRows)
		}
	}, sqlfilter.Postgres, sqlfilter.SQLite)
}

// Older versions of SQLite would read the first two as they read the last.
func TestSQLiteListsNoDocumentThatSpellsANUL(t *testing.T) {
	db := newDatabase(t, sqlfilter.SQLite)
	table, resources := newDocuments(t, db, nil, []string{`{"v": "a\u0000b"}`, `{"v": "b", "v\u0000": "a"}`, `{"v": "a"}`})
	db.eachWay(t, `resource.doc.v == "a"`, authz.Subject{}, table, resources, func(r trial) bool {
		isExactElsewhere := slices.Equal(r.listed, without(r.allowed, []int{1, 2}))
		return isExactElsewhere && len(r.listed) > 0
	})
}

func TestAnIndexServesAKeyOfJSON(t *testing.T) {
	db := newDatabase(t, sqlfilter.Postgres)
	db.run(t, "CREATE TABLE docs AS SELECT 't1' AS tenant, jsonb_build_object('state', n::text) AS meta FROM generate_series(1, 5000) AS n")
	db.run(t, "CREATE INDEX ON docs (tenant, (meta ->> 'state'))")
	db.run(t, "ANALYZE")
	filter := filterOf(t, authz.Request{Action: "read", Tenant: "t1"}, allowWhen(`resource.meta.state == "7"`))
	db.requireIndex(t, "meta", sqlfilter.Columns{"tenant": {Name: "tenant", Kind: sqlfilter.Text}, "meta": {Name: "meta", Kind: sqlfilter.JSON}}, filter)
}

func TestMySQLReadsNoKeysOfJSON(t *testing.T) {
	s := newJSONSample(t, newDatabase(t, sqlfilter.MySQL), "JSON")
	s.requireExact(t, sqlfilter.JSON, nullTests)
	result := s.try(t, sqlfilter.JSON, allowWhen(`resource.x.a != 1`))
	if !errors.Is(result.err, sqlfilter.ErrInexpressible) || result.clause != "FALSE" {
		t.Error(result)
	}
}

func TestArrays(t *testing.T) {
	other := "b0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
	a, b := uuid.MustParse(someUUID), uuid.MustParse(other)
	numbers := []string{`[]`, `[null]`, `[7]`, `[7, 1]`, `[7, null]`, `[7.5, 1.0]`, `[id("007"), id("x"), id("1")]`, `[7, 40000, 3000000000, 18446744073709551615, -32768]`}
	texts := []string{`[]`, `["` + someUUID + `"]`, `["` + strings.ToUpper(someUUID) + `", id("` + other + `")]`, `["x", "` + other + `"]`}
	for _, test := range []struct {
		sqlType     string
		kind        sqlfilter.Kind
		first, next any
		lists       []string
	}{
		{"smallint", sqlfilter.IntegerArray, 7, -32768, numbers},
		{"integer", sqlfilter.IntegerArray, 7, 40000, numbers},
		{"bigint", sqlfilter.IntegerArray, 7, 3000000000, numbers},
		{"uuid", sqlfilter.UUIDArray, a, b, texts},
		{"text", sqlfilter.TextArray, someUUID, other, texts},
	} {
		t.Run(test.sqlType, func(t *testing.T) {
			db := newDatabase(t, sqlfilter.Postgres)
			db.run(t, fmt.Sprintf("CREATE TABLE docs (n int, x %[1]s[], y %[1]s[], one %[1]s)", test.sqlType))
			arrays := []any{nil, []any{}, []any{nil}, []any{test.first}, []any{test.next, nil}, []any{test.first, test.next}}
			spell := func(array any) any {
				if array == nil {
					return nil
				}
				return strings.NewReplacer("[", "{", "]", "}", " ", ",", "<nil>", "NULL").Replace(fmt.Sprint(array))
			}
			var resources []authz.Resource
			for _, x := range arrays {
				for _, y := range arrays {
					single := []any{test.first, test.next, nil, test.first, test.next}[len(resources)%5]
					db.run(t, "INSERT INTO docs VALUES ($1, $2, $3, $4)", len(resources), spell(x), spell(y), single)
					resources = append(resources, authz.Resource{Type: "doc", Attrs: authz.Attrs{"x": x, "y": y, "one": single}})
				}
			}
			table := sqlfilter.Table{Dialect: db.dialect, NoTenant: true, Columns: sqlfilter.Columns{
				"x": {Name: "x", Kind: test.kind}, "y": {Name: "y", Kind: test.kind},
				"one": {Name: "one", Kind: sqlfilter.Kind(strings.TrimSuffix(string(test.kind), "-array"))},
			}}
			conditions := []string{
				`resource.x contains subject.value`, `resource.one in resource.x`, `resource.x.length > 1`, `resource.x == resource.y`, `resource.one subset of resource.x`,
				`any(e in resource.x: e == resource.one)`, `all(e in resource.x: e == subject.value)`, `all(e in resource.x: e in resource.y)`,
			}
			for _, list := range slices.Concat(test.lists, []string{"resource.y"}) {
				for _, operator := range []string{"in", "contains", "subset of", "superset of"} {
					conditions = append(conditions, "resource.x "+operator+" "+list)
				}
			}
			for _, condition := range conditions {
				db.eachWay(t, condition, authz.Subject{Attrs: authz.Attrs{"value": test.first}}, table, resources, isExact)
			}
		})
	}
}
