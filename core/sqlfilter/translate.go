package sqlfilter

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/operator"
	"github.com/usher-authz/usher/core/internal/suggest"
)

func inexpressible(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInexpressible, fmt.Sprintf(format, args...))
}

type translator struct {
	table       Table
	filter      authz.Filter
	timesAsText bool
}

// translate selects the rows on which a filter's condition is true.
func (t translator) translate(c cond.Cond) (expr, error) {
	if c.Op != cond.OpAll && c.Op != cond.OpAny {
		return t.leaf(c)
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

func (t translator) leaf(leaf cond.Cond) (expr, error) {
	positive, negated := unwrap(leaf)
	if positive.Op == cond.OpCall {
		return t.call(positive.Func, negated)
	}
	result, err := t.comparison(positive)
	switch {
	case err != nil:
		return never, err
	case negated:
		return result.no, nil
	default:
		return result.yes, nil
	}
}

// comparison gives the outcome of a positive leaf. An error names the path, and not
// the whole leaf, whose value may be someone's data.
func (t translator) comparison(leaf cond.Cond) (outcome, error) {
	how, known := translations[leaf.Op]
	if !known {
		return failed, fmt.Errorf("%s: %w", leaf.Field, inexpressible("the operator %q", leaf.Op))
	}
	c, err := t.column(leaf.Field)
	if err != nil {
		return failed, err
	}
	var result outcome
	ref, isRef := leaf.Value.(cond.Ref)
	switch {
	case how.unary != nil:
		result, err = how.unary(c, leaf.Field)
	case isRef:
		other, unmapped := t.column(string(ref))
		if unmapped != nil {
			return failed, unmapped
		}
		result, err = how.ofColumns(c, leaf.Op, other)
	default:
		result, err = how.ofLiteral(c, leaf)
	}
	if err != nil {
		return failed, fmt.Errorf("%s: %w", leaf.Field, err)
	}
	return result, nil
}

// falseOnNull is the outcome of a comparison on the rows where c is null.
func (c column) falseOnNull() outcome { return outcome{yes: never, no: c.isNull()} }

func (how translation) ofColumns(c column, op cond.Op, other column) (outcome, error) {
	onNull := c.falseOnNull().plus(other.falseOnNull())
	if c.absent() || other.absent() {
		return onNull, nil
	}
	result, err := how.withColumn(c, op, other)
	result = result.where(and(c.refuseDocuments(op), other.refuseDocuments(op)))
	return onNull.plus(result), err
}

func (how translation) ofLiteral(c column, leaf cond.Cond) (outcome, error) {
	if c.absent() || leaf.Value == nil {
		return outcome{yes: never, no: always}, nil
	}
	columnShapes, literalShapes := shapesOf(leaf)
	literalShape := operator.Single
	if _, isList := leaf.Value.([]any); isList {
		literalShape = operator.List
	}
	switch {
	case c.isUndeclared() && columnShapes == operator.List:
		return failed, inexpressible("%s needs a list, and only a PostgreSQL column of kind %s is one", leaf.Op, TextArray)
	case columnShapes&c.shape() == 0 || literalShapes&literalShape == 0:
		return c.falseOnNull(), nil // and fails on every other row
	}
	result, err := how.withLiteral(c, leaf)
	return c.falseOnNull().plus(result), err
}

// shapesOf returns the shapes that a leaf's operator takes as its Field and as its Value.
func shapesOf(leaf cond.Cond) (field, value operator.Shape) {
	row := operator.Named(leaf.Op)
	if row.Swapped != leaf.Reversed {
		return row.Test.Right, row.Test.Left
	}
	return row.Test.Left, row.Test.Right
}

func (c column) shape() operator.Shape {
	if c.kind == TextArray {
		return operator.List
	}
	return operator.Single
}

func (t translator) column(path string) (column, error) {
	key := strings.TrimPrefix(strings.TrimPrefix(path, "resource"), ".")
	mapped, ok := t.table.Columns[key]
	switch {
	case ok:
		c := newColumn(t.table.Dialect, key, mapped)
		c.timesAsText = t.timesAsText
		return c, nil
	case key == tenantKey:
		return column{}, nil
	}
	return column{}, fmt.Errorf("%w for %s%s", ErrUnmapped, path, suggest.Hint(key, slices.Sorted(maps.Keys(t.table.Columns))))
}
