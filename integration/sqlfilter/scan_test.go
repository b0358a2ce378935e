package sqlfilter_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	entsql "entgo.io/ent/dialect/sql"
	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/shopspring/decimal"
	"github.com/uptrace/bun"
	"gorm.io/datatypes"
	"gorm.io/gorm"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// The tests in this file read rows as services do, and give Check what was read.

// scanner reads column x of every row into one Go type.
type scanner struct {
	name string
	scan func(*testing.T, sample) []any
}

func bySQL[T any]() scanner {
	return scanner{reflect.TypeFor[T]().String(), func(t *testing.T, s sample) []any {
		return scanEach(t, s, func(rows *sql.Rows) (any, error) {
			var value T
			err := rows.Scan(&value)
			return value, err
		})
	}}
}

// byEnt scans as ent's generated code does for a nillable field with a type of its own.
func byEnt[T any, P interface {
	*T
	sql.Scanner
}]() scanner {
	return scanner{"ent " + reflect.TypeFor[T]().String(), func(t *testing.T, s sample) []any {
		return scanEach(t, s, func(rows *sql.Rows) (any, error) {
			field := entsql.NullScanner{S: P(new(T))}
			if err := rows.Scan(&field); err != nil || !field.Valid {
				return P(nil), err
			}
			return field.S, nil
		})
	}}
}

func scanEach(t *testing.T, s sample, scan func(*sql.Rows) (any, error)) []any {
	rows, err := s.Query("SELECT x FROM " + s.name + " ORDER BY n")
	must(t, err)
	defer rows.Close() //nolint:errcheck // rows.Err reports it
	var values []any
	for rows.Next() {
		value, err := scan(rows)
		must(t, err)
		values = append(values, value)
	}
	must(t, rows.Err())
	return values
}

func byPgx[T any]() scanner {
	return scanner{"pgx " + reflect.TypeFor[T]().String(), func(t *testing.T, s sample) []any {
		rows, err := connectPgx(t, s.database).Query(t.Context(), "SELECT x FROM "+s.name+" ORDER BY n")
		must(t, err)
		values, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (any, error) { return pgx.RowTo[T](row) })
		must(t, err)
		return values
	}}
}

// scanCase is a type of column, and the Go types that it is read into.
type scanCase struct {
	// The column's type in each database, or "" where there is none.
	postgres, mysql, sqlite string
	kind                    sqlfilter.Kind
	// values is the SQL of each row. A NULL is added.
	values   []string
	scanners []scanner
	// exact holds the conditions that list what Check allows, with the kind declared
	// and, unless mustDeclare names the dialect, without.
	exact       []string
	mustDeclare []sqlfilter.Dialect
}

var (
	capitalUUID = strings.ToUpper(someUUID)
	otherUUID   = "b0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"

	scanSubject = authz.Subject{ID: capitalUUID, Attrs: authz.Attrs{
		"org":     uuid.MustParse(someUUID),
		"orgs":    []uuid.UUID{uuid.MustParse(someUUID), uuid.Nil},
		"limit":   decimal.RequireFromString("99.50"),
		"above":   decimal.RequireFromString("0.100000000000000001"),
		"below":   decimal.RequireFromString("0.099999999999999999"),
		"limits":  []decimal.Decimal{decimal.RequireFromString("0.100000000000000001"), decimal.RequireFromString("99.5"), decimal.New(5, 0)},
		"huge":    decimal.RequireFromString("99999999999999999999.5"),
		"half":    big.NewRat(1, 2),
		"day":     pgtype.Date{Time: midnight, Valid: true},
		"forever": pgtype.Timestamptz{InfinityModifier: pgtype.Infinity, Valid: true},
	}}

	textConditions = []string{
		`resource.x == "a"`, `resource.x == ""`, `resource.x in ["A", "b"]`, `resource.x starts with "a"`, `resource.x == subject.id`,
		`resource.x == subject.org`, `resource.x in subject.orgs`, `resource.x == subject.limit`, `resource.x starts with subject.limit`,
	}
	uuidConditions = []string{
		`resource.x == subject.id`, `resource.x == subject.org`, `resource.x in subject.orgs`, `resource.x == "` + someUUID + `"`,
		`resource.x in ["ann", "` + capitalUUID + `"]`, `resource.x starts with "a0"`, `resource.x starts with "A0"`, `resource.x ends with "a11"`,
	}
	numberConditions = append(
		comparedWith("5", "0.1", "99.5", "9007199254740993", "subject.limit", "subject.above", "subject.below", "subject.huge", "subject.half"),
		`resource.x in subject.limits`, `resource.x in [0.1, 99.5, 9007199254740993]`, `resource.x within "1h"`,
	)
	momentConditions = append(
		comparedWith(`"2030-06-01"`, `"2030-06-01T14:00+02:00"`, `"infinity"`, `"-infinity"`, "subject.day", "subject.forever"),
		`resource.x within "12h"`,
	)

	// oddConditions compare every column with every sort of value.
	oddConditions = slices.Concat(textConditions, uuidConditions, []string{
		`resource.x == "99.5"`, `resource.x == id("99.50")`, `resource.x in ["99.50", "99.5", "5", 1]`, `resource.x == id("5")`,
		`resource.x > "2030-06-01"`, `resource.x == subject.day`, `resource.x > subject.limit`, `resource.x within "1h"`,
	})
)

