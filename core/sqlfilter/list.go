package sqlfilter

import (
	"fmt"
	"maps"

	"github.com/usher-authz/usher/core/cond"
)

// list is a value whose elements a subquery can go through: related rows, an array, or
// a list in a document.
type list struct {
	// guard selects the rows on which it is such a list.
	guard expr
	// open returns a row for each element, and the element in that row.
	open func() (subquery, place)
	// isMixed says that the elements may be of several kinds.
	isMixed bool
}

// quantify tests that every element passes, or else that some element does.
func (l *list) quantify(every bool, test func(element place) (expr, error)) (expr, error) {
	rows, element := l.open()
	if err := rows.checkSize(); err != nil {
		return never, err
	}
	passes, err := test(element)
	switch {
	case err != nil:
		return never, err
	case every:
		return and(l.guard, rows.every(passes)), nil
	default:
		return and(l.guard, rows.some(passes)), nil
	}
}

// quantifier selects the rows on which any(…) or all(…) is true.
func (t translator) quantifier(c cond.Cond) (expr, error) {
	return t.overList(c, func(inner translator) (expr, error) { return inner.translate(cond.All(c.Of...)) })
}

// overList is quantifier, with the body left to a function that sees c's variable.
func (t translator) overList(c cond.Cond, body func(translator) (expr, error)) (expr, error) {
	withVariable := func(element place) (expr, error) {
		inner := t
		inner.variables = map[string]place{}
		maps.Copy(inner.variables, t.variables)
		inner.variables[c.Var] = element
		return body(inner)
	}
	return t.readByKind(c.Field, func(o operand) (expr, error) {
		switch {
		case o.elements != nil:
			return o.elements.quantify(c.Op == cond.OpAllElements, withVariable)
		case o.absent() || (o.isDerived && !o.isRow):
			return never, nil
		default:
			return never, fmt.Errorf("%s: %w", c.Field, errNoList)
		}
	})
}

var errNoList = inexpressible("any(…) and all(…) need a list; describe it as a relation to another table, or give its column an array's kind or the kind %s", JSON)
