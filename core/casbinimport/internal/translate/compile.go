package translate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/logic"
	"github.com/usher-authz/usher/core/casbinimport/internal/syntax"
	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// outcome says for which requests a part of the matcher holds, and for which Casbin
// gives up on it with an error.
type outcome struct{ holds, fails *logic.Formula }

func certain(f *logic.Formula) outcome { return outcome{holds: f, fails: logic.False} }

// test is a compiled part of the matcher that is true or false.
type test func(*row) outcome

func never(*row) outcome       { return certain(logic.False) }
func alwaysFails(*row) outcome { return outcome{holds: logic.False, fails: logic.True} }

// operand is a compiled part of the matcher. Exactly one of text, literal, field and
// test is set, unless the part has an error.
type operand struct {
	// text gives a string that is known once the row is.
	text func(*row) string
	// isOfRow says that the text differs from row to row.
	isOfRow bool
	// literal is a float64 or a bool.
	literal any
	field   logic.Field
	test    test
}

func (o operand) isField() bool     { return o.field.Path != "" }
func (o operand) isAttribute() bool { return o.field.Kind == logic.Attribute }
func (o operand) isFaulty() bool {
	return o.text == nil && o.literal == nil && !o.isField() && o.test == nil
}

func fixedText(text string) operand { return operand{text: func(*row) string { return text }} }

// compiler turns one expression into a test. It reports what no row could mend.
type compiler struct {
	*translator
	// pos is the place of the expression: the matcher, or a row that eval reads.
	pos authz.Position
}

func (c compiler) refuse(n *syntax.Node, format string, args ...any) {
	c.report.Errorf(c.pos, "%.200s cannot be carried over: %s", n, fmt.Sprintf(format, args...))
}

func (c compiler) test(n *syntax.Node) test { return c.asTest(n, c.operand(n)) }

func (c compiler) asTest(n *syntax.Node, o operand) test {
	switch truth, isBool := o.literal.(bool); {
	case o.test != nil:
		return o.test
	case isBool:
		return func(*row) outcome { return certain(logic.Const(truth)) }
	case o.isAttribute():
		read := logic.Read{Field: o.field, Need: logic.Bool}
		holds := logic.StrictTest(cond.Eq(o.field.Path, true), cond.Eq(o.field.Path, false), read)
		return c.reading(func(*row) *logic.Formula { return holds }, read)
	case !o.isFaulty():
		c.refuse(n, "it is neither true nor false")
	}
	return never
}

func (c compiler) operand(n *syntax.Node) operand {
	switch n.Op {
	case syntax.Literal:
		if text, isText := n.Value.(string); isText {
			return fixedText(text)
		}
		return operand{literal: n.Value}
	case syntax.Name:
		return c.name(n)
	case syntax.Group:
		if len(n.Args) == 1 {
			return c.operand(n.Args[0])
		}
		c.refuse(n, "a list may stand only after in")
		return operand{}
	case syntax.Negative:
		if number, isNumber := n.Args[0].Value.(float64); isNumber {
			return operand{literal: -number}
		}
		c.refuse(n, "only a number may follow the -")
		return operand{}
	case "+":
		return c.concatenation(n)
	case syntax.Call:
		return operand{test: c.call(n)}
	case "!":
		return operand{test: not(c.test(n.Args[0]))}
	case "&&":
		return operand{test: c.conjunction(n)}
	case "||":
		return operand{test: either(c.tests(n.Args))}
	default:
		return operand{test: c.comparison(n)}
	}
}

func (c compiler) tests(nodes []*syntax.Node) []test {
	tests := make([]test, len(nodes))
	for i, n := range nodes {
		tests[i] = c.test(n)
	}
	return tests
}

// operands reports false if one of them has an error.
func (c compiler) operands(nodes []*syntax.Node) ([]operand, bool) {
	operands := make([]operand, len(nodes))
	for i, n := range nodes {
		operands[i] = c.operand(n)
	}
	return operands, !slices.ContainsFunc(operands, operand.isFaulty)
}

