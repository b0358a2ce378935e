package sqlfilter

import (
	"fmt"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/operator"
)

// comparison is a positive leaf, and whether it is wanted true or false.
type comparison struct {
	leaf   cond.Cond
	wanted bool
	how    translation
}

// leaf selects the rows on which a leaf is true. An error names the path, and not the
// whole leaf, whose value may be someone's data.
func (t translator) leaf(leaf cond.Cond) (expr, error) {
	positive, negated := unwrap(leaf)
	if positive.Op == cond.OpCall {
		return t.call(positive.Func, negated)
	}
	how, known := translations[positive.Op]
	if !known {
		return never, fmt.Errorf("%s: %w", positive.Field, inexpressible("the operator %q", positive.Op))
	}
	c := comparison{leaf: positive, wanted: !negated, how: how}

	// Most leaves compare a plain column with a literal, and have no path to follow.
	_, isRef := positive.Value.(cond.Ref)
	if plain, ok := t.plainColumn(positive.Field); ok && !isRef {
		return c.selects(operand{column: plain}, nil)
	}
	return t.followSides(c)
}

func (t translator) followSides(c comparison) (expr, error) {
	alone := func(field operand) (expr, error) { return c.selects(field, nil) }
	ref, isRef := c.leaf.Value.(cond.Ref)
	switch {
	case c.how.unary != nil:
		return t.read(c.leaf.Field, alone)
	case !isRef:
		return t.readByKind(c.leaf.Field, alone)
	}
	return t.readByKind(c.leaf.Field, func(field operand) (expr, error) {
		return t.readByKind(string(ref), func(other operand) (expr, error) { return c.selects(field, &other) })
	})
}

var errRowAsValue = fmt.Errorf("%w: related rows are compared as values; set the relation's Element, or compare one of their keys", ErrUnmapped)

// selects makes the comparison. Other is nil unless the leaf has two paths.
func (c comparison) selects(field operand, other *operand) (selected expr, err error) {
	switch {
	case c.how.unary != nil:
		selected, err = c.side(c.how.unary(field))
	case field.isRow || (other != nil && other.isRow):
		err = errRowAsValue
	case field.presence == missing || (other != nil && other.presence == missing):
		selected = never
	case other != nil:
		selected, err = c.between(field, *other)
	case field.elements != nil && !field.kind.isArray() && takesList(c.leaf.Op):
		selected, err = c.listWithLiteral(field.elements)
	default:
		selected, err = c.side(c.how.ofLiteral(field.column, c.leaf))
	}
	if err != nil {
		return never, fmt.Errorf("%s: %w", c.leaf.Field, err)
	}
	return selected, nil
}

func (c comparison) side(result outcome, err error) (expr, error) { return result.side(c.wanted), err }

func (c comparison) between(field, other operand) (expr, error) {
	onNull := field.falseOnNull().plus(other.falseOnNull()).side(c.wanted)
	if field.absent() || other.absent() {
		return onNull, nil
	}
	needles, haystack := field, other
	if c.fieldIsHaystack() {
		needles, haystack = other, field
	}
	switch {
	case takesList(c.leaf.Op) && haystack.elements != nil:
		found, err := c.operandIn(needles, haystack.elements)
		return or(onNull, found), err
	case takesList(c.leaf.Op) && haystack.isDerived:
		return onNull, nil // it is no list, so the test fails on every other row
	}
	op := c.leaf.Op
	result, err := c.how.withColumn(field.column, op, other.column)
	result = result.where(and(field.refuseDocuments(op), other.refuseDocuments(op)))
	return or(onNull, result.side(c.wanted)), err
}

// falseOnNull is the outcome of a comparison on the rows where c is null.
func (c column) falseOnNull() outcome { return outcome{yes: never, no: c.isNull()} }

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
		return failed, errNeedsList(leaf.Op)
	case columnShapes&c.shape() == 0 || literalShapes&literalShape == 0:
		return c.falseOnNull(), nil // and fails on every other row
	}
	result, err := how.withLiteral(c, leaf)
	return c.falseOnNull().plus(result), err
}

func errNeedsList(op cond.Op) error {
	return inexpressible("%s needs a list; describe it as a relation to another table, or give its column an array's kind or the kind %s", op, JSON)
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
	if c.kind.isArray() {
		return operator.List
	}
	return operator.Single
}
