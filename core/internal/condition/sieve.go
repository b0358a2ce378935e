package condition

import (
	"github.com/usher-authz/usher/core/internal/value"
)

// Most uses of "any" look for an element by a string, as in
// any(s in resource.shares: s.userId == subject.id and s.level >= 2). This file is a
// short cut for those. It passes over the elements that plainly hold another string,
// since the body is false for them. The Evaluator decides all the others.

// sieve is a comparison with == that must hold for the body of an "any" to be true.
type sieve struct {
	comparison *Node
	// column is the side that reads the element, and sought the side that does not.
	column *value.Column
	sought *Operand
}

// sieveFor returns nil if the quantifier has none.
func sieveFor(quantifier *Node) *sieve {
	if quantifier.Kind != AnyElement {
		return nil
	}
	readsElement := func(o *Operand) bool { return o.list == &quantifier.Left }
	for _, part := range quantifier.Body().appendConjuncts(nil) {
		if part.Kind != Comparison || !part.Test.IsEquality() || part.Negated {
			continue
		}
		key, sought := &part.Left, &part.Right
		if !readsElement(key) {
			key, sought = sought, key
		}
		if readsElement(key) && key.column != nil && !readsElement(sought) {
			return &sieve{comparison: part, column: key.column, sought: sought}
		}
	}
	return nil
}

// soughtText returns the string that s looks for. It reports false if s is nil, or if
// the value is of a kind that a different string may equal or fail against.
func (e *Evaluator) soughtText(s *sieve, vars *Variables) (string, bool) {
	if s == nil {
		return "", false
	}
	sought := e.Operand(s.comparison, s.sought, vars)
	return sought.Str(), sought.IsPlainText()
}
