package sqlfilter_test

import (
	"fmt"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
)

var midnight = noon.Add(-12 * time.Hour)

var timeConditions = append(
	comparedWith(
		`time("2030-06-01T00:00:00Z")`, `"2030-06-01T09:00:00+09:00"`, `time("2030-06-01T12:00:00Z")`,
		`time("2030-05-31T23:59:59.999999Z")`, `time("2030-06-01T00:00:00.000000001Z")`,
		`time("1960-01-01T00:00:00Z")`, `time("2045-01-01T00:00:00Z")`, `time("9999-12-31T23:59:59Z")`,
	),
	`resource.x in ["2030-06-01T00:00:00Z", "2030-06-01T12:00:00Z", "soon"]`,
	`resource.x within "12h"`,
	`resource.x is null`,
)

// sessionZones returns statements that put the session in each of several zones.
func sessionZones(db database) []string {
	if db.dialect == sqlfilter.MySQL {
		return []string{"SET time_zone = '+00:00'", "SET time_zone = '+13:00'", "SET time_zone = '-12:00'", "SET time_zone = '+05:45'"}
	}
	return []string{
		"SET TIME ZONE 'UTC'", "SET TIME ZONE 'Pacific/Kiritimati'", "SET TIME ZONE 'America/Los_Angeles'",
		// This style writes the zone as IST, which PostgreSQL reads back as Israel's.
		"SET TIME ZONE 'Asia/Kolkata'; SET DateStyle = 'SQL, DMY'",
	}
}

// timeTypes returns the server's types of time.
func timeTypes(db database) []string {
	if db.dialect == sqlfilter.MySQL {
		return []string{"TIMESTAMP(6) NULL", "TIMESTAMP NULL", "DATETIME(6)", "DATETIME", "DATE"}
	}
	return []string{"timestamptz", "timestamp", "timestamp(0)", "date"}
}

// timesOfType returns times round midnight that a column of that type can hold.
func timesOfType(sqlType string) []time.Time {
	moments := []time.Time{midnight.AddDate(0, 0, -1), midnight, midnight.AddDate(0, 0, 1)}
	switch sqlType {
	case "date", "DATE":
		return moments
	case "timestamptz", "timestamp", "TIMESTAMP(6) NULL", "DATETIME(6)":
		moments = append(moments, midnight.Add(-time.Microsecond), midnight.Add(time.Microsecond))
	}
	return append(moments, midnight.Add(-time.Hour), midnight.Add(time.Hour), noon)
}

func sqlTime(t time.Time) string { return t.Format("'2006-01-02 15:04:05.999999'") }

func TestTimesAreTheSameInEverySessionZone(t *testing.T) {
	onEachServer(t, func(t *testing.T, db database) {
		zones := sessionZones(db)
		var samples []sample
		db.run(t, zones[0])
		for _, sqlType := range timeTypes(db) {
			rows, seen := []string{"NULL"}, []any{nil}
			for _, moment := range timesOfType(sqlType) {
				rows = append(rows, sqlTime(moment))
				seen = append(seen, moment)
			}
			s := newSample(t, db, "x "+sqlType, rows...).seenAs(seen...)
			db.run(t, "CREATE INDEX by_"+s.name+" ON "+s.name+" (x)")
			samples = append(samples, s)
		}
		for _, zone := range zones {
			t.Run(zone, func(t *testing.T) {
				db.run(t, zone)
				for _, s := range samples {
					s.requireExact(t, sqlfilter.Time, timeConditions)
					s.requireExact(t, sqlfilter.Time, timeConditions, sqlfilter.TimesAsText())
					s.requireExact(t, "", timeConditions)
				}
			})
		}
	})
}

