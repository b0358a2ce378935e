package sqlfilter

import (
	"errors"
	"fmt"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/formula"
)

// Why [Table.Where] gives no clause for a sound table. Test with [errors.Is].
var (
	// ErrUnmapped means that the filter reads an attribute that has no column.
	ErrUnmapped = errors.New("no column")
	// ErrInexpressible means that SQL cannot say exactly what the filter says.
	//
	// These tests have no SQL:
	//   - "matches" and "in cidr" on a column, and a Go condition that is not an ownership;
	//   - an ownership's SQL inside any(…) or all(…);
	//   - a list that is not a relation, an array or in a JSON column;
	//   - an array compared with values of another kind than its elements;
	//   - a declared text column, a JSON key, an id or a tenant compared as a time;
	//   - an id or a tenant compared with a Number column;
	//   - "is defined" on a nested attribute that has a column of its own;
	//   - a list that mixes booleans or times with other kinds, against a column with no kind;
	//   - a string that is not valid UTF-8, or a number that the database cannot hold;
	//   - more arguments than the database takes, apart from long lists of ids;
	//   - more than 5,000 subqueries.
	ErrInexpressible = errors.New("not expressible in SQL")
)

// Dialect is a database's kind of SQL.
type Dialect string

// The dialects.
const (
	Postgres Dialect = "postgres"
	MySQL    Dialect = "mysql" // also MariaDB
	SQLite   Dialect = "sqlite"
)

// Kind is what a column holds, besides NULL. It is taken on trust. Without one
// the clause finds out for itself, and is longer.
//
// A column with no kind has these costs on PostgreSQL:
//   - The query fails if it compares a column of another type with a number, a boolean or a time.
//     It also fails on json, jsonb (except in a test for null), an array under "in", and on xml,
//     "char" or a geometric type against a string. For json, use a generated column.
//   - Prefixes, "is null", "within", and ids in integer, uuid or citext columns use no index.
//   - A uuid that is compared with the same UUID in capitals is listed by neither == nor !=.
//
// And these on MySQL and SQLite:
//   - 0 and 1 are both numbers and booleans, so SQL may match where a check fails. Neither
//     "within" nor its negation lists them.
//   - A UUID is a string, and its case counts.
//   - On MySQL, "is null" on text uses no index.
//
// Everywhere, an id may miss a whole number that is kept as a decimal or a double. A time that is
// kept as text compares as a time only on SQLite, and only if a condition would read it as one.
type Kind string

// The kinds.
const (
	// Text is a string. On PostgreSQL it is a text, varchar or enum column whose
	// collation is deterministic, as the built-in ones are.
	// On an enum, a value that is not one of its labels makes the query fail.
	Text Kind = "text"
	// CollatedText is a string that PostgreSQL compares loosely: citext, char(n),
	// or a nondeterministic collation. It is also right for any other column that
	// is read as a string, such as an enum or a uuid. Elsewhere it is the same as Text.
	CollatedText Kind = "collated-text"
	// UUID is a column that the program reads into a UUID type: PostgreSQL's uuid,
	// and elsewhere the text of one. It equals that text in either case.
	UUID Kind = "uuid"
	// Integer is any type of whole number.
	Integer Kind = "integer"
	// Number is a double or a decimal.
	Number Kind = "number"
	// Bool is PostgreSQL's boolean, and elsewhere the integers 0 and 1.
	Bool Kind = "bool"
	// Time is timestamptz, timestamp or date on PostgreSQL; DATETIME, TIMESTAMP or
	// DATE on MySQL; and on SQLite the text that drivers write for a time.Time.
	//
	// PostgreSQL's timestamp and date are in UTC. MySQL's TIMESTAMP is the instant that it stores,
	// and its DATETIME and DATE are in the driver's zone. The date 0000-00-00 is Go's zero time and
	// not null, so do not read it into a bun.NullTime. Times need SQLite 3.38 or later. For Unix
	// seconds, declare Integer and test with "within".
	Time Kind = "time"
	// TextArray is PostgreSQL's text[] or varchar[]: a list of strings.
	TextArray Kind = "text-array"
	// IntegerArray is PostgreSQL's smallint[], integer[] or bigint[].
	IntegerArray Kind = "integer-array"
	// UUIDArray is PostgreSQL's uuid[], which the program reads into a list of a UUID type.
	UUIDArray Kind = "uuid-array"
	// JSON is an object or a list that the program reads as it is stored: PostgreSQL's jsonb, or
	// the text of one on SQLite. Mapped as "meta", it also answers for every key below,
	// such as resource.meta.owner.id. On MySQL such a key is [ErrInexpressible].
	// That is because MariaDB and Go read a repeated key differently. As in a check, a missing
	// key fails the condition, so do not give Check a struct, which turns it into a zero.
	JSON Kind = "json"
)

