package sqlfilter

import "github.com/usher-authz/usher/core/cond"

// arrayAgainst compares a list of strings with a list, or with one value.
func (c column) arrayAgainst(op cond.Op, l literals) (outcome, error) {
	given := l.texts
	array := sql("@0::text[]", c.name)
	if len(l.uuids) > 0 {
		given = l.uuids
		array = sql(`lower(@0::text COLLATE "C")::text[]`, c.name)
	}
	if len(given) < l.count {
		return failed, inexpressible("comparing a %s with anything but strings alone, or UUIDs alone", TextArray)
	}
	texts := c.storable(given)
	values := sql("@0::text[]", bind(postgresArray(texts)))

	// PostgreSQL's operators look inside nested arrays. A check does not: it fails
	// when it compares an inner list with a string.
	isFlat := is("COALESCE(array_ndims(@0), 1) = 1", c.name)
	if l.count == 0 {
		isFlat = always
	}
	switch {
	case op == cond.OpContains || op == cond.OpIn:
		return failed.or(isFlat, is("@0 && @1", array, values)), nil
	case op == cond.OpSubsetOf:
		return failed.or(isFlat, is("@0 @1 @2", array, raw("<@"), values)), nil
	case op != cond.OpSupersetOf:
		return failed, inexpressible("the operator %s on a %s", op, TextArray)
	case l.hasNull: // which no list contains
		return outcome{yes: never, no: always}, nil
	case len(texts) < l.count:
		return outcome{yes: never, no: isFlat}, nil
	default:
		return failed.or(isFlat, is("@0 @1 @2", array, raw("@>"), values)), nil
	}
}
