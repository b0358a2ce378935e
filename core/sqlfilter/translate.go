package sqlfilter

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/suggest"
)

func inexpressible(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInexpressible, fmt.Sprintf(format, args...))
}

type translator struct {
	table  Table
	filter authz.Filter
}

// translate selects the rows on which a filter's condition is true.
func (t translator) translate(c cond.Cond) (expr, error) {
	if c.Op != cond.OpAll && c.Op != cond.OpAny {
		return t.leaf(unwrap(c))
	}
	members := make([]expr, 0, len(c.Of))
	for _, member := range c.Of {
		if c.Op == cond.OpAny && member.Op == cond.OpNotDefined && holdsOnNull(c.Of, member.Field) {
			continue // from a lenient policy; in a row, what is not defined is NULL
		}
		translated, err := t.translate(member)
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
	switch leaf.Op {
	case cond.OpNone:
		if len(leaf.Of) != 1 {
			return leaf, false
		}
		positive, negated = unwrap(leaf.Of[0])
		return positive, !negated
	case cond.OpNeq, cond.OpNotIn, cond.OpNotContains, cond.OpNotExists, cond.OpNotDefined:
		return cond.Not(leaf.Named("")), true
	default:
		return leaf, false
	}
}

// holdsOnNull reports whether one of the leaves is true wherever path is null.
func holdsOnNull(leaves []cond.Cond, path string) bool {
	return slices.ContainsFunc(leaves, func(leaf cond.Cond) bool {
		positive, negated := unwrap(leaf)
		ref, _ := positive.Value.(cond.Ref)
		return negated && positive.Op != cond.OpDefined && (positive.Field == path || string(ref) == path)
	})
}

// leaf selects the rows on which a positive leaf is true or, if negated, false.
func (t translator) leaf(leaf cond.Cond, negated bool) (expr, error) {
	if leaf.Op == cond.OpCall {
		return t.call(leaf.Func, negated)
	}
	c, err := t.column(leaf.Field)
	if err != nil {
		return never, err
	}
	result, otherIsNull := failed, never
	ref, isRef := leaf.Value.(cond.Ref)
	switch {
	case leaf.Op == cond.OpExists:
		if negated {
			return c.readsAsNull(), nil
		}
		return not(c.readsAsNull()), nil
	case leaf.Op == cond.OpDefined:
		return defined(leaf.Field, negated)
	case isRef:
		var other column
		if other, err = t.column(string(ref)); err != nil {
			return never, err
		}
		if otherIsNull = other.isNull(); !c.absent() && !other.absent() {
			result, err = c.againstColumn(leaf.Op, other)
			result = result.where(and(c.refuseDocuments(leaf.Op), other.refuseDocuments(leaf.Op)))
		}
	case leaf.Value == nil:
		otherIsNull = always
	case !c.absent():
		result, err = c.againstLiteral(leaf)
	}
	switch {
	case err != nil: // which names the path and not the whole leaf, whose value may be someone's data
		return never, fmt.Errorf("%s: %w", leaf.Field, err)
	case negated: // null makes every positive comparison false
		return or(c.isNull(), otherIsNull, result.no), nil
	default:
		return result.yes, nil
	}
}

// defined holds on every row, as a column is always there.
func defined(path string, negated bool) (expr, error) {
	if keys, _ := cond.SplitPath(strings.Replace(path, "resource.attrs.", "resource.", 1)); len(keys) > 2 {
		return never, fmt.Errorf("%s: %w", path, inexpressible("a NULL cannot tell whether a nested key is defined; test it with is null"))
	}
	if negated {
		return never, nil
	}
	return always, nil
}

func (t translator) column(path string) (column, error) {
	key := strings.TrimPrefix(strings.TrimPrefix(path, "resource"), ".")
	mapped, ok := t.table.Columns[key]
	switch {
	case ok:
		return newColumn(t.table.Dialect, key, mapped), nil
	case key == tenantKey:
		return column{}, nil
	}
	return column{}, fmt.Errorf("%w for %s%s", ErrUnmapped, path, suggest.Hint(key, slices.Sorted(maps.Keys(t.table.Columns))))
}
