package native

import (
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
	"github.com/usher-authz/usher/server/internal/jsonbody"
)

// tableKeys are the keys of a filter's body that describe the table.
var tableKeys = []string{"dialect", "table", "columns", "relations", "shared", "noTenant"}

// A clause repeats a relation for each test of it, so what a caller may put in one is small.
const maxJoinColumns, maxJoinText = 8, 128

type tableReader struct{ jsonbody.Reader }

func readTable(body map[string]any) (sqlfilter.Table, error) {
	var r tableReader
	table := sqlfilter.Table{
		Dialect:   sqlfilter.Dialect(r.Text(body["dialect"], "dialect")),
		Shared:    r.Bool(body["shared"], "shared"),
		NoTenant:  r.Bool(body["noTenant"], "noTenant"),
		Name:      r.short(r.Text(body["table"], "table")),
		Columns:   r.columns(body["columns"]),
		Relations: r.relations(body["relations"]),
	}
	for _, key := range []string{"columns", "table", "relations"} {
		if body[key] != nil && table.Dialect == "" {
			r.Fail("%s needs a dialect", key)
		}
	}
	return table, r.Err
}

func (r *tableReader) columns(value any) sqlfilter.Columns {
	given := r.Object(value, "columns")
	if given == nil {
		return nil
	}
	columns := sqlfilter.Columns{}
	for _, attr := range slices.Sorted(maps.Keys(given)) {
		columns[attr] = r.column(given[attr], "each of columns")
	}
	return columns
}

func (r *tableReader) column(value any, path string) sqlfilter.Column {
	column := r.RequiredObject(value, path)
	for key := range column {
		if key != "name" && key != "table" && key != "kind" {
			r.Fail("a column has name, table and kind, and not %.100q", key)
		}
	}
	return sqlfilter.Column{
		Name:  r.RequiredText(column["name"], "a column's name"),
		Table: r.Text(column["table"], "a column's table"),
		Kind:  sqlfilter.Kind(r.Text(column["kind"], "a column's kind")),
	}
}

func (r *tableReader) relations(value any) sqlfilter.Relations {
	given := r.Object(value, "relations")
	if given == nil {
		return nil
	}
	relations := sqlfilter.Relations{}
	for _, attr := range slices.Sorted(maps.Keys(given)) {
		relations[attr] = r.relation(given[attr], "each of relations")
	}
	return relations
}

var relationKeys = []string{"table", "on", "where", "through", "one", "element", "columns", "relations"}

func (r *tableReader) relation(value any, path string) sqlfilter.Relation {
	given := r.RequiredObject(value, path)
	for key := range given {
		if !slices.Contains(relationKeys, key) {
			r.Fail("a relation has table, on, where, through, one, element, columns and relations, and not %.100q", key)
		}
	}
	relation := sqlfilter.Relation{
		Table:     r.short(r.RequiredText(given["table"], "a relation's table")),
		On:        map[string]string{},
		Where:     r.joinColumns(r.Object(given["where"], "a relation's where")),
		One:       r.Bool(given["one"], "a relation's one"),
		Columns:   r.columns(given["columns"]),
		Relations: r.relations(given["relations"]),
	}
	for name, other := range r.joinColumns(r.RequiredObject(given["on"], "a relation's on")) {
		relation.On[name] = r.RequiredText(other, "each of a relation's on")
	}
	if given["element"] != nil {
		relation.Element = r.column(given["element"], "a relation's element")
	}
	if given["through"] != nil {
		through := r.relation(given["through"], "a relation's through")
		relation.Through = &through
	}
	return relation
}

// joinColumns checks the size of an on or a where.
func (r *tableReader) joinColumns(columns map[string]any) map[string]any {
	if len(columns) > maxJoinColumns {
		r.Fail("a relation's on and where have at most %d columns each", maxJoinColumns)
	}
	for name, value := range columns {
		text, _ := value.(string)
		r.short(name)
		r.short(text)
	}
	return columns
}

func (r *tableReader) short(text string) string {
	if len(text) > maxJoinText {
		r.Fail("%.50q… is longer than the %d bytes that a table's name, an on or a where may have", text, maxJoinText)
	}
	return text
}

// ColumnsOf names a column after each attribute that f reads, besides id and tenant.
func ColumnsOf(f authz.Filter, noTenant bool) sqlfilter.Columns {
	columns := sqlfilter.Columns{"id": {Name: "id"}, "tenant": {Name: "tenant"}}
	for leaf := range f.Cond().DeepLeaves() {
		other, _ := leaf.Value.(cond.Ref)
		for _, path := range []string{leaf.Field, string(other)} {
			if keys, err := cond.SplitPath(path); err == nil && len(keys) == 2 {
				columns[cond.JoinPath(keys[1])] = sqlfilter.Column{Name: keys[1]}
			}
		}
	}
	if noTenant {
		delete(columns, "tenant")
	}
	return columns
}
