// Package where writes list filters as SQL. Columns are named as the attributes, plus id
// and tenant, unless a file describes them.
package where

import (
	"fmt"
	"maps"
	"slices"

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
	file  *File
}

// New takes each column from file, or else its kind from kinds, or else from schema. Each of
// them may be nil.
func New(dialect sqlfilter.Dialect, schema *authz.Schema, kinds map[string]string, file *File) (Tables, error) {
	t := Tables{dialect: dialect, given: sqlfilter.Columns{"id": {Name: "id"}, "tenant": {Name: "tenant"}}, file: file}
	if schema != nil {
		t.schema = *schema
	}
	for name, kind := range kinds {
		t.given[name] = sqlfilter.Column{Name: name, Kind: sqlfilter.Kind(kind)}
	}
	if err := t.table(description{}, nil).Validate(); err != nil || file == nil {
		return t, err
	}
	for _, resourceType := range slices.Sorted(maps.Keys(file.Tables)) {
		if err := t.table(file.Tables[resourceType], nil).Validate(); err != nil {
			return t, fmt.Errorf("%s: table for %q: %w", file.path, resourceType, err)
		}
	}
	return t, nil
}

// Clause translates a filter on the given type of resource.
func (t Tables) Clause(resourceType string, filter authz.Filter) (Clause, error) {
	var described description
	if t.file != nil {
		var ok bool
		described, ok = t.file.Tables[resourceType]
		if !ok {
			return Clause{}, fmt.Errorf("%s has no table for the type %q", t.file.path, resourceType)
		}
	}
	table := t.table(described, t.namedAsAttributes(resourceType, filter))
	sql, args, err := table.Where(filter, sqlfilter.TimesAsText())
	return Clause{SQL: sql, Args: args}, err
}

// table adds to a description the columns that it leaves out.
func (t Tables) table(d description, guessed sqlfilter.Columns) sqlfilter.Table {
	columns := sqlfilter.Columns{}
	maps.Copy(columns, guessed)
	maps.Copy(columns, t.given)
	for attr := range d.Relations {
		delete(columns, attr)
	}
	if d.NoTenant {
		delete(columns, "tenant")
	}
	maps.Copy(columns, d.Columns)
	return sqlfilter.Table{Dialect: t.dialect, Name: d.Table, Columns: columns, Relations: d.Relations, Shared: d.Shared, NoTenant: d.NoTenant}
}

// namedAsAttributes returns a column for each attribute that filter reads.
func (t Tables) namedAsAttributes(resourceType string, filter authz.Filter) sqlfilter.Columns {
	columns := sqlfilter.Columns{}
	var lists []string // those that have no kind of column, and that SQL would compare as one value
	for leaf := range filter.Cond().DeepLeaves() {
		ref, _ := leaf.Value.(cond.Ref)
		for _, path := range []string{leaf.Field, string(ref)} {
			// A nested attribute has no column of its name, and stays unmapped.
			keys, err := cond.SplitPath(path)
			if err != nil || len(keys) != 2 {
				continue
			}
			declared := t.schema.Resources[resourceType].Attrs[keys[1]]
			kind := t.kindOf(declared)
			_, isList := declared.Element()
			if isList && kind == "" && !leaf.Op.IsUnary() {
				lists = append(lists, cond.JoinPath(keys[1]))
			}
			columns[cond.JoinPath(keys[1])] = sqlfilter.Column{Name: keys[1], Kind: kind}
		}
	}
	for _, attr := range lists {
		delete(columns, attr)
	}
	return columns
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
	case kind == authz.ListOf(authz.KindInteger) && t.dialect == sqlfilter.Postgres:
		return sqlfilter.IntegerArray
	default:
		return ""
	}
}
