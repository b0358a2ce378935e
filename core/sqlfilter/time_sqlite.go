package sqlfilter

import (
	"strconv"
	"time"

	"github.com/usher-authz/usher/core/internal/value"
)

// sqliteTime reads text as a pair of seconds and nanoseconds. Compared as text,
// times in two zones would be out of order, and SQLite's own functions round to
// milliseconds. The pair is NULL where the column holds no time.
//
// Each step is a subquery on the one before.
func (c column) sqliteTime() timeColumn {
	text := sql("SELECT replace(upper(@0), ',', '.') AS text WHERE typeof(@0) = 'text' AND instr(@0, char(0)) = 0", c.name)
	withSeconds := sql("SELECT CASE WHEN length(text) = 10 THEN text || ' 00:00:00Z'"+
		" WHEN substr(text, 17, 1) IN ('Z', '+', '-', '') THEN substr(text, 1, 16) || ':00' || substr(text, 17)"+
		" ELSE text END AS text FROM (@0)", text)
	parts := sql("SELECT replace(substr(text, 1, 19), 'T', ' ') AS clock, substr(text, 20) AS tail,"+
		" ltrim(substr(text, 20), '.0123456789') AS zone FROM (@0)", withSeconds)

	// SQLite reads a zone only as +02:00. Text may have +02, +0200, or the " +0200 CEST"
	// of time.Time.String.
	offset := raw("CASE WHEN ltrim(zone) GLOB '[+-]*'" +
		" THEN substr(ltrim(zone), 1, 3) || ':' || substr(replace(ltrim(zone), ':', '') || '00', 4, 2) ELSE zone END")
	isValid := raw("TRUE")
	if c.kind != Time {
		isValid = raw(sqliteIsTimeText)
	}
	finite := sql("SELECT unixepoch(clock || @0) AS seconds, round(CAST('0' || substr(tail, 1, 10) AS REAL) * 1e9)"+
		" FROM (@1) WHERE seconds IS NOT NULL AND @2", offset, parts, isValid)
	infinite := sql("SELECT CASE @0 WHEN 'infinity' THEN @1 ELSE @2 END, 0 WHERE @0 IN ('infinity', '-infinity')",
		c.exactText(), raw(strconv.FormatInt(value.Infinity.Unix(), 10)), raw(strconv.FormatInt(value.NegativeInfinity.Unix(), 10)))
	return timeColumn{column: c, guard: always, value: sql("(@0 UNION ALL @1)", finite, infinite)}
}

func sqlitePair(t time.Time) term {
	return sql("(@0, @1)", bind(t.Unix()), bind(int64(t.Nanosecond())))
}

// sqliteIsTimeText holds a string to the spellings that a check takes for a time.
// SQLite accepts much else, such as 30 February and a time with no zone.
const sqliteIsTimeText = "datetime(clock, '+0 days') = clock" +
	" AND (tail = zone OR tail GLOB '.[0-9]*') AND tail NOT GLOB '*.*.*'" +
	" AND (zone = 'Z' OR zone GLOB '[+-][0-9][0-9]' OR zone GLOB '[+-][0-9][0-9][0-9][0-9]' OR zone GLOB '[+-][0-9][0-9]:[0-9][0-9]')"