var scanCases = []scanCase{
	{
		postgres: "text", mysql: "VARCHAR(40) COLLATE utf8mb4_bin", sqlite: "TEXT", kind: sqlfilter.Text,
		values:   []string{"''", "'a'", "'A'", "'99.5'", "'99.50'", "'" + someUUID + "'", "'" + capitalUUID + "'"},
		scanners: []scanner{bySQL[*string](), bySQL[sql.NullString](), bySQL[sql.Null[string]](), bySQL[datatypes.NullString](), byPgx[pgtype.Text]()},
		exact:    textConditions,
	},
	{
		postgres: "uuid", mysql: "CHAR(36) COLLATE utf8mb4_bin", sqlite: "TEXT", kind: sqlfilter.UUID,
		values:   []string{"'" + someUUID + "'", "'" + capitalUUID + "'", "'" + otherUUID + "'"},
		scanners: []scanner{bySQL[*uuid.UUID](), bySQL[uuid.NullUUID](), bySQL[*datatypes.UUID](), byEnt[uuid.UUID](), byPgx[pgtype.UUID]()},
		exact:    uuidConditions, mustDeclare: []sqlfilter.Dialect{sqlfilter.Postgres, sqlfilter.MySQL, sqlfilter.SQLite},
	},
	{
		mysql: "UUID", kind: sqlfilter.UUID,
		values:   []string{"'" + someUUID + "'", "'" + otherUUID + "'"},
		scanners: []scanner{bySQL[uuid.NullUUID]()},
		exact:    uuidConditions, mustDeclare: []sqlfilter.Dialect{sqlfilter.MySQL},
	},
	{
		mysql: "BINARY(16)", sqlite: "BLOB", kind: sqlfilter.UUID,
		values:   []string{"X'" + strings.ReplaceAll(someUUID, "-", "") + "'"},
		scanners: []scanner{bySQL[uuid.NullUUID]()},
	},
	{
		postgres: "bigint", mysql: "BIGINT", sqlite: "INTEGER", kind: sqlfilter.Integer,
		values:   []string{"-1", "5", "99", "100", "9007199254740993", fmt.Sprint(noon.Unix()), fmt.Sprint(noon.Unix() - 3601), fmt.Sprint(noon.Unix() + 1)},
		scanners: []scanner{bySQL[*int64](), bySQL[sql.NullInt64](), byPgx[pgtype.Int8]()},
		exact:    numberConditions,
	},
	{
		postgres: "float8", mysql: "DOUBLE", sqlite: "REAL", kind: sqlfilter.Number,
		values:   []string{"5", "0.1", "0.5", "99.5", "9007199254740992", "1e20", fmt.Sprint(noon.Unix()-1, ".5")},
		scanners: []scanner{bySQL[*float64](), bySQL[sql.NullFloat64](), byPgx[pgtype.Float8]()},
		exact:    numberConditions,
	},
	{
		postgres: "numeric(38,18)", mysql: "DECIMAL(38,18)", kind: sqlfilter.Number,
		values: []string{
			"5", "5.000000000000000001", "0.1", "0.100000000000000001", "0.099999999999999999", "0.5", "99.5",
			"9007199254740992", "9007199254740993", "99999999999999999999.5", "99999999999999999999.6", fmt.Sprint(noon.Unix(), ".000000000000000001"),
		},
		scanners: []scanner{bySQL[*decimal.Decimal](), bySQL[decimal.NullDecimal](), byEnt[decimal.Decimal](), byPgx[pgtype.Numeric]()},
		exact:    numberConditions,
	},
	{
		postgres: "numeric(9,2)", mysql: "DECIMAL(9,2)", sqlite: "NUMERIC", kind: sqlfilter.Number,
		values:   []string{"5", "0.1", "99.5"},
		scanners: []scanner{bySQL[decimal.NullDecimal](), bySQL[sql.NullFloat64](), byPgx[pgtype.Numeric]()},
		exact:    numberConditions,
	},
	{
		postgres: "numeric", kind: sqlfilter.Number,
		values:   []string{"'NaN'", "'Infinity'", "'-Infinity'"},
		scanners: []scanner{byPgx[pgtype.Numeric]()},
		exact:    comparedWith("5", "0.1"),
	},
	{
		postgres: "boolean", mysql: "BOOLEAN", sqlite: "BOOLEAN", kind: sqlfilter.Bool,
		values:   []string{"TRUE", "FALSE"},
		scanners: []scanner{bySQL[*bool](), bySQL[sql.NullBool](), byPgx[pgtype.Bool]()},
		exact:    []string{`resource.x == true`, `resource.x in [false]`}, mustDeclare: []sqlfilter.Dialect{sqlfilter.MySQL, sqlfilter.SQLite},
	},
	{
		postgres: "timestamptz", mysql: "DATETIME(6)", sqlite: "DATETIME", kind: sqlfilter.Time,
		values:   []string{sqlTime(midnight), sqlTime(noon), sqlTime(noon.Add(time.Microsecond))},
		scanners: []scanner{bySQL[*time.Time](), bySQL[sql.NullTime](), bySQL[gorm.DeletedAt](), bySQL[bun.NullTime](), byPgx[pgtype.Timestamptz]()},
		exact:    momentConditions, mustDeclare: []sqlfilter.Dialect{sqlfilter.SQLite},
	},
	{
		postgres: "date", mysql: "DATE", sqlite: "DATE", kind: sqlfilter.Time,
		values:   []string{"'2030-05-31'", "'2030-06-01'", "'2030-06-02'"},
		scanners: []scanner{bySQL[sql.NullTime](), bySQL[*datatypes.Date](), byPgx[pgtype.Date]()},
		exact:    momentConditions, mustDeclare: []sqlfilter.Dialect{sqlfilter.SQLite},
	},
	{
		postgres: "timestamptz", kind: sqlfilter.Time,
		values:   []string{"'infinity'", "'-infinity'"},
		scanners: []scanner{byPgx[pgtype.Timestamptz]()},
		exact:    momentConditions,
	},
	{
		postgres: "timestamp", kind: sqlfilter.Time,
		values:   []string{"'infinity'", "'-infinity'", sqlTime(noon)},
		scanners: []scanner{byPgx[pgtype.Timestamp]()},
		exact:    momentConditions,
	},
	{
		postgres: "text[]", kind: sqlfilter.TextArray,
		values:   []string{"'{}'", "'{a}'", "'{a,b}'", "'{" + capitalUUID + "}'", "'{a," + someUUID + "}'"},
		scanners: []scanner{byPgx[*[]string](), byPgx[*[]pgtype.Text]()},
		exact: []string{
			`resource.x contains "a"`, `resource.x subset of ["a"]`, `resource.x contains subject.id`,
			`resource.x contains subject.org`, `resource.x subset of subject.orgs`, `resource.x superset of subject.orgs`,
		},
	},
	{
		postgres: "jsonb", mysql: "JSON",
		values:   []string{"'null'", `'"a"'`, "'{}'"},
		scanners: []scanner{bySQL[*json.RawMessage](), bySQL[datatypes.JSON](), byPgx[any]()},
	},
	{
		postgres: "bytea", mysql: "BLOB",
		values:   []string{"'null'"},
		scanners: []scanner{bySQL[[]byte](), byPgx[[]byte]()},
	},
	{sqlite: "BLOB", values: []string{"X'61'"}, scanners: []scanner{bySQL[[]byte]()}},
}

