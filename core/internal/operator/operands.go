package operator

import "github.com/usher-authz/usher/core/internal/value"

// Kinds is a set of the kinds of scalar. One value may be of several: a string
// that spells a date is Text and a Time.
type Kinds uint8

// The kinds of scalar.
const (
	Text Kinds = 1 << iota
	Identifier
	Number
	Bool
	Time

	AnyKind = Text | Identifier | Number | Bool | Time
)

// Shape says whether an operand is one value, a list, or may be either.
type Shape uint8

// The shapes.
const (
	Single Shape = 1 << iota
	List
)

// Pair says that a test compares any of the Left kinds with any of the Right.
type Pair struct{ Left, Right Kinds }

// Operand is what one side of a comparison may be.
type Operand struct {
	Shape Shape
	// Kinds are those of the value or, for a list, of its elements.
	Kinds Kinds
}

// Accepts reports whether a test of two values can be true or false for such operands.
func (t *Test) Accepts(left, right Operand) bool {
	return t.Left&left.Shape != 0 && t.Right&right.Shape != 0 && t.Compares(left.Kinds, right.Kinds)
}

// Compares reports whether some pair of the test has these kinds.
func (t *Test) Compares(left, right Kinds) bool {
	for _, pair := range t.Pairs {
		if pair.Left&left != 0 && pair.Right&right != 0 {
			return true
		}
	}
	return false
}

// CanTakeLeft reports whether the test can be true or false with v on its left,
// for some right side that is not null.
func (t *Test) CanTakeLeft(v *value.Value) bool {
	if t.Right == List && t.Left&Single != 0 {
		// No element is compared when the list is empty, so any kind will do.
		return v.Kind != value.Incomparable
	}
	return t.Accepts(operandOf(v), anyOperand)
}

// CanTakeRight is [Test.CanTakeLeft] for the other side.
func (t *Test) CanTakeRight(v *value.Value) bool { return t.Accepts(anyOperand, operandOf(v)) }

var anyOperand = Operand{Shape: Single | List, Kinds: AnyKind}

func operandOf(v *value.Value) Operand {
	if v.Kind == value.List {
		return Operand{Shape: List, Kinds: AnyKind}
	}
	var kinds Kinds
	if v.HasText() {
		kinds |= Text
	}
	if v.Identifier {
		kinds |= Identifier
	}
	if v.Kind.IsNumber() {
		kinds |= Number
	}
	if v.Kind == value.Bool {
		kinds |= Bool
	}
	if _, isTime := v.AsTime(); isTime {
		kinds |= Time
	}
	return Operand{Shape: Single, Kinds: kinds}
}