func (c compiler) name(n *syntax.Node) operand {
	if name, ok := strings.CutPrefix(n.Name, "r_"); ok {
		field, err := c.fields.find(name)
		if err != nil {
			c.report.Errorf(c.pos, "%v", err)
		}
		return operand{field: field}
	}
	name, ok := strings.CutPrefix(n.Name, "p_")
	column := slices.Index(c.model.Policy, name)
	if !ok || column < 0 {
		c.report.Errorf(c.pos, "the model does not define %.100s%s", n, suggest.Hint(name, c.model.Policy))
		return operand{}
	}
	c.isColumnRead[column] = true
	return operand{text: func(r *row) string { return r.Values[column] }, isOfRow: true}
}

func (c compiler) concatenation(n *syntax.Node) operand {
	parts, ok := c.operands(n.Args)
	if !ok {
		return operand{}
	}
	if slices.ContainsFunc(parts, func(part operand) bool { return part.text == nil }) {
		c.refuse(n, "+ can join only a row's values and quoted text")
		return operand{}
	}
	join := func(r *row) string {
		var joined strings.Builder
		for _, part := range parts {
			joined.WriteString(part.text(r))
		}
		return joined.String()
	}
	return operand{text: join, isOfRow: slices.ContainsFunc(parts, func(part operand) bool { return part.isOfRow })}
}

func not(t test) test {
	return func(r *row) outcome {
		inner := t(r)
		return outcome{holds: logic.Not(inner.holds), fails: inner.fails}
	}
}

func both(members []test) test {
	return inOrder(members, logic.All, logic.False, func(all *logic.Formula) *logic.Formula { return all })
}

func either(members []test) test { return inOrder(members, logic.Any, logic.True, logic.Not) }

// inOrder stops at a member that is decisive, as Casbin does: p.act == "*" may keep it from
// reading * as a regular expression. goesOn says when Casbin gets past some joined members.
func inOrder(members []test, join func(...*logic.Formula) *logic.Formula, decisive *logic.Formula, goesOn func(*logic.Formula) *logic.Formula) test {
	return func(r *row) outcome {
		var holds []*logic.Formula
		fails := logic.False
		for _, member := range members {
			next := member(r)
			if next.fails != logic.False {
				fails = logic.Any(fails, logic.All(goesOn(join(holds...)), next.fails))
			}
			holds = append(holds, next.holds)
			if next.holds == decisive {
				break
			}
		}
		return outcome{holds: join(holds...), fails: fails}
	}
}

// conjunction tells its members what r.dom == p.dom among them says, so that g needs to
// look at one domain only.
func (c compiler) conjunction(n *syntax.Node) test {
	all := both(c.tests(n.Args))
	facts := c.factsIn(n)
	return func(r *row) outcome {
		if r.watched != nil {
			return all(r) // a member may fail before Casbin gets to the fact
		}
		inner := *r
		inner.facts = slices.Concat(r.facts, facts)
		return all(&inner)
	}
}

// fact says that a field equals a text.
type fact struct {
	field logic.Field
	text  func(*row) string
}

func (c compiler) factsIn(n *syntax.Node) []fact {
	var facts []fact
	switch {
	case n.Op == "&&" || n.Op == syntax.Group:
		for _, member := range n.Args {
			facts = append(facts, c.factsIn(member)...)
		}
	case n.Op == "==" && len(n.Args[0].Args)+len(n.Args[1].Args) == 0:
		a, b := fieldFirst(c.operand(n.Args[0]), c.operand(n.Args[1]))
		if a.isField() && b.text != nil {
			facts = append(facts, fact{a.field, b.text})
		}
	}
	return facts
}

func fieldFirst(a, b operand) (first, second operand) {
	if b.isField() && !a.isField() {
		return b, a
	}
	return a, b
}

// within says that a text or a field is in the set.
func (r *row) within(o operand, set textset.Set) *logic.Formula {
	if o.text != nil {
		return logic.Const(set.Has(o.text(r)))
	}
	return logic.In(o.field, set)
}
