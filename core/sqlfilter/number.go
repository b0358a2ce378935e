package sqlfilter

import (
	"regexp"
	"slices"

	"github.com/usher-authz/usher/core/internal/value"
)

// A database compares integers and decimals exactly. Beside a double it rounds the
// other number to a double first, which a check never does. Most of this file makes
// up for that, without knowing which of the two a column holds.

// isExact selects the numbers that are not kept as doubles.
func (c column) isExact() expr {
	if c.kind == Integer {
		return always
	}
	return is(c.dialect.pick(
		"pg_typeof(@0) <> ALL ('{float4,float8}'::regtype[])",
		"@0 * 0 + 9007199254740993 <> 9007199254740992", // a double rounds the sum
		"typeof(@0) = 'integer'",
	), c.name)
}

// printsAsInteger selects the numbers that print with no point and no exponent.
func (c column) printsAsInteger() expr {
	if c.kind == Integer {
		return always
	}
	return is(c.dialect.pick(`@0::text COLLATE "C" !~ '[^-0-9]'`, "@0 NOT REGEXP '[^-0-9]'", "typeof(@0) = 'integer'"), c.name)
}

// notNaN leaves out PostgreSQL's NaN, which it puts above every number.
func (c column) notNaN() expr {
	if c.dialect != Postgres || c.isDerived {
		return always
	}
	notNaN := is("@0::text <> 'NaN'", c.name)
	switch {
	case c.kind == Number:
		return notNaN
	case c.isUndeclared():
		return or(notNaN, is("pg_typeof(@0) <> ALL ('{float4,float8,numeric}'::regtype[])", c.name))
	default:
		return always
	}
}

// numberIn tests a value that is a number. Each type of argument gets a list of
// its own, or the database would round them all to one type.
func (c column) numberIn(value term, numbers []number) expr {
	var integers, largeIntegers, decimals, doubles []number
	var found []expr
	for _, n := range numbers {
		_, isInt64 := n.int64()
		rounded, order := n.rounded()
		switch {
		case c.kind == Integer && !n.value.IsInt():
			continue
		case isInt64 && (order == 0 || c.kind == Integer):
			integers = append(integers, n)
		case isInt64:
			largeIntegers = append(largeIntegers, n)
		case order != 0 && c.kind != Integer: // no double equals it, and only a double equals both
			equalsBoth := compare(value, "=", c.dialect.number(rounded))
			found = append(found, and(compare(value, "=", c.dialect.number(n)), not(equalsBoth)))
		case c.dialect == MySQL && !n.fitsMySQLDecimal():
			doubles = append(doubles, n)
		default:
			decimals = append(decimals, n)
		}
	}
	return or(
		c.dialect.numberSet(integers, c.kind != Integer).has(value),
		and(c.dialect.numberSet(largeIntegers, true).has(value), c.isExact()),
		c.dialect.numberSet(decimals, true).has(value),
		c.dialect.numberSet(doubles, true).has(value),
		or(found...),
	)
}

// integerIn tests that a column of kind [Integer] is one of the numbers that texts spell.
func (c column) integerIn(texts []string) expr {
	wholes := make([]int64, 0, len(texts))
	var others []string
	for _, text := range texts {
		if whole, ok := int64SpelledBy(text); ok {
			wholes = append(wholes, whole)
		} else {
			others = append(others, text)
		}
	}
	signed := c.dialect.integerSet(wholes)
	isSigned := signed.has(c.name)
	isUnsigned, isBeyondSigned := never, never
	unsigned := spelledBy(others)
	if len(unsigned) > 0 && c.dialect != SQLite { // whose integers are signed
		isUnsigned = c.numberIn(c.name, unsigned)
		// No index finds a decimal in a column of integers. Without the hint, one such id
		// would keep the index from being used for the others too.
		isBeyondSigned = hint(is("@0 > 9223372036854775807", c.name))
	}
	if c.dialect != Postgres || len(wholes) <= maxScanned {
		return or(isSigned, and(isBeyondSigned, isUnsigned))
	}
	// For a column that is no bigint, the server would scan the list for each row. So the list is
	// only a hint, in a test of its own that the index answers in full.
	isHashed := isInHashed(c.name, sql("@0::bigint[]", signed.packed))
	return and(or(isHashed, isUnsigned), or(hint(isSigned), isBeyondSigned))
}

