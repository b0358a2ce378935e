package sqlfilter

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/operator"
)

func inexpressible(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInexpressible, fmt.Sprintf(format, args...))
}

type translator struct {
	builder
	table  Table
	filter authz.Filter
	// variables holds the element that each enclosing quantifier stands at.
	variables map[string]place
}

func newTranslator(t Table, f authz.Filter, timesAsText bool) translator {
	return translator{builder: builder{dialect: t.Dialect, timesAsText: timesAsText, aliases: new(int)}, table: t, filter: f}
}

// translate selects the rows on which a filter's condition is true.
func (t translator) translate(c cond.Cond) (expr, error) {
	if c.Op.IsQuantifier() {
		return t.quantifier(c)
	}
	if c.Op != cond.OpAll && c.Op != cond.OpAny {
		return t.leaf(c)
	}
	members := make([]expr, 0, len(c.Of))
	for _, member := range c.Of {
		translated, err := t.translate(member)
		isRedundant := c.Op == cond.OpAny && member.Op == cond.OpNotDefined && holdsOnNull(c.Of, member.Field)
		if isRedundant && errors.Is(err, errNestedDefined) {
			continue // from a lenient policy; in a column, what is not defined is NULL
		}
		if err != nil {
			return never, err
		}
		members = append(members, translated)
	}
	if c.Op == cond.OpAny {
		return or(members...), nil
	}
	return and(members...), nil
}

// unwrap returns the positive form of a leaf, and whether the leaf negates it.
func unwrap(leaf cond.Cond) (positive cond.Cond, negated bool) {
	if leaf.Op == cond.OpNone && len(leaf.Of) == 1 {
		positive, negated = unwrap(leaf.Of[0])
		return positive, !negated
	}
	row := operator.Named(leaf.Op)
	if row == nil || !row.Negated || row.Negation() == nil {
		return leaf, false
	}
	leaf.Op = cond.Op(row.Negation().Name)
	return leaf, true
}

// holdsOnNull reports whether one of the leaves is true wherever path is null.
func holdsOnNull(leaves []cond.Cond, path string) bool {
	return slices.ContainsFunc(leaves, func(leaf cond.Cond) bool {
		positive, negated := unwrap(leaf)
		ref, _ := positive.Value.(cond.Ref)
		readsPath := positive.Field == path || string(ref) == path
		return readsPath && negated && positive.Op != cond.OpDefined
	})
}

// resource returns the row that is being listed.
func (t translator) resource() row {
	return row{builder: t.builder, name: t.dialect.quoteTable(t.table.Name), columns: t.table.Columns, relations: t.table.Relations}
}

// plainColumn returns the column of a path, if that is a single value under one key.
func (t translator) plainColumn(path string) (column, bool) {
	key, isOwn := keyOf(path)
	mapped, isMapped := t.table.Columns[key]
	if !isOwn || !isMapped || mapped.Kind == JSON || mapped.Kind.isArray() || strings.ContainsAny(key, ".[") {
		return column{}, false
	}
	return t.resource().column(key, mapped), true
}
