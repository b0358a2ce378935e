package sqlfilter_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
)

const someUUID = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"

var (
	noon = time.Date(2030, 6, 1, 12, 0, 0, 0, time.UTC)

	// Each pool holds values that some database takes for one another.
	texts = []any{
		"acme", "ACME", "acme ", "acmé", "", " ", "globex", "u1", "U1", "5", "05", "5.0", "0", "abc", "true", "NaN",
		"a%", "a_c", `a\c`, "a!c", "a*", "a[b]", `o'r"`, "a😀", "a\x00c", "9007199254740993", someUUID, strings.ToUpper(someUUID),
	}
	integers = []any{int64(0), int64(1), int64(5), int64(-5), noon.Unix(), int64(1 << 53), int64(1<<53 + 1), int64(1<<53 + 2), int64(math.MaxInt64), int64(math.MinInt64)}
	doubles  = []any{0.0, 1.0, 5.0, 0.1, -5.5, float64(1 << 53), float64(1<<53 + 2), float64(1 << 63), float64(1 << 64), 1e300}
	times    = []any{
		noon, noon.Add(time.Microsecond), noon.Add(-time.Microsecond), noon.Add(999999 * time.Microsecond),
		noon.In(time.FixedZone("CEST", 2*3600)), noon.Add(time.Hour).In(time.FixedZone("EST", -5*3600)), noon.AddDate(0, 0, -30),
	}
	stamps = []any{
		"2030-06-01T12:00:00Z", "2030-06-01T14:00:00+02:00", "2030-06-01T12:00:00.000000001Z", "2030-06-01T11:59:59.9999999999Z",
		"2030-06-01T08:00:00.5-05:00", "2030-06-01 12:00:00Z", "2030-06-01T12:00:00", "2030-02-30T12:00:00Z", "2030-06-01T24:00:00Z",
		"2030-06-01T12:00:00.Z", "2030-06-01T12:00:001Z", "2030-06-01T12:00:00.1.1Z", "2030-06-01T12:00:00Z\x00", "2030-06-01", "now",
		"2030-06-01T12:00Z", "2030-06-01t14:00+02", "2030-06-01 17:45:00+0545", "2030-06-01T12:00", "2030-06-01T12:00.5Z", "2030-06-01T12:00:00,5z",
		"2030-06-01 12:00:00 +0000", "2030-06-01Z", "2030-02-30", "infinity", "-infinity", "Infinity",
	}
)

// fixtureColumn has a type for each database, or "" where it does not exist.
type fixtureColumn struct {
	attr, name              string
	kind                    sqlfilter.Kind
	postgres, mysql, sqlite string
	pool                    []any
}

var fixtureColumns = []fixtureColumn{
	{"plain", "user", sqlfilter.Text, "text", "VARCHAR(99) COLLATE utf8mb4_general_ci", "TEXT", texts},
	{"folded", "Fol\"d`ed $1 @0", sqlfilter.CollatedText, "text COLLATE caseless", "VARCHAR(99) COLLATE utf8mb4_unicode_ci", "TEXT COLLATE NOCASE", texts},
	{"padded", "padded", sqlfilter.CollatedText, "citext", "VARCHAR(99) COLLATE utf8mb4_bin", "TEXT COLLATE RTRIM", texts},
	{"uid", "value", sqlfilter.UUID, "uuid", "CHAR(36)", "TEXT", []any{uuid.MustParse(someUUID), uuid.MustParse("b0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11")}},
	{"count", "order", sqlfilter.Integer, "bigint", "BIGINT", "INTEGER", integers},
	{"small", "small", sqlfilter.Integer, "smallint", "SMALLINT", "INTEGER", integers[:4]},
	{"huge", "huge", sqlfilter.Integer, "", "BIGINT UNSIGNED", "", []any{uint64(5), uint64(1 << 63), uint64(1<<63 + 1), uint64(math.MaxUint64)}},
	{"ratio", "ratio", sqlfilter.Number, "float8", "DOUBLE", "REAL", append(slices.Clone(doubles), math.NaN())},
	{"price", "price", sqlfilter.Number, "numeric(9,2)", "DECIMAL(9,2)", "NUMERIC", doubles[:5]},
	{"flag", "flag", sqlfilter.Bool, "boolean", "BOOLEAN", "INTEGER", []any{true, false}},
	{"done", "done", sqlfilter.Bool, "boolean", "BOOLEAN", "BOOLEAN", []any{true, false}},
	{"created", "createdAt", sqlfilter.Time, "timestamptz", "DATETIME(6)", "DATETIME", times},
	{"due", "due", sqlfilter.Time, "timestamptz", "DATETIME(6)", "TEXT", times},
	{"naive", "naive", "", "timestamp", "", "", times[:4]},
	{"stamp", "stamp", "", "", "", "TEXT", stamps},
	{"mixed", "mixed", "", "", "", "BLOB", []any{"5", int64(5), "abc", "", int64(7), "2030-06-01T12:00:00Z"}},
	{"tags", "tags", sqlfilter.TextArray, "text[]", "", "", []any{[]string{}, []string{"acme"}, []string{"acme", "u1"}, []string{"ACME", `a\c`, ""}, []*string{nil}}},
}

// fixture is a table of awkward rows, with the same rows as Check sees them.
type fixture struct {
	database
	columns []fixtureColumn
	rows    []authz.Attrs
}

