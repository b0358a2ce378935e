package sqlfilter

import "github.com/usher-authz/usher/core/cond"

// Some types of column cannot be compared exactly. The tests in this file make
// PostgreSQL refuse the query for those, rather than leave their rows out.

// typeCheck is always true. PostgreSQL checks the types in the template, and then
// drops it without ever running it.
func (c column) typeCheck(template string) expr {
	if !c.hasUnknownPostgresType() {
		return always
	}
	return is("CASE WHEN FALSE THEN @0 END IS NULL", sql(template, c.name))
}

// refuseDocuments refuses what op would look into: json, jsonb and, under in, an array.
//
// NULLIF needs an = operator, which json lacks. What || appends to jsonb or to an
// array must be of that type, which the empty text is not.
func (c column) refuseDocuments(op cond.Op) expr {
	if op == cond.OpIn {
		return c.typeCheck("NULLIF(@0, NULL) || ''")
	}
	// The subscript has the type of a single value, or of an array's elements.
	return c.typeCheck("NULLIF((ARRAY[@0])[1], NULL) || ''")
}

// refuseAllButNumbersAndTimes relies on subtraction, which text and JSON lack.
func (c column) refuseAllButNumbersAndTimes() expr { return c.typeCheck("@0 - @0") }

// typedNull is a NULL of c's type on PostgreSQL. The server folds it, so a subquery that
// holds it does not depend on the row.
func (c column) typedNull() term { return sql("CASE WHEN FALSE THEN @0 END", c.name) }

// inOwnType is a query that converts value to c's type, for each row of a FROM clause, which
// may be empty.
//
// Only jsonb_populate_record converts to a type that has no name here. The first half of
// the UNION has no rows: it tells the parser that the records have a field f1.
func (c column) inOwnType(value, from term) term {
	return sql("SELECT (usher_row).f1 FROM (SELECT ROW(@0) AS usher_row WHERE FALSE"+
		" UNION ALL SELECT jsonb_populate_record(ROW(@0), jsonb_build_object('f1', @1))@2) AS usher_rows",
		c.typedNull(), value, from)
}
