// Package condition compiles conditions and evaluates them. It has the one
// evaluator; what each comparison means is in package operator.
//
// It does not know what a request looks like. The caller gives it a function that
// reads a path, and one that calls a Go condition.
package condition

import (
	"fmt"
	"slices"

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
	AnyElement
	AllElements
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
	// slot is the place of a quantifier's variable in [Variables].
	slot uint8
	// hasCall says that this node, or one below it, is a Call.
	hasCall bool
	// shortCut is set only at the root of a condition; see text.go.
	shortCut shortCut

	// Members are those of an All or an Any. A quantifier has one, its body.
	Members      []Node
	sieve        *sieve        // may be set for an AnyElement
	alternatives *alternatives // may be set for an Any; see alternatives.go

	// Func is the number that [Funcs] gave the Go condition of a Call.
	Func int

	// Test is that of a Comparison. Left and Right are in the order in which it
	// takes them. The list of a quantifier is its Left.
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
	slot uint8 // see list
	Keys []value.Key
	Path string

	literal *value.Value
	// list is set if Root is attrpath.Element. The variable, which is at slot in
	// [Variables], goes through that list.
	list *Operand
	// column is set too if one key follows the variable.
	column *value.Column
}

// IsPath reports whether the operand is read from the request.
func (o *Operand) IsPath() bool { return o.Root != 0 }

// IsActor reports whether the operand is subject.actor, or a path below it.
func (o *Operand) IsActor() bool { return o.Root == attrpath.SubjectAttrs && o.Keys[0].Name == "actor" }

// IsGroup reports whether n has members.
func (n *Node) IsGroup() bool { return n.Kind == All || n.Kind == Any }

// IsQuantifier reports whether n tests the elements of a list.
func (n *Node) IsQuantifier() bool { return n.Kind == AnyElement || n.Kind == AllElements }

// Body returns the condition that a quantifier puts to each element.
func (n *Node) Body() *Node { return &n.Members[0] }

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
	if err := root.compile(c, scope{lenient: lenient, funcs: funcs}); err != nil {
		return nil, err
	}
	root.shortCut = shortCutFor(root)
	return root, nil
}

// scope is what a node is compiled under.
type scope struct {
	lenient bool
	funcs   Funcs
	// quantifiers holds those around the node, outermost first.
	quantifiers []*Node
}

func (n *Node) compile(c cond.Cond, in scope) error {
	n.Source = c
	n.Lenient = in.lenient
	switch c.Op {
	case cond.OpAll:
		n.Kind = All
	case cond.OpAny:
		n.Kind = Any
	case cond.OpNone:
		n.Kind = Any
		n.Negated = true
	case cond.OpAnyElement:
		return n.compileQuantifier(AnyElement, in)
	case cond.OpAllElements:
		return n.compileQuantifier(AllElements, in)
	case cond.OpCall:
		return n.compileCall(in.funcs)
	default:
		return n.compileComparison(in)
	}
	return n.compileMembers(in)
}

func (n *Node) compileMembers(in scope) error {
	n.Members = make([]Node, len(n.Source.Of))
	for i, member := range n.Source.Of {
		if err := n.Members[i].compile(member, in); err != nil {
			return err
		}
		n.hasCall = n.hasCall || n.Members[i].hasCall
	}
	n.alternatives = alternativesOf(n)
	return nil
}

func (n *Node) compileQuantifier(kind Kind, in scope) error {
	if len(n.Source.Of) != 1 || len(in.quantifiers) == attrpath.MaxVariables {
		return fmt.Errorf("%v is not in canonical form", n.Source)
	}
	n.Kind = kind
	n.slot = uint8(len(in.quantifiers))
	var err error
	n.Left, err = in.pathOperand(n.Source.Field)
	if err != nil {
		return err
	}
	in.quantifiers = append(slices.Clip(in.quantifiers), n)
	if err := n.compileMembers(in); err != nil {
		return err
	}
	n.sieve = sieveFor(n)
	return nil
}

func (n *Node) compileCall(funcs Funcs) error {
	number, ok := funcs[n.Source.Func]
	if !ok {
		return fmt.Errorf("the Go condition %q is not registered", n.Source.Func)
	}
	n.Kind = Call
	n.Func = number
	n.hasCall = true
	return nil
}

func (n *Node) compileComparison(in scope) error {
	op := operator.Named(n.Source.Op)
	if op == nil {
		return fmt.Errorf("unknown operator %q", n.Source.Op)
	}
	n.Kind = Comparison
	n.Test = op.Test
	n.Negated = op.Negated

	field, other := n.Sides()
	var err error
	*field, err = in.pathOperand(n.Source.Field)
	if err != nil || n.Test.IsUnary() {
		return err
	}
	if ref, ok := n.Source.Value.(cond.Ref); ok {
		*other, err = in.pathOperand(string(ref))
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

// pathOperand lets a variable hide a related object, and an outer variable, of its name.
func (in scope) pathOperand(text string) (Operand, error) {
	path, err := attrpath.Parse(text)
	if err != nil {
		return Operand{}, err
	}
	for _, q := range slices.Backward(in.quantifiers) {
		if path.Root == attrpath.Related && path.Keys[0] == q.Source.Var {
			return q.elementOperand(text, path.Keys[1:]), nil
		}
	}
	return Operand{Root: path.Root, Keys: value.Keys(path.Keys), Path: text}, nil
}

// elementOperand returns the operand that reads keys below the variable of the quantifier n.
func (n *Node) elementOperand(text string, keys []string) Operand {
	o := Operand{Root: attrpath.Element, Keys: value.Keys(keys), Path: text, slot: n.slot, list: &n.Left}
	if len(keys) == 1 {
		o.column = value.NewColumn(keys[0])
	}
	return o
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
