package sqlfilter

import (
	"unicode/utf8"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/value"
)

var orders = map[cond.Op]string{cond.OpGt: ">", cond.OpGte: ">=", cond.OpLt: "<", cond.OpLte: "<="}

// againstLiteral gives the outcome of a positive leaf on the rows where c is not null.
func (c column) againstLiteral(leaf cond.Cond) (outcome, error) {
	switch leaf.Op {
	case cond.OpEq, cond.OpIn, cond.OpContains, cond.OpSubsetOf, cond.OpSupersetOf:
		return c.membership(leaf.Op, leaf.Value)
	case cond.OpLt, cond.OpLte, cond.OpGt, cond.OpGte:
		return c.ordered(orders[leaf.Op], value.Of(leaf.Value))
	case cond.OpStartsWith, cond.OpEndsWith:
		return c.affixed(leaf.Op, value.Of(leaf.Value), leaf.Reversed)
	case cond.OpMatches:
		return failed, inexpressible("no database reads patterns as RE2 does; use starts with, ends with or in")
	default:
		return failed, inexpressible("the operator %s", leaf.Op)
	}
}

// membership is == and the operators on lists.
func (c column) membership(op cond.Op, literal any) (outcome, error) {
	list, isList := literal.([]any)
	if !isList {
		list = []any{literal}
	}
	items, err := c.dialect.sortLiterals(list)
	if err != nil {
		return failed, err
	}
	needsListColumn := op != cond.OpEq && op != cond.OpIn
	switch {
	case c.kind == TextArray:
		return c.arrayAgainst(op, items, isList)
	case needsListColumn && c.isUndeclared():
		return failed, inexpressible("%s needs a list, and only a PostgreSQL column of kind %s is one", op, TextArray)
	case needsListColumn || isList != (op == cond.OpIn):
		return failed, nil
	}
	result, err := c.oneOf(items)
	if items.hasStrings() { // any other literal makes PostgreSQL check the column's type
		result = result.where(c.refuseDocuments(op))
	}
	return result, err
}

// ordered is <, <=, > and >=: of two numbers, or of two times.
func (c column) ordered(operator string, literal value.Value) (outcome, error) {
	if literal.Kind.IsNumber() {
		return c.numberOrdered(operator, literal, true)
	}
	t, isTime := literal.AsTime()
	seconds, isUnixTime := literal.UnixSeconds()
	switch {
	case !isTime:
		return failed, nil
	case c.isText():
		return failed, errTextAsTime
	case !isUnixTime:
		return c.timeOrdered(operator, t, true), nil
	}
	// A bound of "within" compares with a time, and with a number of seconds.
	asNumber, err := c.numberOrdered(operator, seconds, false)
	result := c.timeOrdered(operator, t, false).plus(asNumber)
	return result.where(c.refuseAllButNumbersAndTimes()), err
}

// affixed is starts with and ends with. If reversed, the literal is on the left.
func (c column) affixed(op cond.Op, literal value.Value, reversed bool) (outcome, error) {
	text := literal.Str()
	switch {
	case !literal.HasText():
		return failed, nil
	case !utf8.ValidString(text):
		return failed, errInvalidUTF8
	case reversed:
		return c.affixOf(text, op).where(c.refuseDocuments(op)), nil
	default:
		return failed.or(c.holdsText(), c.hasAffix(text, op)).where(c.refuseDocuments(op)), nil
	}
}
