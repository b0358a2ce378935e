package sqlfilter

import "time"

// MySQL has two sorts of time. A DATETIME or a DATE is a reading of a clock, in the
// zone that the driver is set to, which is also the zone in which the driver sends
// an argument. A TIMESTAMP is an instant, which the server shows in the session's
// zone. So the first sort is compared as it is, and the second as Unix time.

// mysqlTimeLayout is how MySQL writes a time. It does not read RFC 3339.
const mysqlTimeLayout = "2006-01-02 15:04:05.999999"

// maxZoneGap is more than any two zones are apart.
const maxZoneGap = 28 * time.Hour

// The range of a DATETIME. Drivers read the zero date, 0000-00-00, as its start.
var (
	firstMySQLTime = time.Time{}
	lastMySQLTime  = time.Date(9999, 12, 31, 23, 59, 59, 999999000, time.UTC)
)

// mysqlTime reads c as a time. With onlyTimes, the column is used as it is.
func (c column) mysqlTime(onlyTimes bool) timeColumn {
	held := timeColumn{column: c, guard: always, value: c.name, indexable: onlyTimes}
	if c.kind != Time {
		held.guard = and(
			is("CHARSET(@0) = 'binary'", c.name),
			is("COERCIBILITY(@0) <> 2", c.name),
			is(`JSON_ARRAY(@0) REGEXP '^."[0-9]{4}-'`, c.name),
		)
	}
	if !onlyTimes {
		held.value = sql("CAST(@0 AS DATETIME(6))", c.name)
	}
	// A date such as 2030-00-00 is no time, and drivers differ on what to make of it.
	isValid := or(is("MONTH(@0) * DAYOFMONTH(@0) > 0", c.name), is("YEAR(@0) = 0", c.name))
	held.guard = and(held.guard, isValid)
	return held
}

// holdsInstant is true where c is a TIMESTAMP other than the zero date.
//
// No function gives a column's type. But MariaDB counts a TIMESTAMP as unsigned and
// a DATETIME as signed. An IF over a signed and an unsigned number is a decimal,
// which HEX rounds. So the first IF differs from the second only for a TIMESTAMP.
func (c timeColumn) holdsInstant() term {
	return sql("(HEX(IF(FALSE, @0 DIV 1, ~1)) <> HEX(IF(FALSE, 1, ~1)) AND YEAR(@0) > 0)", c.name)
}

// compareOnMySQL takes t in UTC, in whole microseconds.
func (c timeColumn) compareOnMySQL(operator string, t time.Time) expr {
	switch {
	case t.Before(firstMySQLTime):
		return constant(holds(+1, operator))
	case t.After(lastMySQLTime):
		return constant(holds(-1, operator))
	case t.Equal(firstMySQLTime): // which the driver would send as the zero date
		return compare(sql("GREATEST(@0, DATE '0001-01-01')", c.value), operator, raw("DATE '0001-01-01'"))
	}
	asInstant := compare(sql("UNIX_TIMESTAMP(@0) * 1000000", c.name), operator, bind(t.UnixMicro()))
	asClock := compare(c.value, operator, bind(t))
	return and(c.mysqlTimeHint(operator, t), is("IF(@0, @1, @2)", c.holdsInstant(), asInstant.test, asClock.test))
}

// mysqlTimeHint gives the index a range that is wide enough in every zone.
func (c timeColumn) mysqlTimeHint(operator string, t time.Time) expr {
	nearAnEnd := t.Year() == firstMySQLTime.Year() || t.Year() == lastMySQLTime.Year()
	if !c.indexable || nearAnEnd {
		return always
	}
	notTooEarly := hint(compare(c.name, ">", bind(t.Add(-maxZoneGap))))
	notTooLate := hint(compare(c.name, "<", bind(t.Add(maxZoneGap))))
	switch operator {
	case ">", ">=":
		return notTooEarly
	case "<", "<=":
		return notTooLate
	default:
		return and(notTooEarly, notTooLate)
	}
}

// compareMySQLTimes compares two columns. If only one is a TIMESTAMP, it must be
// read in the driver's zone. That is UTC, or else it is the session's zone.
func compareMySQLTimes(a timeColumn, operator string, b timeColumn) expr {
	winter := time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)
	summer := time.Date(2000, time.July, 1, 0, 0, 0, 0, time.UTC)
	driverIsInUTC := sql("(CAST(@0 AS DATETIME) = '2000-01-01' AND CAST(@1 AS DATETIME) = '2000-07-01')", bind(winter), bind(summer))

	inUTC := compare(a.mysqlUTC(), operator, b.mysqlUTC())
	asShown := compare(a.value, operator, b.value)
	return is("IF((@0 AND @1) OR @2, @3, @4)", a.holdsInstant(), b.holdsInstant(), driverIsInUTC, inUTC.test, asShown.test)
}

// mysqlUTC is c as a DATETIME, with a TIMESTAMP read in UTC.
func (c timeColumn) mysqlUTC() term {
	return sql("IF(@0, TIMESTAMP '1970-01-01 00:00:00' + INTERVAL UNIX_TIMESTAMP(@1) SECOND, GREATEST(@2, DATE '0001-01-01'))",
		c.holdsInstant(), c.name, c.value)
}
