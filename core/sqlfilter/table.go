// Package sqlfilter turns a list filter into a WHERE clause with bound
// arguments, for PostgreSQL, MySQL or MariaDB, and SQLite:
//
//	invoices := sqlfilter.Table{Dialect: sqlfilter.Postgres, Columns: sqlfilter.Columns{
//		"tenant":  {Name: "tenant", Kind: sqlfilter.Text},
//		"ownerId": {Name: "owner_id", Kind: sqlfilter.Text},
//	}}
//	where, args, err := invoices.Where(filter) // tenant = $1 AND owner_id = $2
//
// The clause selects the rows that [authz.Engine.Check] would allow one by one,
// whatever the database makes of NULL, letter case and mixed types. What SQL
// cannot express is an error, never a wider result.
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
type Kind string

// The kinds.
const (
	// Text is a string. On PostgreSQL it is a text, varchar or enum column whose
	// collation is deterministic, as the built-in ones are.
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