var kinds = []Kind{Text, CollatedText, UUID, Integer, Number, Bool, Time, TextArray, IntegerArray, UUIDArray, JSON}

func (k Kind) isText() bool { return k == Text || k == CollatedText || k == UUID }

// Column says where an attribute is kept.
type Column struct {
	// Name is the column's name as the database spells it, without quotes.
	Name string
	// Table, if set, is the table or alias that qualifies Name.
	Table string
	Kind  Kind
}

// Columns maps what conditions write after "resource." to columns: "ownerId",
// "address.city". The keys "id" and "tenant" are the resource's own.
type Columns map[string]Column

// Table describes the rows of one type of resource. It is safe for concurrent
// use while nobody changes it.
type Table struct {
	Dialect Dialect
	// Columns must hold "tenant", unless NoTenant is set.
	Columns Columns
	// NoTenant says that there is no tenant column: no row has a tenant.
	NoTenant bool
	// Shared says that rows whose tenant is NULL or empty belong to every tenant.
	// Without it they are never listed.
	Shared bool
	// Name is the table's name or alias in the query. It qualifies each column that has
	// no Table of its own. Relations need it, to refer to the row from a subquery.
	Name string
	// Relations maps the attributes that are kept in other tables.
	Relations Relations
}

// Option changes how [Table.Where] writes placeholders and arguments.
type Option func(*style)

// StartAt numbers PostgreSQL's placeholders from n instead of 1, for a query
// that has n-1 arguments of its own before the clause's.
func StartAt(n int) Option { return func(s *style) { s.first = n } }

// QuestionMarks writes ? on PostgreSQL too, for query builders such as GORM that
// number placeholders themselves. Builders take every ? for a placeholder, so one
// in a column's name, or in quotes in an ownership's SQL, is then an error.
func QuestionMarks() Option { return func(s *style) { s.numbered = false } }

// TimesAsText gives each time among the arguments as a string in UTC, spelt as the
// database reads it. Use it when the arguments do not go straight to a Go driver,
// as when they travel in JSON. On MySQL, DATETIME columns must then hold UTC.
func TimesAsText() Option { return func(s *style) { s.timesAsText = true } }

// Where returns the condition that selects the rows that pass f, without the
// word WHERE, and its arguments. It can be joined to other conditions with AND as
// it is. Values travel in the arguments, except in lists that are too long for
// MySQL's placeholders, where they are literals that need no escaping.
//
// With an error the clause is FALSE, so a caller who overlooks it lists nothing.
//
// An OR of your own beside the clause escapes it, so prefer to put the clause in a subquery.
// Do not put NOT before it: on a row that is not listed, it may be NULL.
func (t Table) Where(f authz.Filter, opts ...Option) (clause string, args []any, err error) {
	style := style{dialect: t.Dialect, first: 1, numbered: t.Dialect == Postgres}
	for _, opt := range opts {
		opt(&style)
	}
	if err := t.validateOwn(); err != nil {
		return "FALSE", nil, err
	}
	if !t.Shared && !t.NoTenant {
		f = f.TenantOnly()
	}
	selected, err := newTranslator(t, f, style.timesAsText).translate(formula.OfFilter(f))
	if err != nil {
		return "FALSE", nil, fmt.Errorf("sqlfilter: %w", err)
	}
	clause, args, err = style.render(selected)
	if err != nil {
		return "FALSE", nil, fmt.Errorf("sqlfilter: %w", err)
	}
	return clause, args, nil
}
