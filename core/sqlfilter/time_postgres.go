package sqlfilter

import (
	"time"

	"github.com/usher-authz/usher/core/internal/value"
)

// PostgreSQL has three types of time: timestamptz, timestamp and date. Drivers read
// the last two as UTC. The server, to compare them with a timestamptz, would read
// them in the session's zone.

// postgresTime reads c as a time. With onlyTimes, a column of another type makes
// the query fail.
func (c column) postgresTime(onlyTimes bool) timeColumn {
	if onlyTimes {
		// Only times have isfinite. Without it a text column would be compared as text.
		return timeColumn{column: c, guard: is("isfinite(@0) IS NOT NULL", c.name), value: c.name, indexable: true}
	}
	isTime := is("pg_typeof(@0) = ANY ('{timestamptz,timestamp,date}'::regtype[])", c.name)
	return timeColumn{column: c, guard: isTime, value: c.postgresInstant()}
}

// postgresInstant is c as a timestamptz, and NULL if its type is not a time. It
// goes through JSON, whose text does not depend on the session's DateStyle.
func (c column) postgresInstant() term {
	text := sql("(to_jsonb(@0) #>> '{}')", c.name)
	return sql("(CASE WHEN pg_typeof(@0) = 'timestamptz'::regtype THEN @1::timestamptz"+
		" WHEN pg_typeof(@0) = ANY ('{timestamp,date}'::regtype[]) THEN @1::timestamp AT TIME ZONE 'UTC' END)", c.name, text)
}

// compareOnPostgres takes t in UTC, in whole microseconds.
//
// The argument takes the column's type, so that no zone is applied. For a date
// that may cut off the time of day. Only > and <= give the same answer after the
// cut, so the other comparisons are made from those two.
func (c timeColumn) compareOnPostgres(operator string, t time.Time) expr {
	switch {
	case t.Equal(value.Infinity):
		return compare(c.value, operator, raw("'infinity'"))
	case t.Equal(value.NegativeInfinity):
		return compare(c.value, operator, raw("'-infinity'"))
	}
	justBefore := c.postgresArgument(t.Add(-time.Microsecond))
	switch operator {
	case "=":
		return and(compare(c.value, ">", justBefore), compare(c.value, "<=", c.postgresArgument(t)))
	case ">=":
		return compare(c.value, ">", justBefore)
	case "<":
		return compare(c.value, "<=", justBefore)
	default:
		return compare(c.value, operator, c.postgresArgument(t))
	}
}

// postgresArgument binds t in the column's type.
//
// Go's drivers leave the type of an argument to the server. Others, such as JDBC's,
// state it. For them t is added, as a length of time, to the start of 1970 in the
// column's type. Its days are turned into hours, whose length no zone changes.
func (c timeColumn) postgresArgument(t time.Time) term {
	if !c.timesAsText {
		return bind(t)
	}
	epoch := sql("CASE WHEN FALSE THEN @0 ELSE 'epoch' END", c.value)
	elapsed := sql("@0::timestamptz - 'epoch'", bind(t))
	return sql("@0 + (@1 + extract(day FROM @1) * interval '-1 day +24 hours')", epoch, elapsed)
}
