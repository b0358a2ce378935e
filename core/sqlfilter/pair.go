package sqlfilter

import "github.com/usher-authz/usher/core/cond"

// This file compares two columns, on the rows where neither is null.

func (c column) affixedByColumn(op cond.Op, other column) (outcome, error) {
	return failed.or(c.bothHoldText(other), c.dialect.affix(c.exactText(), op, other.exactText())), nil
}

func (c column) bothHoldText(other column) expr {
	return and(c.holdsText(), other.holdsText(), not(c.isNull()), not(other.isNull()))
}

func (c column) maySpellTime() bool { return c.kind == Time || c.isText() || c.isUndeclared() }

func (c column) orderedWithColumn(operator string, other column) (outcome, error) {
	if c.maySpellTime() && other.maySpellTime() && (c.isText() || other.isText()) {
		return failed, errTextAsTime
	}
	return c.bothNumbers(operator, other).plus(c.bothTimes(operator, other)), nil
}

func (c column) equalsColumn(op cond.Op, other column) (outcome, error) {
	if other.identifier && !c.identifier {
		return other.equalsColumn(op, c)
	}
	switch {
	case (c.isText() && other.kind == Time) || (c.kind == Time && other.isText()):
		return failed, errTextAsTime
	case c.identifier && other.kind == Number && !other.isDerived:
		return failed, inexpressible("comparing an identifier with a column of kind %s", Number)
	}
	result := c.bothNumbers("=", other).plus(c.bothTexts(other))
	// Outside PostgreSQL, booleans that are not declared were compared as numbers.
	if c.dialect == Postgres || c.kind == Bool || other.kind == Bool {
		result = result.plus(c.bothBooleans(other))
	}
	// On SQLite, times that are not declared were compared as text.
	if c.dialect != SQLite || c.kind == Time || other.kind == Time {
		result = result.plus(c.bothTimes("=", other))
	}
	return result, nil
}

// bothTexts is == on the rows where both columns are read as text. Beside an
// identifier, a whole number is read so too.
func (c column) bothTexts(other column) outcome {
	guard := c.bothHoldText(other)
	if c.identifier && !other.identifier {
		isNumber, _ := other.numeric(false)
		guard = or(guard, and(isNumber, other.printsAsInteger(), not(c.isNull()), not(other.isNull())))
	}
	sameText := compare(c.exactText(), "=", other.exactText())
	sameInLowerCase := compare(c.lowerText(), "=", other.lowerText())
	if c.isUUID() || other.isUUID() {
		return failed.or(guard, sameInLowerCase)
	}
	mayBeSameUUID := and(or(c.mayBeUUID(), other.mayBeUUID()), sameInLowerCase)
	return failed.or(guard, sameText).unsureWhere(mayBeSameUUID)
}

// bothBooleans is == on the rows where both columns hold booleans.
func (c column) bothBooleans(other column) outcome {
	guard, a := c.boolean(false)
	otherGuard, b := other.boolean(false)
	if c.dialect == Postgres && c.kind != other.kind {
		a, b = sql("@0::text", c.name), sql("@0::text", other.name)
	}
	return failed.or(and(guard, otherGuard), compare(a, "=", b))
}
