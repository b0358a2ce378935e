package sqlfilter

import "strconv"

// builder holds what every part of one clause shares.
type builder struct {
	dialect Dialect
	// timesAsText says that time arguments do not go straight to a Go driver.
	timesAsText bool
	// aliases counts those that have been given out.
	aliases *int
}

const aliasPrefix = "usher_"

// maxAliases bounds a clause, which could otherwise grow with the product of a subject's lists.
const maxAliases = 5000

func (b builder) newAlias() string {
	*b.aliases++
	return aliasPrefix + strconv.Itoa(*b.aliases)
}

// checkSize is called before each step into other rows.
func (b builder) checkSize() error {
	if *b.aliases > maxAliases {
		return inexpressible("the clause needs more than %d subqueries", maxAliases)
	}
	return nil
}

// subquery is some rows that belong to the row which is being tested.
type subquery struct {
	builder
	from  term
	where expr
}

func (b builder) rowsOf(from term) subquery {
	return subquery{builder: b, from: from, where: always}
}

// MariaDB reuses a subquery's answer for the next row whose columns are equal in their
// collation, so the answer for "ann" would also list "ANN". A call of RAND stops that, unless
// the server has made an IN of an EXISTS. It then also overlooks the columns that an inner
// subquery reads. So on MySQL each subquery calls RAND, and none is an EXISTS.

func (s subquery) selecting(what string, test expr) term {
	where := and(s.where, test)
	if s.dialect == MySQL {
		where = and(where, is("RAND() >= 0"))
	}
	return sql("SELECT @0 FROM @1 WHERE @2", raw(what), s.from, embed(where))
}

// some tests that one of the rows passes test.
func (s subquery) some(test expr) expr {
	if test.isNever() {
		return never
	}
	return is(s.dialect.pick("EXISTS (@0)", "(@0 LIMIT 1) IS NOT NULL", "EXISTS (@0)"), s.selecting("1", test))
}

func (s subquery) none(test expr) expr {
	return is(s.dialect.pick("NOT EXISTS (@0)", "(@0 LIMIT 1) IS NULL", "NOT EXISTS (@0)"), s.selecting("1", test))
}

// every tests that all of the rows pass test. One on which it is NULL does not pass.
func (s subquery) every(test expr) expr {
	switch {
	case test.isNever():
		return s.isEmpty()
	case test.isConstant():
		return always
	default:
		return s.none(is("(@0) IS NOT TRUE", embed(test)))
	}
}

func (s subquery) isEmpty() expr { return s.none(always) }

func (s subquery) count() term { return sql("(@0)", s.selecting("COUNT(*)", always)) }
