package sqlfilter

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/suggest"
	"github.com/usher-authz/usher/core/internal/value"
)

// Validate reports what is wrong with t itself. [Table.Where] checks the same, though of the
// relations only those that it reads. To find out sooner, call [Table.Covers] at start-up.
func (t Table) Validate() error {
	if err := t.validateOwn(); err != nil {
		return err
	}
	return errors.Join(t.Relations.problems(t.Dialect, "", map[uintptr]bool{})...)
}

// validateOwn is Validate without what the relations hold.
func (t Table) validateOwn() error {
	_, hasTenant := t.Columns[tenantKey]
	switch {
	case t.Dialect != Postgres && t.Dialect != MySQL && t.Dialect != SQLite:
		return fmt.Errorf("sqlfilter: unknown dialect %q: use postgres, mysql or sqlite", t.Dialect)
	case hasTenant && t.NoTenant:
		return errors.New(`sqlfilter: the table has both NoTenant and a "tenant" column`)
	case !hasTenant && !t.NoTenant:
		return errors.New(`sqlfilter: the table needs a "tenant" column, or NoTenant if it has none`)
	}
	if err := t.validateName(); err != nil {
		return fmt.Errorf("sqlfilter: the table's Name: %w", err)
	}
	var problems []error
	for key, column := range t.Columns {
		if err := t.validateColumn(key, column); err != nil {
			problems = append(problems, fmt.Errorf("sqlfilter: column for %q: %w", key, err))
		}
	}
	for _, key := range []string{idKey, tenantKey} {
		if _, ok := t.Relations[key]; ok {
			problems = append(problems, fmt.Errorf("sqlfilter: relation for %q: the resource's own %s must be a column", key, key))
		}
	}
	slices.SortFunc(problems, func(a, b error) int { return strings.Compare(a.Error(), b.Error()) })
	return errors.Join(problems...)
}

// ownAlias also matches after a schema, which SQLite lets stand before an alias.
var ownAlias = regexp.MustCompile(`(?i)(^|\.)` + aliasPrefix + `\d+$`)

var errOwnAlias = errors.New("the clause uses that name for its subqueries")

func (t Table) validateName() error {
	switch {
	case t.Name == "" && len(t.Relations) > 0:
		return errors.New("relations need it, to refer to the row; give the table's name or alias in the query")
	case t.Name == "":
		return nil
	case ownAlias.MatchString(t.Name):
		return errOwnAlias
	default:
		return t.Dialect.validateTableName(t.Name)
	}
}

func (t Table) validateColumn(key string, c Column) error {
	_, isRelation := t.Relations[key]
	canIdentify := c.Kind == "" || c.Kind.isText() || c.Kind == Integer
	if err := c.validate(t.Dialect); err != nil {
		return err
	}
	switch {
	case isRelation:
		return errAlsoRelation
	case isIdentifier(key) && !canIdentify:
		return fmt.Errorf("an identifier is text, a uuid or an integer, not %s", c.Kind)
	case t.Name != "" && ownAlias.MatchString(c.Table):
		return errOwnAlias
	default:
		return nil
	}
}

var errAlsoRelation = errors.New("the attribute also has a relation")

func (c Column) validate(d Dialect) error {
	if err := d.validateName(c.Name); err != nil {
		return err
	}
	if err := d.validateName(c.Table); err != nil && c.Table != "" {
		return err
	}
	switch {
	case c.Kind != "" && !slices.Contains(kinds, c.Kind):
		var names []string
		for _, kind := range kinds {
			names = append(names, string(kind))
		}
		return fmt.Errorf("unknown kind %q (the kinds are %s)%s", c.Kind, strings.Join(names, ", "), suggest.Hint(string(c.Kind), names))
	case c.Kind.isArray() && d != Postgres:
		return fmt.Errorf("only PostgreSQL has the kind %s", c.Kind)
	}
	return nil
}

var errNoName = errors.New("it has no name")

func (d Dialect) validateName(name string) error {
	switch {
	case name == "":
		return errNoName
	case hasNUL(name):
		return errors.New("a name cannot hold a NUL byte")
	case d == Postgres && len(name) > maxPostgresName:
		return fmt.Errorf("PostgreSQL cuts names to %d bytes", maxPostgresName)
	default:
		return nil
	}
}

