package sqlfilter

import (
	"slices"
	"time"

	"github.com/usher-authz/usher/core/internal/value"
)

var errTextAsTime = inexpressible("reading text as a time; keep times in a column of kind %s", Time)

// timeColumn is a column read as a time. No test of it depends on the session's zone.
type timeColumn struct {
	column
	// guard selects the rows that hold a time.
	guard expr
	// value is the column, converted if need be.
	value term
	// indexable says that value is the bare column.
	indexable bool
}

// asTime reads c as a time. See [column.numeric] for sole.
func (c column) asTime(sole bool) timeColumn {
	if !c.isUndeclared() && c.kind != Time {
		return timeColumn{column: c, guard: never, value: c.name}
	}
	switch c.dialect {
	case Postgres:
		return c.postgresTime(sole || c.kind == Time)
	case MySQL:
		return c.mysqlTime(sole || c.kind == Time)
	default:
		return c.sqliteTime()
	}
}

// compareWith is exact to the nanosecond, though the servers keep microseconds.
func (c timeColumn) compareWith(operator string, t time.Time) expr {
	if c.dialect == SQLite {
		return compare(c.value, operator, sqlitePair(t))
	}
	floor := t.Truncate(time.Microsecond).UTC()
	if !floor.Equal(t) {
		if operator == "=" {
			return never
		}
		operator = afterRoundingDown(operator)
	}
	if c.dialect == MySQL {
		return c.compareOnMySQL(operator, floor)
	}
	return c.compareOnPostgres(operator, floor)
}

// timeOrdered compares with <, <=, > or >=. See [column.numeric] for sole.
func (c column) timeOrdered(operator string, t time.Time, sole bool) outcome {
	held := c.asTime(sole)
	// The opposite comparison, unlike a negated one, keeps its hint for the index.
	return outcome{
		yes: and(held.guard, held.compareWith(operator, t)),
		no:  and(held.guard, held.compareWith(operators[operator].opposite, t)),
	}
}

// timeOneOf is the part of oneOf for the rows that hold a time.
func (c column) timeOneOf(l literals) outcome {
	times := l.times
	// On SQLite an undeclared time is text, and equals only its own spelling.
	if c.kind == Time || c.dialect != SQLite {
		times = slices.Concat(times, instants(l.texts))
	}
	if len(times) == 0 {
		return failed
	}
	held := c.asTime(!l.hasStrings())
	return failed.or(held.guard, held.in(times))
}

func (c timeColumn) in(times []time.Time) expr {
	if c.dialect == SQLite { // where the column is costly to read, so it is read once
		pairs := make([]term, len(times))
		for i, t := range times {
			pairs[i] = sqlitePair(t)
		}
		return compare(c.value, "IN", sql("VALUES @0", join(", ", pairs)))
	}
	equals := make([]expr, len(times))
	for i, t := range times {
		equals[i] = c.compareWith("=", t)
	}
	return or(equals...)
}

// instants returns the times among texts, read as conditions read them.
func instants(texts []string) []time.Time {
	var times []time.Time
	for _, text := range texts {
		if t, ok := value.ParseTime(text); ok {
			times = append(times, t)
		}
	}
	return times
}

// bothTimes is the outcome on the rows where two columns hold times.
func (c column) bothTimes(operator string, other column) outcome {
	a, b := c.asTime(false), other.asTime(false)
	guard := and(a.guard, b.guard)
	switch c.dialect {
	case Postgres:
		return failed.or(guard, compare(c.postgresInstant(), operator, other.postgresInstant()))
	case MySQL:
		return failed.or(guard, compareMySQLTimes(a, operator, b))
	default:
		return failed.or(guard, compare(a.value, operator, b.value))
	}
}
