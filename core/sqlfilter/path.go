package sqlfilter

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// This file follows a path to what it names. That may differ from row to row: a related
// row is there or not, and a key of a document holds any kind. So a path does not give one
// operand. It calls a function for each case, and joins the tests that come back, each
// limited to the rows of its case.

// operand is what a path leads to in one case. The zero operand is null.
type operand struct {
	// column is the operand as a single value. A list or an object is an opaque one.
	column
	// elements is set on a list.
	elements *list
	// document is set, in place of the two above, on a part of a JSON document.
	document *jsonValue
	// isRow marks an object that is a related row.
	isRow    bool
	presence presence
}

// presence says whether the last key of a path is there.
type presence uint8

const (
	present presence = iota
	// belowNull is a null that is not defined, since the path went through a null.
	belowNull
	missing
	// presentOrBelowNull is a nested attribute with a column of its own, whose NULL is either.
	presentOrBelowNull
)

// operandTest selects rows by an operand.
type operandTest func(operand) (expr, error)

// byKind is test(o), for each kind that o may turn out to be.
func (o operand) byKind(test operandTest) (expr, error) {
	if o.document != nil {
		return o.document.byKind(test)
	}
	return test(o)
}

// place is where a path can start or go on from: a row, a column, a part of a document.
type place interface {
	follow(keys []string, r reading) (expr, error)
}

// reading is a path that is being followed, and the test of what it leads to.
type reading struct {
	path string
	test operandTest
}

func (r reading) unmapped(advice string) error {
	return fmt.Errorf("%w for %s%s", ErrUnmapped, r.path, advice)
}

// throughNull is the case in which a null has been reached, with keys still to follow.
func (r reading) throughNull(keys []string) (expr, error) {
	if len(keys) == 0 {
		return r.test(operand{})
	}
	return r.test(operand{presence: belowNull})
}

// read applies test to what lies at a path of the resource, or of a quantifier's variable.
func (t translator) read(path string, test operandTest) (expr, error) {
	r := reading{path: path, test: test}
	keys, err := attrpath.Split(path)
	if err != nil {
		return never, err
	}
	if keys[0] == resourceRoot {
		return t.resource().follow(keys[1:], r)
	}
	element, isBound := t.variables[keys[0]]
	if !isBound {
		return never, r.unmapped("")
	}
	return element.follow(keys[1:], r)
}

// readByKind is read, for a test that needs to know the operand's kind.
func (t translator) readByKind(path string, test operandTest) (expr, error) {
	return t.read(path, func(o operand) (expr, error) { return o.byKind(test) })
}

const resourceRoot = "resource"

// keyOf returns the key in [Columns] for a path of the resource.
func keyOf(path string) (key string, ok bool) {
	rest, ok := strings.CutPrefix(path, resourceRoot)
	if !ok || rest == "" || (rest[0] != '.' && rest[0] != '[') {
		return "", false
	}
	return strings.TrimPrefix(rest, "."), true
}

// row is a row of the listed table, or of a related one.
type row struct {
	builder
	// name qualifies the row's columns. It is quoted, and may be empty for the resource.
	name      string
	columns   Columns
	relations Relations
	// table is the related table's name, and empty for the resource.
	table string
}

func (w row) isResource() bool { return w.table == "" }

// follow takes the longest run of keys that the row maps, and goes on from there.
func (w row) follow(keys []string, r reading) (expr, error) {
	if len(keys) == 0 {
		return r.test(operand{column: w.opaque(), isRow: true})
	}
	for n := len(keys); n > 0; n-- {
		next, ok := w.at(keyFor(keys[:n]))
		if !ok {
			continue
		}
		if n == len(keys) && w.isNested(keys) {
			r.test = asNested(r.test)
		}
		return next.follow(keys[n:], r)
	}
	if w.isResource() && slices.Equal(keys, []string{tenantKey}) {
		return r.test(operand{}) // the table has NoTenant
	}
	known := slices.Concat(slices.Collect(maps.Keys(w.columns)), slices.Collect(maps.Keys(w.relations)))
	slices.Sort(known)
	advice := suggest.Hint(keyFor(keys), known)
	if !w.isResource() {
		advice = fmt.Sprintf(" in the relation to %q%s", w.table, advice)
	}
	return never, r.unmapped(advice)
}

func keyFor(keys []string) string {
	key, _ := keyOf(attrpath.Join(append([]string{resourceRoot}, keys...)))
	return key
}

func (w row) at(key string) (place, bool) {
	if mapped, ok := w.columns[key]; ok {
		return w.column(key, mapped), true
	}
	relation, ok := w.relations[key]
	return relationOf{owner: w, key: key, Relation: relation}, ok
}

func (w row) isNested(keys []string) bool {
	if w.isResource() && keys[0] == "attrs" {
		return len(keys) > 2
	}
	return len(keys) > 1
}

func asNested(test operandTest) operandTest {
	return func(o operand) (expr, error) {
		o.presence = presentOrBelowNull
		return test(o)
	}
}

// follow ends at c, unless c is a document or the key is an array's length.
func (c column) follow(keys []string, r reading) (expr, error) {
	switch {
	case c.kind == JSON:
		return c.followDocument(keys, r)
	case c.kind.isArray() && len(keys) == 0:
		return r.test(operand{column: c, elements: c.arrayElements()})
	case c.kind.isArray() && isLength(keys):
		return r.test(operand{column: c.arrayLength()})
	case len(keys) == 0:
		return r.test(operand{column: c})
	default:
		return never, r.unmapped("")
	}
}

const lengthKey = "length"

func isLength(keys []string) bool { return len(keys) == 1 && keys[0] == lengthKey }