func (d Dialect) validateTableName(name string) error {
	for part := range strings.SplitSeq(name, ".") {
		if err := d.validateName(part); err != nil {
			return err
		}
	}
	return nil
}

// problems checks all that the relations lead to. They may form a cycle, so seen holds the
// maps that have been checked.
func (relations Relations) problems(d Dialect, prefix string, seen map[uintptr]bool) []error {
	if len(relations) == 0 {
		return nil
	}
	identity := reflect.ValueOf(relations).Pointer()
	if seen[identity] {
		return nil
	}
	seen[identity] = true
	var problems []error
	for _, key := range slices.Sorted(maps.Keys(relations)) {
		relation := relations[key]
		if err := relation.validate(d); err != nil {
			problems = append(problems, fmt.Errorf("sqlfilter: relation for %q: %w", prefix+key, err))
		}
		problems = append(problems, relation.Relations.problems(d, prefix+key+".", seen)...)
	}
	return problems
}

// validate checks r, but not the relations in it.
func (r Relation) validate(d Dialect) error {
	if err := r.validateJoin(d, 0); err != nil {
		return err
	}
	if r.Element != (Column{}) {
		return r.validateElement(d)
	}
	for _, key := range slices.Sorted(maps.Keys(r.Columns)) {
		err := r.Columns[key].validateRelated(d)
		if _, isRelation := r.Relations[key]; isRelation {
			err = errAlsoRelation
		}
		if err != nil {
			return fmt.Errorf("column for %q: %w", key, err)
		}
	}
	return nil
}

func (r Relation) validateElement(d Dialect) error {
	if err := r.Element.validateRelated(d); err != nil {
		return fmt.Errorf("its Element: %w", err)
	}
	switch {
	case len(r.Columns)+len(r.Relations) > 0:
		return errors.New("it has an Element, so its rows are values, which have no Columns or Relations")
	case !r.One && (r.Element.Kind.isArray() || r.Element.Kind == JSON):
		return fmt.Errorf("its Element: a list holds single values, and not the kind %s", r.Element.Kind)
	default:
		return nil
	}
}

func (c Column) validateRelated(d Dialect) error {
	if c.Table != "" {
		return errors.New("it lies in the related table, so it takes no Table")
	}
	return c.validate(d)
}

// maxJoinTables bounds a chain of Through, which could be a cycle.
const maxJoinTables = 4

// validateJoin checks how the rows are found. Depth counts the join tables so far.
func (r Relation) validateJoin(d Dialect, depth int) error {
	if err := d.validateTableName(r.Table); err != nil {
		return fmt.Errorf("its Table: %w", err)
	}
	if len(r.On) == 0 {
		return errors.New("it has no On, so every row of its table would be related")
	}
	for _, name := range slices.Sorted(maps.Keys(r.On)) {
		if err := errors.Join(d.validateName(name), d.validateName(r.On[name])); err != nil {
			return fmt.Errorf("column %q of its On: %w", name, err)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(r.Where)) {
		if err := d.validateName(name); err != nil {
			return fmt.Errorf("column %q of its Where: %w", name, err)
		}
		if _, ok := fixedValue(r.Where[name]); !ok {
			return fmt.Errorf("column %q of its Where: the value must be nil, a string, a number, a boolean or a time", name)
		}
	}
	link := r.Through
	switch {
	case link == nil:
		return nil
	case depth == maxJoinTables:
		return fmt.Errorf("it goes through more than %d tables", maxJoinTables)
	case link.One || link.Element != (Column{}) || len(link.Columns)+len(link.Relations) > 0:
		return errors.New("its Through has only Table, On, Where and Through")
	}
	if err := link.validateJoin(d, depth+1); err != nil {
		return fmt.Errorf("its Through: %w", err)
	}
	return nil
}

// fixedValue returns a value of [Relation.Where] in a type that every driver takes. A list
// is none: a query builder would expand it.
func fixedValue(given any) (plain any, ok bool) {
	v := value.Of(given)
	if v.Kind == value.List {
		return nil, false
	}
	return v.Literal()
}
