package sqlfilter

import (
	"strconv"
	"time"

	"github.com/usher-authz/usher/core/internal/value"
)

// SQLite keeps a time as text, which is read here as a pair of seconds and
// nanoseconds. Compared as text, times in two zones would be out of order, and
// SQLite's own functions round to milliseconds.

func (c column) sqliteTime() timeColumn {
	if c.kind == Time {
		return c.sqliteDriverTime()
	}
	return timeColumn{column: c, guard: always, value: c.sqliteTimeInString()}
}

func sqlitePair(t time.Time) term {
	return sql("(@0, @1)", bind(t.Unix()), bind(int64(t.Nanosecond())))
}

// sqliteDriverTime reads what drivers write for a time.Time.
func (c column) sqliteDriverTime() timeColumn {
	clock := sql("substr(@0, 1, 19)", c.name)
	zone := sql("ltrim(substr(@0, 20), '.0123456789')", c.name)
	// time.Time.String writes the zone as " +0200 CEST".
	offset := sql("CASE WHEN @0 GLOB ' [+-]*' THEN substr(@0, 1, 4) || ':' || substr(@0, 5, 2) ELSE @0 END", zone)
	seconds := sql("unixepoch(@0 || @1)", clock, offset)
	return timeColumn{
		column: c,
		guard:  and(is("typeof(@0) = 'text'", c.name), is("@0 IS NOT NULL", seconds)),
		value:  sql("(@0, round(CAST('0' || substr(@1, 20, 10) AS REAL) * 1e9))", seconds, c.name),
	}
}

// sqliteTimeInString reads exactly the strings that a check takes for times, and is
// NULL for the rest. SQLite accepts much else, such as 30 February.
//
// Each step is a subquery on the one before. OFFSET keeps SQLite from merging them,
// which would work out each step many times.
func (c column) sqliteTimeInString() term {
	text := sql("SELECT replace(upper(@0), ',', '.') AS usher_text"+
		" WHERE typeof(@0) = 'text' AND instr(@0, char(0)) = 0", c.name)
	withSeconds := sql("SELECT CASE WHEN length(usher_text) = 10 THEN usher_text || ' 00:00:00Z'"+
		" WHEN substr(usher_text, 17, 1) IN ('Z', '+', '-') THEN substr(usher_text, 1, 16) || ':00' || substr(usher_text, 17)"+
		" ELSE usher_text END AS text FROM (@0) LIMIT 1 OFFSET 0", text)
	parts := sql("SELECT replace(substr(text, 1, 19), 'T', ' ') AS clock, substr(text, 20) AS tail,"+
		" ltrim(substr(text, 20), '.0123456789') AS zone FROM (@0) LIMIT 1 OFFSET 0", withSeconds)

	isValid := raw("datetime(clock, '+0 days') = clock" +
		" AND (tail = zone OR tail GLOB '.[0-9]*') AND tail NOT GLOB '*.*.*'" +
		" AND (zone = 'Z' OR zone GLOB '[+-][0-9][0-9]' OR zone GLOB '[+-][0-9][0-9][0-9][0-9]' OR zone GLOB '[+-][0-9][0-9]:[0-9][0-9]')")
	// SQLite reads +02:00, and not +02 or +0200.
	offset := raw("CASE zone WHEN 'Z' THEN zone ELSE substr(zone, 1, 3) || ':' || substr(replace(zone, ':', '') || '00', 4, 2) END")
	finite := sql("SELECT unixepoch(clock || @0) AS seconds, round(CAST('0' || substr(tail, 1, 10) AS REAL) * 1e9)"+
		" FROM (@1) WHERE @2 AND seconds IS NOT NULL", offset, parts, isValid)

	infinite := sql("SELECT CASE @0 WHEN 'infinity' THEN @1 ELSE @2 END, 0 WHERE typeof(@3) = 'text' AND @0 IN ('infinity', '-infinity')",
		c.exactText(), unixSeconds(value.Infinity), unixSeconds(value.NegativeInfinity), c.name)
	return sql("(@0 UNION ALL @1)", finite, infinite)
}

func unixSeconds(t time.Time) term { return raw(strconv.FormatInt(t.Unix(), 10)) }