func TestTwoTypesOfTimeCompareTheSameInEverySessionZone(t *testing.T) {
	onEachServer(t, func(t *testing.T, db database) {
		zones := sessionZones(db)
		for _, xType := range timeTypes(db) {
			for _, yType := range timeTypes(db) {
				var rows []string
				var seen []authz.Attrs
				for _, x := range timesOfType(xType) {
					y := timesOfType(yType)[1]
					rows = append(rows, sqlTime(x)+", "+sqlTime(y))
					seen = append(seen, authz.Attrs{"x": x, "y": y})
				}
				db.run(t, zones[0])
				s := newSample(t, db, "x "+xType+", y "+yType, rows...)
				s.rows = seen
				for _, zone := range zones {
					db.run(t, zone)
					s.requireExact(t, sqlfilter.Time, []string{"resource.x < resource.y"})
					s.requireExact(t, "", []string{"resource.x == resource.y"})
				}
			}
		}
	})
}

// Behind PgBouncer, pgx often sends arguments as text, without asking for their types.
func TestTimesWithoutPreparedStatements(t *testing.T) {
	dsn := newDatabase(t, sqlfilter.Postgres).dsn
	for _, mode := range []string{"simple_protocol", "exec"} {
		db := connect(t, sqlfilter.Postgres, "pgx", dsn+"&default_query_exec_mode="+mode)
		for _, sqlType := range []string{"date", "timestamp"} {
			s := newSample(t, db, "x "+sqlType, sqlTime(midnight)).seenAs(midnight)
			s.requireExact(t, sqlfilter.Time, timeConditions)
		}
	}
}

// Drivers such as JDBC's tell PostgreSQL the type of each argument, as the casts here do.
func TestTimesAsTextFromClientsThatTypeTheirArguments(t *testing.T) {
	db := newDatabase(t, sqlfilter.Postgres)
	placeholder := regexp.MustCompile(`\$\d+`)
	for _, sqlType := range timeTypes(db) {
		db.run(t, "SET TIME ZONE 'UTC'")
		s := newSample(t, db, "x "+sqlType, sqlTime(midnight), sqlTime(midnight.AddDate(0, 0, 1))).seenAs(midnight, midnight.AddDate(0, 0, 1))
		db.run(t, "SET TIME ZONE 'America/Los_Angeles'")
		for _, condition := range comparedWith(`time("2030-06-01T00:00:00Z")`) {
			result := s.try(t, sqlfilter.Time, allowWhen(condition), sqlfilter.TimesAsText())
			for _, argType := range []string{"varchar", "timestamptz"} {
				clause := placeholder.ReplaceAllString(result.clause, "${0}::"+argType)
				listed, err := db.numbers("SELECT n FROM "+s.name+" WHERE "+clause+" ORDER BY n", result.args...)
				if err != nil || !slices.Equal(listed, result.allowed) {
					t.Errorf("%s on %s, sent as %s: got %v, %v; want %v", condition, sqlType, argType, listed, err, result.allowed)
				}
			}
		}
	}
}

// A driver that is set to the session's zone reads and writes DATETIME in that zone.
func TestMySQLWithTheDriverInAnotherZone(t *testing.T) {
	config, err := mysql.ParseDSN(newDatabase(t, sqlfilter.MySQL).dsn)
	must(t, err)
	config.Loc, err = time.LoadLocation("Asia/Tokyo")
	must(t, err)
	db := connect(t, sqlfilter.MySQL, "mysql", config.FormatDSN())
	db.run(t, "SET time_zone = '+09:00'")

	for _, columns := range []string{"x DATETIME(6), y TIMESTAMP(6) NULL", "x TIMESTAMP(6) NULL, y DATETIME(6)"} {
		s := newSample(t, db, columns)
		for n, x := range timesOfType("DATETIME(6)") {
			db.run(t, "INSERT INTO "+s.name+" VALUES (?, ?, ?)", n, x, midnight)
			s.rows = append(s.rows, authz.Attrs{"x": x, "y": midnight})
		}
		conditions := comparedWith(`time("2030-06-01T00:00:00Z")`, "resource.y")
		s.requireExact(t, sqlfilter.Time, conditions)
		s.requireExact(t, "", conditions)
	}
}

