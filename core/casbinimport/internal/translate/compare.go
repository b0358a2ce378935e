package translate

import (
	"cmp"

	"github.com/usher-authz/usher/core/casbinimport/internal/logic"
	"github.com/usher-authz/usher/core/casbinimport/internal/syntax"
	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
	"github.com/usher-authz/usher/core/cond"
)

func (c compiler) comparison(n *syntax.Node) test {
	switch n.Op {
	case "in":
		return c.membership(n)
	case "=~":
		return c.match(n, "regexMatch")
	case "!~":
		return not(c.match(n, "regexMatch"))
	}
	sides, ok := c.operands(n.Args)
	switch {
	case !ok:
		return never
	case n.Op == "==":
		return c.equality(n, sides[0], sides[1])
	case n.Op == "!=":
		return not(c.equality(n, sides[0], sides[1]))
	default:
		return c.order(n, sides[0], sides[1])
	}
}

const kindsWarning = "an attribute must be of the kind that it is compared with, and a row's values are text: " +
	"for Casbin two kinds are just unequal, while here the condition fails, so that an allow does not match and a deny does"

func (c compiler) equality(n *syntax.Node, a, b operand) test {
	a, b = fieldFirst(a, b)
	switch {
	case a.test != nil || b.test != nil:
		return c.equalTruth(n, a, b)
	case !a.isField():
		return func(r *row) outcome { return certain(logic.Const(r.constant(a) == r.constant(b))) }
	case b.literal != nil && !a.isAttribute():
		c.refuse(n, "%s is text, so put the value in quotes, or move the field to an attribute with --field", a.field.Path)
		return never
	}
	if a.field.Depth > 0 || b.field.Depth > 0 {
		c.report.Warn(c.pos, kindsWarning)
	}
	reads := readsOf(logic.Present, a, b)
	switch {
	case b.isField():
		return c.reading(func(r *row) *logic.Formula { return c.equalFields(r, a.field, b.field) }, reads...)
	case b.text != nil:
		c.isText[a.field] = true
		return c.reading(func(r *row) *logic.Formula {
			if a.field == logic.SubjectID && b.isOfRow {
				c.checkUser(r, b.text(r))
			}
			return logic.In(a.field, textset.Of(b.text(r)))
		}, reads...)
	default:
		holds := logic.Test(cond.Eq(a.field.Path, b.literal), reads...)
		return c.reading(func(*row) *logic.Formula { return holds }, reads...)
	}
}

// constant returns the value of a text or a literal.
func (r *row) constant(o operand) any {
	if o.text != nil {
		return o.text(r)
	}
	return o.literal
}

// equalTruth reads forms such as g(r.sub, "banned") == false.
func (c compiler) equalTruth(n *syntax.Node, a, b operand) test {
	if a.test == nil {
		a, b = b, a
	}
	switch b.literal {
	case true:
		return a.test
	case false:
		return not(a.test)
	default:
		c.refuse(n, "the result of a test can be compared only with true or false")
		return never
	}
}

func (c compiler) equalFields(r *row, a, b logic.Field) *logic.Formula {
	if a == b {
		return logic.True
	}
	if b.IsRoles() {
		a, b = b, a
	}
	reads := []logic.Read{{Field: a}, {Field: b}}
	same := logic.Test(a.Satisfies(func(path string) cond.Cond { return cond.Eq(path, cond.Ref(b.Path)) }), reads...)
	if b.IsID() {
		a, b = b, a
	}
	if a.IsID() && b.Kind == logic.Attribute && c.excludesNumbers(r, a) {
		same = logic.All(same, logic.Test(isString(b.Path)))
	}
	// For Usher null never equals anything, and some fields have no value when they are empty.
	// An empty subject.id is left to fail.
	switch empty := textset.Of(""); {
	case a.Depth > 0 && b.Depth > 0:
		return logic.Any(same, logic.All(isNull(a), isNull(b)))
	case a.IsRoles() || b.IsRoles() || (a.Kind == logic.Identifier && b.Kind != logic.Identity):
		return logic.Any(same, logic.All(logic.In(a, empty), logic.In(b, empty)))
	default:
		return same
	}
}

// excludesNumbers reports whether the matcher shows that Casbin gets an id as text. The id
// must then not equal an attribute that is a number, as it otherwise would in Usher.
func (c compiler) excludesNumbers(r *row, id logic.Field) bool {
	if !c.isText[id] {
		r.report.Warn(c.pos, `an id is compared with an attribute: here the id "42" equals the number 42, as in Casbin only if your code passes the id as a number`)
	}
	return c.isText[id]
}

func isString(path string) cond.Cond { return cond.StartsWith(path, "") }

