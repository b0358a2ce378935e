package sqlfilter

import (
	"slices"

	"github.com/usher-authz/usher/core/cond"
)

// arrayKinds holds the kind of each kind of array's elements, and the type that all such
// arrays can be cast to.
var arrayKinds = map[Kind]struct {
	element Kind
	cast    string
}{
	TextArray:    {Text, "::text[]"},
	IntegerArray: {Integer, "::bigint[]"},
	UUIDArray:    {UUID, "::uuid[]"},
}

func (k Kind) isArray() bool { return k == TextArray || k == IntegerArray || k == UUIDArray }

func (c column) asArray(value term) term { return sql("@0@1", value, raw(arrayKinds[c.kind].cast)) }

// isFlat leaves out arrays of several dimensions. PostgreSQL looks inside the inner ones.
// A check does not: it fails when it compares an inner list with a value.
func (c column) isFlat() expr { return is("COALESCE(array_ndims(@0), 1) = 1", c.name) }

func (c column) arrayElements() *list {
	open := func() (subquery, place) { return c.unnest(c.asArray(c.name)) }
	return &list{guard: and(not(c.isNull()), c.isFlat()), open: open}
}

// unnest returns a row for each element of array, which is c in some form.
func (c column) unnest(array term) (rows subquery, element column) {
	alias := c.newAlias()
	from := sql("unnest(@0) AS @1 (usher_value)", array, raw(alias))
	element = column{builder: c.builder, name: raw(alias + ".usher_value"), kind: arrayKinds[c.kind].element}
	return c.rowsOf(from), element
}

func (c column) arrayLength() column {
	length := sql("(CASE WHEN @0 IS NOT NULL THEN COALESCE(array_length(@0, 1), 0) END)", c.name)
	return column{builder: c.builder, name: length, kind: Integer}
}

// arrayAgainst compares an array with a list, or with one value, by the operators that an
// index can serve.
func (c column) arrayAgainst(op cond.Op, l literals) (outcome, error) {
	array, texts, err := c.arrayOperands(l)
	if err != nil {
		return failed, err
	}
	values := c.asArray(bind(postgresArray(texts)))
	isFlat := c.isFlat()
	if l.count == 0 {
		isFlat = always
	}
	overlaps := op == cond.OpContains || op == cond.OpIn
	switch {
	case overlaps && len(texts) > maxScanned:
		// With so many values, the server does not choose an index for &&, which then
		// compares each of them with each element.
		rows, element := c.unnest(array)
		return failed.or(isFlat, rows.some(isInHashed(element.name, values))), nil
	case overlaps && c.kind == IntegerArray:
		return failed.or(isFlat, is("@0 && (@1)", c.name, c.integersInOwnType(values))), nil
	case overlaps:
		return failed.or(isFlat, is("@0 && @1", array, values)), nil
	case op == cond.OpSubsetOf:
		return failed.or(isFlat, is("@0 @1 @2", array, raw("<@"), values)), nil
	case op != cond.OpSupersetOf:
		return failed, inexpressible("the operator %s on a %s", op, c.kind)
	case l.hasNull: // which no list contains
		return outcome{yes: never, no: always}, nil
	case len(texts) < l.count:
		return outcome{yes: never, no: isFlat}, nil
	default:
		return failed.or(isFlat, is("@0 @1 @2", array, raw("@>"), values)), nil
	}
}

// arrayOperands returns the array as it is compared, and the literals that it can hold.
func (c column) arrayOperands(l literals) (array term, texts []string, err error) {
	array = c.asArray(c.name)
	switch {
	case c.kind == IntegerArray && len(l.ids)+len(l.numbers) == l.count:
		return array, integersAmong(l), nil
	case c.kind == IntegerArray:
		return array, nil, inexpressible("comparing an %s with anything but numbers and ids", c.kind)
	case c.kind == UUIDArray && len(l.texts)+len(l.uuids) == l.count:
		texts = slices.DeleteFunc(slices.Concat(l.texts, l.uuids), func(text string) bool { return !isUUID(text) })
		return array, texts, nil
	case c.kind == UUIDArray:
		return array, nil, inexpressible("comparing a %s with anything but UUIDs and strings", c.kind)
	case len(l.texts) == l.count:
		return array, c.storable(l.texts), nil
	case len(l.uuids) == l.count:
		return sql(`lower(@0::text COLLATE "C")::text[]`, c.name), l.uuids, nil
	default:
		return array, nil, inexpressible("comparing a %s with anything but strings alone, or UUIDs alone", c.kind)
	}
}

// integersAmong returns the digits of the ids and numbers that a bigint can equal.
func integersAmong(l literals) []string {
	texts := slices.Clone(l.ids)
	for _, n := range l.numbers {
		texts = append(texts, n.digits())
	}
	return slices.DeleteFunc(texts, func(text string) bool {
		_, ok := int64SpelledBy(text)
		return !ok
	})
}

// integersInOwnType gives a bigint[] the column's type, which its index needs. It drops the
// numbers that the type cannot hold, which would make the query fail.
func (c column) integersInOwnType(values term) term {
	largest := sql("CASE pg_typeof(@0) WHEN 'int2[]'::regtype THEN 32767 WHEN 'int4[]'::regtype THEN 2147483647"+
		" ELSE 9223372036854775807 END", c.typedNull())
	fitting := sql("ARRAY(SELECT usher_n FROM unnest(@0) AS usher_n WHERE GREATEST(usher_n, ~usher_n) <= @1)", values, largest)
	return c.inOwnType(fitting, raw(""))
}