// numberOneOf is the part of oneOf for the rows that hold a number.
func (c column) numberOneOf(l literals) outcome {
	if len(l.numbers)+len(l.ids) == 0 {
		return failed
	}
	guard, value := c.numeric(!l.hasStrings())
	if guard.isNever() {
		return failed
	}
	if c.kind == Integer && len(l.numbers) == 0 {
		return failed.or(guard, c.integerIn(l.ids))
	}
	// An id names only whole numbers, and no double beyond the safe range.
	var safeIDs, largeIDs []number
	for _, n := range spelledBy(l.ids) {
		whole, ok := n.int64()
		if ok && -maxSafe <= whole && whole <= maxSafe {
			safeIDs = append(safeIDs, n)
		} else {
			largeIDs = append(largeIDs, n)
		}
	}
	numbers := slices.Concat(safeIDs, l.numbers)
	found := c.numberIn(value, numbers)
	isReadFromText := c.dialect == Postgres && c.isUndeclared() && l.hasStrings()
	if isReadFromText && slices.ContainsFunc(l.numbers, number.isBeyondSafe) {
		// The text of such a double is not its exact value, so it is made a double again.
		double := sql("(CASE WHEN pg_typeof(@0) = 'float8'::regtype THEN @0::text END)::float8", c.name)
		found = or(and(c.isExact(), found), and(not(c.isExact()), c.numberIn(double, numbers)))
	}
	found = or(found, and(c.numberIn(value, largeIDs), c.isExact()))

	compared := c.notNaN()
	if len(l.numbers) == 0 {
		isSafe := is("@0 BETWEEN -9007199254740992 AND 9007199254740992", value)
		compared = or(c.printsAsInteger(), and(isSafe, is("@0 = round(@0)", value)))
	}
	inDoubt := c.numberIn(value, c.decimalsSpelledBy(l))
	return outcome{yes: and(guard, found), no: and(guard, compared, not(found))}.unsureWhere(inDoubt)
}

var decimalText = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?$`)

// decimalsSpelledBy returns the numbers that may equal one of l's strings. A decimal
// type equals its own text, but only the program knows whether it reads c into one,
// and whether that writes 99.5 or 99.50. So such rows are listed neither way.
func (c column) decimalsSpelledBy(l literals) []number {
	if c.kind == Integer || c.isDerived {
		return nil
	}
	alreadyCompared := map[string]bool{}
	for _, n := range spelledBy(l.ids) {
		alreadyCompared[n.digits()] = true
	}
	var numbers []number
	for _, text := range l.texts {
		if alreadyCompared[text] || !decimalText.MatchString(text) {
			continue
		}
		n := decimalOf(text)
		if c.dialect.canCompare(n) {
			numbers = append(numbers, n)
		}
	}
	return numbers
}

// numberOrdered compares with <, <=, > or >=. See [column.numeric] for sole.
func (c column) numberOrdered(operator string, literal value.Value, sole bool) (outcome, error) {
	n, err := c.dialect.numberOf(literal)
	if err != nil {
		return failed, err
	}
	guard, held := c.numeric(sole)
	test := c.compareNumber(held, operator, n)
	result := failed.or(guard, test)
	if operator == ">" || operator == ">=" {
		result.yes = and(result.yes, c.notNaN())
	} else {
		result.no = and(result.no, c.notNaN())
	}
	return result, nil
}

func (c column) compareNumber(held term, operator string, n number) expr {
	// SQLite's columns hold anything, whatever their kind.
	if c.kind == Integer && c.dialect != SQLite {
		floor := n.floor()
		if !n.value.IsInt() && floor.fits64Bits() { // a fraction would keep the index from being used
			operator, n = afterRoundingDown(operator), floor
		}
		return compare(held, operator, c.dialect.number(n))
	}
	test := compare(held, operator, c.dialect.number(n))
	// A double ties with n when n is rounded to it. The second test breaks that tie,
	// and changes nothing for an integer or a decimal.
	rounded, order := n.rounded()
	switch {
	case order > 0 && operator == ">":
		return or(test, compare(held, ">=", c.dialect.number(rounded)))
	case order > 0 && operator == "<=":
		return and(test, compare(held, "<", c.dialect.number(rounded)))
	case order < 0 && operator == "<":
		return or(test, compare(held, "<=", c.dialect.number(rounded)))
	case order < 0 && operator == ">=":
		return and(test, compare(held, ">", c.dialect.number(rounded)))
	default:
		return test
	}
}

// bothNumbers is the outcome on the rows where two columns hold numbers.
func (c column) bothNumbers(operator string, other column) outcome {
	guard, a := c.numeric(false)
	otherGuard, b := other.numeric(false)
	guard = and(guard, otherGuard, c.notNaN(), other.notNaN())
	test := compare(a, operator, b)
	if c.dialect == SQLite { // which rounds nothing
		return failed.or(guard, test)
	}
	// An integer is rounded to another's value only if both lie beyond the safe range.
	const isSafe = "@0 BETWEEN -9007199254740991 AND 9007199254740991"
	sameSort := or(and(c.isExact(), other.isExact()), and(not(c.isExact()), not(other.isExact())))
	guard = and(guard, or(is(isSafe, a), is(isSafe, b), sameSort))
	if c.kind == Integer || other.kind == Integer {
		return failed.or(guard, test)
	}
	// A decimal that ties with a double is compared with the double's spelling.
	spelt := c.dialect.pick("(@0 + 0)::text::numeric", "CAST(CONCAT(@0 + 0) AS DECIMAL(65, 30))", "")
	tie := and(compare(a, "=", b), not(sameSort))
	return failed.or(guard, or(and(not(tie), test), and(tie, compare(sql(spelt, a), operator, sql(spelt, b)))))
}
