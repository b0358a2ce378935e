package sqlfilter

import (
	"time"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/value"
)

// membership is == and the operators on lists.
func (c column) membership(leaf cond.Cond) (outcome, error) {
	list, isList := leaf.Value.([]any)
	if !isList {
		list = []any{leaf.Value}
	}
	items, err := c.dialect.sortLiterals(list)
	if err != nil {
		return failed, err
	}
	if c.kind.isArray() {
		return c.arrayAgainst(leaf.Op, items)
	}
	result, err := c.oneOf(items)
	result = result.unsureWhere(c.mayEqualAsUUID(items.texts))
	if items.hasStrings() { // any other literal makes PostgreSQL check the column's type
		result = result.where(c.refuseDocuments(leaf.Op))
	}
	return result, err
}

// ordered is <, <=, > and >=: of two numbers, or of two times.
func (c column) ordered(operator string, bound any) (outcome, error) {
	literal := value.Of(bound)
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
	default:
		return c.timeOrSecondsOrdered(operator, t, seconds)
	}
}

// timeOrSecondsOrdered compares with a bound of "within": a time, or as many Unix seconds.
func (c column) timeOrSecondsOrdered(operator string, t time.Time, seconds value.Value) (outcome, error) {
	// Only PostgreSQL refuses a comparison with the wrong type, even behind a guard.
	usesBareColumn := c.dialect != Postgres
	asTime := c.timeOrdered(operator, t, usesBareColumn)
	asNumber, err := c.numberOrdered(operator, seconds, usesBareColumn)
	switch {
	case !c.isUndeclared():
		return asTime.plus(asNumber), err
	case c.dialect == Postgres:
		return asTime.plus(asNumber).where(c.refuseAllButNumbersAndTimes()), err
	}
	asNumber = asNumber.where(is("@0 NOT IN (0, 1)", c.name)) // which may be booleans
	if c.dialect == SQLite {
		return asTime.plus(asNumber), err
	}
	// Only a number and 0 make a number, whose character set is binary. MySQL works
	// that out first and drops the other half, so that it can use an index.
	isNumber := is("CHARSET(COALESCE(@0, 0)) = 'binary'", c.name)
	return asTime.where(not(isNumber)).plus(asNumber.where(isNumber)), err
}

// affixed is starts with and ends with. In a reversed leaf, the literal is on the left.
func (c column) affixed(leaf cond.Cond) (outcome, error) {
	op, literal := leaf.Op, value.Of(leaf.Value)
	text := literal.Str()
	switch {
	case !literal.HasText():
		return failed, nil
	case !utf8.ValidString(text):
		return failed, errInvalidUTF8
	case leaf.Reversed:
		return c.affixOf(text, op).where(c.refuseDocuments(op)), nil
	default:
		return failed.or(c.holdsText(), c.hasAffix(text, op)).where(c.refuseDocuments(op)), nil
	}
}