func TestCheckAgreesWithSQLOnScannedRows(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		for _, c := range scanCases {
			sqlType := db.pick(c.postgres, c.mysql, c.sqlite)
			if sqlType == "" {
				continue
			}
			s := newSample(t, db, "x "+sqlType, append([]string{"NULL"}, c.values...)...)
			s.subject = scanSubject
			for _, scanner := range c.scanners {
				if strings.HasPrefix(scanner.name, "pgx") && db.dialect != sqlfilter.Postgres {
					continue
				}
				t.Run(sqlType+" as "+scanner.name, func(t *testing.T) { c.check(t, s.seenAs(scanner.scan(t, s)...)) })
			}
		}
	})
}

func (c scanCase) check(t *testing.T, s sample) {
	kinds := []sqlfilter.Kind{c.kind}
	if c.kind != "" && c.kind != sqlfilter.TextArray && !slices.Contains(c.mustDeclare, s.dialect) {
		kinds = append(kinds, "")
	}
	for _, kind := range kinds {
		s.requireExact(t, kind, nullTests)
		s.requireExact(t, kind, c.exact)
		s.requireNoExtraRows(t, kind, oddConditions)
	}
}

func TestAUUIDColumnThatIsReadIntoAString(t *testing.T) {
	db := newDatabase(t, sqlfilter.Postgres)
	s := newSample(t, db, "x uuid, y text", "'"+someUUID+"', '"+capitalUUID+"'", "'"+otherUUID+"', '"+otherUUID+"'")
	s.subject = scanSubject
	asStrings, asUUIDs := s, s
	asStrings.rows = []authz.Attrs{{"x": someUUID, "y": capitalUUID}, {"x": otherUUID, "y": otherUUID}}
	asUUIDs.rows = []authz.Attrs{{"x": uuid.MustParse(someUUID), "y": capitalUUID}, {"x": uuid.MustParse(otherUUID), "y": otherUUID}}
	conditions := append(slices.Clone(uuidConditions), "resource.x == resource.y")

	asStrings.requireExact(t, sqlfilter.CollatedText, conditions)

	// With no kind, only the program knows whether case counts.
	for _, s := range []sample{asStrings, asUUIDs} {
		s.requireNoExtraRows(t, "", conditions)
		s.requireExact(t, "", []string{`resource.x == "` + someUUID + `"`, `resource.x == id("` + otherUUID + `")`, `resource.x in subject.orgs`})
	}
}