func newFixture(t *testing.T, db database) fixture {
	f := fixture{database: db}
	definitions, marks := []string{"n INTEGER PRIMARY KEY"}, []string{db.pick("$1", "?", "?")}
	for _, c := range fixtureColumns {
		if sqlType := db.pick(c.postgres, c.mysql, c.sqlite); sqlType != "" {
			quote := db.pick(`"`, "`", `"`)
			f.columns = append(f.columns, c)
			definitions = append(definitions, quote+strings.ReplaceAll(c.name, quote, quote+quote)+quote+" "+sqlType)
			marks = append(marks, db.pick(fmt.Sprintf("$%d", len(marks)+1), "?", "?"))
		}
	}
	if db.dialect == sqlfilter.Postgres {
		db.run(t, `CREATE EXTENSION citext`)
		db.run(t, `CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level1', deterministic = false)`)
	}
	db.run(t, "CREATE TABLE things ("+strings.Join(definitions, ", ")+")")

	random := rand.New(rand.NewPCG(1, 1))
	for n := range 3 * len(texts) {
		row, args := authz.Attrs{}, []any{n}
		for _, c := range f.columns {
			i := n // first every value of each pool, then mixtures
			if n > len(texts) {
				i = random.IntN(len(c.pool) + 1 + len(c.pool)/8)
				if len(c.pool) == len(texts) && random.IntN(2) == 0 {
					i = random.IntN(9)
				}
			}
			row[c.attr] = nil
			if i < len(c.pool) && f.canStore(c.pool[i]) {
				row[c.attr] = c.pool[i]
			}
			stored := row[c.attr]
			if moment, ok := stored.(time.Time); ok && db.dialect == sqlfilter.SQLite && c.attr == "due" {
				stored = moment.Format([]string{time.RFC3339Nano, "2006-01-02 15:04:05.999999999-07:00"}[n%2])
			}
			args = append(args, stored)
		}
		db.run(t, "INSERT INTO things VALUES ("+strings.Join(marks, ", ")+")", args...)
		f.rows = append(f.rows, row)
	}
	return f
}

func (f fixture) canStore(value any) bool {
	switch value := value.(type) {
	case string:
		return f.dialect != sqlfilter.Postgres || !strings.Contains(value, "\x00")
	case float64:
		return f.dialect == sqlfilter.Postgres || !math.IsNaN(value)
	default:
		return true
	}
}

// layout says which columns serve as id and tenant, and what the table declares.
type layout struct {
	id, tenant       string // "" for no tenant column
	shared, declared bool
}

func (f fixture) table(l layout) sqlfilter.Table {
	table := sqlfilter.Table{Dialect: f.dialect, Columns: sqlfilter.Columns{}, Shared: l.shared, NoTenant: l.tenant == ""}
	for _, c := range f.columns {
		column := sqlfilter.Column{Name: c.name}
		if l.declared {
			column.Kind = c.kind
		}
		if c.attr == l.id {
			table.Columns["id"] = column
		}
		if c.attr == l.tenant {
			table.Columns["tenant"] = column
		}
		// No SQL can tell that the application reads an attribute as a time.Time or as a UUID.
		mustDeclare := c.kind == sqlfilter.TextArray || c.kind == sqlfilter.UUID ||
			(c.kind == sqlfilter.Time && f.dialect == sqlfilter.SQLite)
		if mustDeclare {
			column.Kind = c.kind
		}
		table.Columns[c.attr] = column
	}
	return table
}

func (l layout) resource(row authz.Attrs) authz.Resource {
	text := func(value any) string {
		if value == nil {
			return ""
		}
		return fmt.Sprint(value)
	}
	return authz.Resource{Type: "thing", ID: text(row[l.id]), Tenant: text(row[l.tenant]), Attrs: row}
}

// trial is one request put to both Check and the database.
type trial struct {
	filter          authz.Filter
	clause          string
	args            []any
	allowed, listed []int
	// err is from sqlfilter or the database.
	err error
}

func (f fixture) try(t *testing.T, engine *authz.Engine, req authz.Request, l layout) trial {
	t.Helper()
	var result trial
	var err error
	result.filter, err = engine.Filter(t.Context(), req)
	must(t, err)
	for n, row := range f.rows {
		req.Resource = l.resource(row)
		allowed := engine.Check(t.Context(), req).Allowed
		if allowed != result.filter.Match(t.Context(), req.Resource) {
			t.Errorf("Check says %t of %+v, and the filter in memory does not: %s", allowed, req.Resource, result.filter)
		}
		if allowed && (req.Resource.Tenant != "" || l.shared || l.tenant == "") {
			result.allowed = append(result.allowed, n)
		}
	}
	// The query's own condition shows whether the clause keeps to its side of an AND.
	if result.clause, result.args, result.err = f.table(l).Where(result.filter, sqlfilter.StartAt(2)); result.err == nil {
		query := "SELECT n FROM things WHERE n <> " + f.pick("$1", "?", "?") + " AND " + result.clause + " ORDER BY n"
		result.listed, result.err = f.numbers(query, append([]any{len(f.rows) - 1}, result.args...)...)
	}
	result.allowed = without(result.allowed, []int{len(f.rows) - 1})
	return result
}

func without(rows, others []int) []int {
	return slices.DeleteFunc(slices.Clone(rows), func(n int) bool { return slices.Contains(others, n) })
}

// refusedByPostgres reports whether the server found a column of the wrong type.
func (r trial) refusedByPostgres() bool {
	const undefinedFunction = "42883"
	var refusal *pgconn.PgError
	return errors.As(r.err, &refusal) && refusal.Code == undefinedFunction
}

func (r trial) String() string {
	return fmt.Sprintf("filter: %s\nSQL: %s\nargs: %#v\nerror: %v\nlisted but denied: %v\nallowed but not listed: %v",
		r.filter, r.clause, r.args, r.err, without(r.listed, r.allowed), without(r.allowed, r.listed))
}
