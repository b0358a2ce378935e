// Package where writes list filters as SQL for tables whose columns are named as
// the attributes, plus id and tenant.
package where

import (
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// Clause is one line of output.
type Clause struct {
	SQL  string `json:"sql"`
	Args []any  `json:"args"`
}

// Tables knows the table of every type of resource.
type Tables struct {
	dialect sqlfilter.Dialect
	schema  authz.Schema
	// given holds the columns that every table is known to have.
	given sqlfilter.Columns
}

// New takes the kinds of columns from kinds, or else from schema, which may be nil.
func New(dialect sqlfilter.Dialect, schema *authz.Schema, kinds map[string]string) (Tables, error) {
	t := Tables{dialect: dialect, given: sqlfilter.Columns{"id": {Name: "id"}, "tenant": {Name: "tenant"}}}
	if schema != nil {
		t.schema = *schema
	}
	for name, kind := range kinds {
		t.given[name] = sqlfilter.Column{Name: name, Kind: sqlfilter.Kind(kind)}
	}
	return t, sqlfilter.Table{Dialect: dialect, Columns: t.given}.Validate()
}

// Clause translates a filter on the given type of resource.
func (t Tables) Clause(resourceType string, filter authz.Filter) (Clause, error) {
	columns := sqlfilter.Columns{"tenant": t.given["tenant"]}
	for leaf := range filter.Cond().Leaves() {
		ref, _ := leaf.Value.(cond.Ref)
		for _, path := range []string{leaf.Field, string(ref)} {
			// A nested attribute has no column of its name, and stays unmapped.
			keys, err := cond.SplitPath(path)
			if err == nil && len(keys) == 2 {
				columns[cond.JoinPath(keys[1])] = t.column(resourceType, keys[1])
			}
		}
	}
	sql, args, err := sqlfilter.Table{Dialect: t.dialect, Columns: columns}.Where(filter, sqlfilter.TimesAsText())
	return Clause{SQL: sql, Args: args}, err
}

func (t Tables) column(resourceType, name string) sqlfilter.Column {
	if column, ok := t.given[name]; ok {
		return column
	}
	return sqlfilter.Column{Name: name, Kind: t.kindOf(t.schema.Resources[resourceType].Attrs[name])}
}

// kindOf claims no more than a schema says: that knows an attribute's kind, but
// not its column's collation.
func (t Tables) kindOf(kind authz.Kind) sqlfilter.Kind {
	switch {
	case kind == authz.KindString:
		return sqlfilter.CollatedText
	case kind == authz.KindInteger:
		return sqlfilter.Integer
	case kind == authz.KindNumber:
		return sqlfilter.Number
	case kind == authz.KindBool:
		return sqlfilter.Bool
	case kind == authz.KindTime:
		return sqlfilter.Time
	case kind == authz.ListOf(authz.KindString) && t.dialect == sqlfilter.Postgres:
		return sqlfilter.TextArray
	default:
		return ""
	}
}