func isNull(field logic.Field) *logic.Formula {
	if field.Depth > 1 {
		return logic.Test(cond.NotExists(field.Path)) // which also holds for a path through null
	}
	return logic.Test(cond.NotExists(field.Path), logic.Read{Field: field})
}

func (c compiler) membership(n *syntax.Node) test {
	item, list := c.operand(n.Args[0]), n.Args[1]
	isWrittenOut := list.Op == syntax.Group && (len(list.Args) > 1 || (len(list.Args) == 1 && list.Args[0].Op == syntax.Literal))
	if !isWrittenOut {
		return c.elementOf(n, item, c.operand(list))
	}
	members, ok := c.operands(list.Args)
	if !ok || item.isFaulty() {
		return never
	}
	var tests []test
	for _, member := range members {
		tests = append(tests, c.equality(n, item, member))
	}
	// Casbin reads the whole list before it looks for the item.
	return func(r *row) outcome {
		var holds, fails []*logic.Formula
		for _, t := range tests {
			next := t(r)
			holds = append(holds, next.holds)
			fails = append(fails, next.fails)
		}
		return outcome{holds: logic.Any(holds...), fails: logic.Any(fails...)}
	}
}

func (c compiler) elementOf(n *syntax.Node, item, list operand) test {
	switch {
	case item.isFaulty() || list.isFaulty():
		return never
	case !list.isAttribute() || item.test != nil:
		c.refuse(n, "in takes a value, and then an attribute that is a list, one literal in parentheses, or several values in parentheses")
		return never
	}
	c.report.Warn(c.pos, kindsWarning)
	reads := append(readsOf(logic.Present, item), logic.Read{Field: list.field, Need: logic.List})
	return c.reading(func(r *row) *logic.Formula {
		if !item.isField() {
			return logic.Test(cond.Contains(list.field.Path, r.constant(item)), reads...)
		}
		// Not through the operator in, which would take a list for any of its elements.
		isItem := item.field.Satisfies(func(path string) cond.Cond { return cond.Eq("x", cond.Ref(path)) })
		switch {
		case item.field.IsID() && c.excludesNumbers(r, item.field):
			isItem = cond.All(isItem, isString("x"))
		case item.field.Depth > 0:
			isItem = cond.Any(isItem, cond.All(cond.NotExists("x"), cond.NotExists(item.field.Path)))
		}
		if item.field.Kind == logic.Identifier || item.field.IsRoles() {
			isItem = cond.Any(isItem, cond.All(cond.Eq("x", ""), item.field.Emptiness()))
		}
		// An empty list is false without a look at the item, so only the list is required.
		return logic.Test(cond.AnyElement("x", list.field.Path, isItem), reads[len(reads)-1])
	}, reads...)
}

// orders describes each operator that compares by order.
var orders = map[string]struct {
	build            func(field string, value any) cond.Cond
	mirror, opposite string
	holds            func(order int) bool
}{
	"<":  {cond.Lt, ">", ">=", func(order int) bool { return order < 0 }},
	"<=": {cond.Lte, ">=", ">", func(order int) bool { return order <= 0 }},
	">":  {cond.Gt, "<", "<=", func(order int) bool { return order > 0 }},
	">=": {cond.Gte, "<=", "<", func(order int) bool { return order >= 0 }},
}

func (c compiler) order(n *syntax.Node, a, b operand) test {
	op := orders[n.Op]
	if b.isField() && !a.isField() {
		a, b, op = b, a, orders[op.mirror]
	}
	left, leftIsNumber := a.literal.(float64)
	right, rightIsNumber := b.literal.(float64)
	value := b.literal
	switch {
	case a.text != nil && b.text != nil:
		return func(r *row) outcome { return certain(logic.Const(op.holds(cmp.Compare(a.text(r), b.text(r))))) }
	case leftIsNumber && rightIsNumber:
		return func(*row) outcome { return certain(logic.Const(op.holds(cmp.Compare(left, right)))) }
	case a.isAttribute() && b.isAttribute():
		c.report.Warn(c.pos, "two attributes are compared by order, so they must be numbers: Casbin also orders text, and conditions do not")
		value = cond.Ref(b.field.Path)
	case !a.isAttribute() || !rightIsNumber:
		c.refuse(n, "only numbers in attributes can be ordered; a row's value is text, which Casbin orders by its letters")
		return never
	}
	reads := readsOf(logic.Number, a, b)
	holds := logic.StrictTest(op.build(a.field.Path, value), orders[op.opposite].build(a.field.Path, value), reads...)
	return c.reading(func(*row) *logic.Formula { return holds }, reads...)
}