func TestLargeDoublesInAListWithStrings(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		conditions := []string{
			`resource.x in ["a", 4611686018427387904]`, // 2^62
			`resource.x in ["a", 4611686018427388000]`, // how that prints as a double
			`resource.x in ["a", 9223372036854775808]`,
		}
		rows := []string{"5", "4611686018427387904"}
		newSample(t, db, "x DOUBLE PRECISION", rows...).seenAs(5.0, float64(1<<62)).requireExact(t, "", conditions)
		newSample(t, db, "x BIGINT", rows...).seenAs(5, int64(1<<62)).requireExact(t, "", conditions)
	})
}

func TestDecimalsAndDoublesInTwoColumns(t *testing.T) {
	onEachServer(t, func(t *testing.T, db database) {
		var rows []string
		var seen []authz.Attrs
		for _, digits := range []string{"0.1", "0.100000000000000001", "0.099999999999999999", "5"} {
			rows = append(rows, digits+", 0.1")
			seen = append(seen, authz.Attrs{"x": decimal.RequireFromString(digits), "y": 0.1})
		}
		s := newSample(t, db, "x DECIMAL(38,18), y DOUBLE PRECISION", rows...)
		s.rows = seen
		s.requireExact(t, sqlfilter.Number, comparedWith("resource.y"))
		s.requireExact(t, "", comparedWith("resource.y"))
	})
}

func TestANumberThatTheDatabaseCannotHoldIsAnError(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		s := newSample(t, db, "x "+db.pick("numeric", "DECIMAL(38,18)", "NUMERIC"), "0", "9007199254740993").seenAs(0, int64(9007199254740993))
		for _, limit := range []any{
			big.NewRat(1, 3), decimal.New(1, 400), decimal.New(1, -400), decimal.RequireFromString("9007199254740992.6"),
		} {
			s.subject = authz.Subject{Attrs: authz.Attrs{"limit": limit}}
			s.requireExactOrError(t, sqlfilter.Number, comparedWith("subject.limit"))
		}
	})
}

func TestWithinOnUndeclaredTextFailsOnPostgres(t *testing.T) {
	s := newSample(t, newDatabase(t, sqlfilter.Postgres), "x text", "'2030-06-01T12:00:00Z'")
	if result := s.try(t, "", allowWhen(`resource.x within "1h"`)); !result.refusedByPostgres() {
		t.Error(result)
	}
}