func TestMariaDBZeroDates(t *testing.T) {
	db := newDatabase(t, sqlfilter.MySQL)
	db.run(t, "SET time_zone = '+00:00'")
	conditions := slices.Concat(timeConditions, comparedWith(`time("0001-01-01T00:00:00Z")`, `time("0000-06-01T00:00:00Z")`))
	for _, sqlType := range []string{"DATETIME NOT NULL", "DATE NOT NULL", "TIMESTAMP NOT NULL", "DATETIME"} {
		s := newSample(t, db, "x "+sqlType, "'0000-00-00'", "'2030-06-01'").seenAs(time.Time{}, midnight)
		s.requireExact(t, sqlfilter.Time, conditions)
		s.requireExact(t, "", conditions)
	}

	firstDay := newSample(t, db, "x DATETIME", "'0001-01-01'", "'0001-01-02'").seenAs(time.Time{}, time.Time{}.AddDate(0, 0, 1))
	firstDay.requireExact(t, sqlfilter.Time, conditions)

	// The driver reads day 0 as the last day of the month before.
	dayZero := newSample(t, db, "x DATE", "'2030-06-00'").seenAs(midnight.AddDate(0, 0, -1))
	dayZero.requireNoExtraRows(t, sqlfilter.Time, comparedWith(`time("2030-05-31T12:00:00Z")`))
}

// In a statement that writes, MariaDB turns a warning about a value into an error.
func TestTimesAsTextInAnUpdate(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		s := newSample(t, db, "x "+db.pick("timestamptz", "DATETIME", "TEXT")+", done INTEGER", "'2030-05-01 00:00:00', 0", "'2030-07-01 00:00:00', 0")
		for i, kind := range []sqlfilter.Kind{sqlfilter.Time, ""} {
			if db.dialect == sqlfilter.SQLite && kind == "" {
				continue // where this text is no time
			}
			result := s.try(t, kind, allowWhen(`resource.x > env.now or resource.x within "1h"`), sqlfilter.TimesAsText())
			must(t, result.err)
			for _, arg := range result.args {
				if _, isTime := arg.(time.Time); isTime {
					t.Errorf("%v is not text", arg)
				}
			}
			db.run(t, fmt.Sprintf("UPDATE %s SET done = %d WHERE %s", s.name, i+1, result.clause), result.args...)
			updated, err := db.numbers(fmt.Sprintf("SELECT n FROM %s WHERE done = %d", s.name, i+1))
			if err != nil || !slices.Equal(updated, []int{1}) {
				t.Errorf("updated %v, %v", updated, err)
			}
		}
	})
}

// Outside PostgreSQL, only its kind says whether a 0 or a 1 is a boolean or Unix seconds.
func TestWithinOnZeroAndOne(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		within := []string{`resource.x within "1h"`}
		newSample(t, db, "x BOOLEAN", "FALSE", "TRUE").seenAs(false, true).requireExactOrError(t, "", within)
		newSample(t, db, "x BIGINT", "0", "1").seenAs(0, 1).requireExact(t, sqlfilter.Integer, within)
	})
}

func TestWithinOnUnixSecondsInAnUpdate(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		s := newSample(t, db, "x BIGINT, done INTEGER", "0, 0", fmt.Sprint(noon.Unix(), ", 0"))
		db.run(t, "CREATE INDEX by_x ON "+s.name+" (x)")
		result := s.try(t, "", allowWhen(`resource.x within "1h"`))
		db.run(t, "UPDATE "+s.name+" SET done = 1 WHERE "+result.clause, result.args...)
		updated, err := db.numbers("SELECT n FROM " + s.name + " WHERE done = 1")
		if err != nil || !slices.Equal(updated, []int{1}) {
			t.Errorf("updated %v, %v", updated, err)
		}
	})
}

func TestTextDeclaredAsATimeFailsOnPostgres(t *testing.T) {
	s := newSample(t, newDatabase(t, sqlfilter.Postgres), "x text", "'zzz'")
	result := s.try(t, sqlfilter.Time, allowWhen("resource.x > env.now"), sqlfilter.TimesAsText())
	if !result.refusedByPostgres() {
		t.Error(result)
	}
}
