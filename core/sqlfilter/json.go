package sqlfilter

import (
	"strconv"
	"strings"
)

// jsonValue is a document, or a part of one, on the rows where it is there.
type jsonValue struct {
	builder
	// kind is the name that the database has for its type.
	kind term
	// value is jsonb on PostgreSQL. On SQLite it is a plain value, or the text of a list or an object.
	value term
	// text is the value without quotes, on PostgreSQL.
	text term
	// isWhole marks the document itself.
	isWhole bool
}

func (c column) followDocument(keys []string, r reading) (expr, error) {
	switch {
	case c.dialect == Postgres:
		return c.postgresDocument().follow(keys, r)
	case c.dialect == SQLite:
		return c.sqliteDocument().follow(keys, r)
	case len(keys) > 0:
		// Of a key that is repeated, MariaDB reads the first value and Go the last.
		return never, inexpressible("%s: MySQL does not read JSON as a check does; map the attribute to a generated column", r.path)
	}
	c.kind = ""
	return r.test(operand{column: c})
}

func (v jsonValue) is(kind string) expr { return compare(v.kind, "=", raw("'"+kind+"'")) }

func (v jsonValue) isString() expr { return v.is(v.dialect.pick("string", "", "text")) }

// ifIs is the value where it is of that kind, and NULL elsewhere. It keeps a function
// from failing on another kind, which a test beside it would not.
func (v jsonValue) ifIs(kind string) term {
	return sql("CASE WHEN @0 THEN @1 END", v.is(kind).test, v.value)
}

// follow takes a key as a check does. An object has it or lacks it. A list has its indexes
// and its length, and fails on other keys. A string has its length. Other values have no keys.
func (v jsonValue) follow(keys []string, r reading) (expr, error) {
	if len(keys) == 0 {
		return r.test(operand{document: &v})
	}
	if err := v.checkSize(); err != nil {
		return never, err
	}
	key, rest := keys[0], keys[1:]
	whenMissing, err := r.test(operand{presence: missing})
	if err != nil {
		return never, err
	}
	inChild := func(child jsonChild) (expr, error) {
		found, err := child.follow(rest, r)
		return or(child.where(found), and(child.isMissing, whenMissing)), err
	}
	inLength := func(length term) (expr, error) {
		if len(rest) > 0 {
			return whenMissing, nil
		}
		return r.test(operand{column: v.derived(Integer, length)})
	}

	var c cases
	c.add(v.is("null"))(r.throughNull(keys))
	c.add(v.is("object"))(inChild(v.child("object", v.keyTerm(key))))
	hasNoKeys := never
	for _, scalar := range v.scalars() {
		if scalar.kind != Text || key != lengthKey {
			hasNoKeys = or(hasNoKeys, scalar.guard)
		}
	}
	switch {
	case key == lengthKey:
		c.add(v.is("array"))(inLength(v.listLength()))
		c.add(v.isString())(inLength(v.stringLength()))
	case key != "" && strings.Trim(key, "0123456789") == "":
		index, _ := strconv.ParseInt(key, 10, 32) // one that is too large is past the end of every list
		c.add(v.is("array"))(inChild(v.child("array", raw(strconv.FormatInt(index, 10)))))
	}
	c.add(hasNoKeys)(whenMissing, nil)
	return c.selected, c.err
}

// keyTerm writes a plain key as it is, so that an index on the expression can be used.
func (v jsonValue) keyTerm(key string) term {
	if isPlainText(key) {
		return raw("'" + key + "'")
	}
	if v.dialect == Postgres && hasNUL(key) {
		return raw("NULL::text") // no jsonb has such a key
	}
	return sql(v.dialect.pick("@0::text", "", "@0"), bind(key))
}

// jsonChild is what an object or a list holds under a key.
type jsonChild struct {
	jsonValue
	// where limits a test of the child to the rows that have it.
	where     func(expr) expr
	isMissing expr
}

func (v jsonValue) child(ofKind string, key term) jsonChild {
	if v.dialect == Postgres {
		return v.postgresChild(key)
	}
	return v.sqliteChild(ofKind, key)
}

func (v jsonValue) listLength() term {
	return sql(v.dialect.pick("jsonb_array_length(@0)", "", "json_array_length(@0)"), v.ifIs("array"))
}

func (v jsonValue) stringLength() term {
	if v.dialect == Postgres {
		return sql("length(@0)", v.text)
	}
	return sql("length(@0)", v.value)
}

// jsonScalar is a value as a column of one kind, and the rows on which it is of that kind.
type jsonScalar struct {
	guard expr
	column
}

// scalars returns the single values that v may be. A number that a check cannot read is
// none of them, and so passes no test.
//
// Nor does a whole document that is a single value. A check asks its Go type what it is, and
// may take it for a decimal or a UUID.
func (v jsonValue) scalars() []jsonScalar {
	switch {
	case v.isWhole:
		return nil
	case v.dialect == Postgres:
		return v.postgresScalars()
	default:
		return v.sqliteScalars()
	}
}

// byKind applies test to v as each kind that it may be.
func (v jsonValue) byKind(test operandTest) (expr, error) {
	open := v.sqliteElements
	if v.dialect == Postgres {
		open = v.postgresElements
	}
	var c cases
	c.add(v.is("null"))(test(operand{}))
	for _, scalar := range v.scalars() {
		c.add(scalar.guard)(test(operand{column: scalar.column}))
	}
	c.add(v.is("array"))(test(operand{column: v.opaque(), elements: &list{guard: always, open: open, isMixed: true}}))
	c.add(v.is("object"))(test(operand{column: v.opaque()}))
	return c.selected, c.err
}

// cases joins tests that each hold for other rows. It keeps the first error.
type cases struct {
	selected expr
	err      error
}

// add returns a function that takes the test for the rows which guard selects.
func (c *cases) add(guard expr) func(test expr, err error) {
	return func(test expr, err error) {
		if c.err == nil {
			c.selected, c.err = or(c.selected, and(guard, test)), err
		}
	}
}
