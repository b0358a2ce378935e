// Package condition compiles conditions and evaluates them. It has the one
// evaluator; what each comparison means is in package operator.
//
// It does not know what a request looks like. The caller gives it a function that
// reads a path, and one that calls a Go condition.
package condition

import (
	"fmt"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/operator"
	"github.com/usher-authz/usher/core/internal/value"
)

// Kind is what a [Node] is. The zero Kind is not valid, and fails when evaluated.
type Kind uint8

// The kinds of node.
const (
	All Kind = iota + 1
	Any
	Call
	Comparison
)

// Node is a compiled condition. It does not change once it is compiled.
type Node struct {
	Kind Kind
	// Negated turns true into false and back: none is a negated Any, != a negated ==.
	Negated bool
	// Lenient makes a missing key read as null.
	Lenient bool
	// shortCut is set only at the root of a condition; see text.go.
	shortCut shortCut

	// Members are those of an All or an Any.
	Members []Node

	// Func is the number that [Funcs] gave the Go condition of a Call.
	Func int

	// Test is that of a Comparison. Left and Right are in the order in which it
	// takes them.
	Test        *operator.Test
	Left, Right Operand
	prepared    operator.Prepared // nil unless the test has prepared a literal Right

	Source cond.Cond
}

// Operand is one side of a comparison: a path or a literal. The right side of a
// unary test is neither.
type Operand struct {
	// Root and Keys lead to the value. Path is their text.
	Root attrpath.Root
	Keys []value.Key
	Path string

	literal *value.Value
}

// IsPath reports whether the operand is read from the request.
func (o *Operand) IsPath() bool { return o.Root != 0 }

// IsActor reports whether the operand is subject.actor, or a path below it.
func (o *Operand) IsActor() bool { return o.Root == attrpath.SubjectAttrs && o.Keys[0].Name == "actor" }

// IsGroup reports whether n has members.
func (n *Node) IsGroup() bool { return n.Kind == All || n.Kind == Any }

// Sides returns the operands that the Field and the Value of n.Source became.
func (n *Node) Sides() (field, other *Operand) {
	op := operator.Named(n.Source.Op)
	if op != nil && op.Swapped != n.Source.Reversed {
		return &n.Right, &n.Left
	}
	return &n.Left, &n.Right
}

// Funcs gives each registered Go condition a number, by its name.
type Funcs map[string]int

// Compile compiles a condition that is in canonical form. It refuses an operator,
// or a Go condition, that it does not know.
func Compile(c cond.Cond, lenient bool, funcs Funcs) (*Node, error) {
	root := new(Node)
	if err := root.compile(c, lenient, funcs); err != nil {
		return nil, err
	}
	root.shortCut = shortCutFor(root)
	return root, nil
}

func (n *Node) compile(c cond.Cond, lenient bool, funcs Funcs) error {
	n.Source = c
	n.Lenient = lenient
	switch c.Op {
	case cond.OpAll:
		n.Kind = All
	case cond.OpAny:
		n.Kind = Any
	case cond.OpNone:
		n.Kind = Any
		n.Negated = true
	case cond.OpCall:
		return n.compileCall(funcs)
	default:
		return n.compileComparison()
	}
	n.Members = make([]Node, len(c.Of))
	for i, member := range c.Of {
		if err := n.Members[i].compile(member, lenient, funcs); err != nil {
			return err
		}
	}
	return nil
}

func (n *Node) compileCall(funcs Funcs) error {
	number, ok := funcs[n.Source.Func]
	if !ok {
		return fmt.Errorf("the Go condition %q is not registered", n.Source.Func)
	}
	n.Kind = Call
	n.Func = number
	return nil
}

func (n *Node) compileComparison() error {
	op := operator.Named(n.Source.Op)
	if op == nil {
		return fmt.Errorf("unknown operator %q", n.Source.Op)
	}
	n.Kind = Comparison
	n.Test = op.Test
	n.Negated = op.Negated

	field, other := n.Sides()
	var err error
	*field, err = pathOperand(n.Source.Field)
	if err != nil || n.Test.IsUnary() {
		return err
	}
	if ref, ok := n.Source.Value.(cond.Ref); ok {
		*other, err = pathOperand(string(ref))
	} else {
		literal := Literal(n.Source.Value)
		other.literal = &literal
	}
	if err != nil {
		return err
	}
	return n.prepare()
}

// prepare does on load the work that a literal on the right allows.
func (n *Node) prepare() error {
	var err error
	switch {
	case n.Right.IsPath() && n.Test.NeedsLiteral():
		err = fmt.Errorf("%s needs a literal on its right", n.Source.Op)
	case !n.Right.IsPath() && n.Test.Prepare != nil:
		n.prepared, err = n.Test.Prepare(*n.Right.literal)
	}
	return err
}

func pathOperand(text string) (Operand, error) {
	path, err := attrpath.Parse(text)
	return Operand{Root: path.Root, Keys: value.Keys(path.Keys), Path: text}, err
}

// Literal returns the literal of a comparison as a Value.
func Literal(literal any) value.Value {
	switch v := literal.(type) {
	case cond.ID:
		return value.ID(string(v))
	case []any:
		items := make([]value.Value, len(v))
		for i, element := range v {
			items[i] = Literal(element)
		}
		return value.ListOf(items)
	default:
		read := value.Of(literal)
		return read.Prepared()
	}
}
