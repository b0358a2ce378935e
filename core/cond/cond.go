// Package cond holds the conditions of a policy as plain data, with a text
// form for people:
//
//	cond.All(
//		cond.Neq("resource.ownerId", cond.Ref("subject.id")),
//		cond.Lte("resource.amount", 10000),
//	)
//	cond.MustParse(`resource.ownerId != subject.id and resource.amount <= 10000`)
//
// A condition is true, false or failed. It fails when it reads a key that is
// missing or compares kinds that cannot be compared, and failure spreads
// through negation. Package authz evaluates conditions; this package builds,
// reads, checks and prints them.
package cond

import (
	"iter"
	"slices"

	"github.com/usher-authz/usher/core/internal/attrpath"
)

// Cond is one node of a condition: a group, a comparison, a quantifier over a list,
// or a call. The zero Cond stands for "no condition" and is not valid inside
// another.
type Cond struct {
	// Op says what the node is, and so which other fields apply.
	Op Op
	// Name is an optional label that explanations show.
	Name string

	// Of holds the members of an [OpAll], [OpAny] or [OpNone] group. For a
	// quantifier it holds one condition, the body.
	Of []Cond

	// Field is the path that a comparison reads, such as "resource.ownerId",
	// or the list of a quantifier.
	Field string
	// Value is the other side of a comparison: a [Ref], or a literal. Literals
	// are nil, bool, string, [ID], int64, uint64, float64, time.Time, or a
	// []any of those; [Cond.Normalize] converts other Go values to these.
	Value any
	// Reversed puts Value on the left, as in `"/a/b" starts with resource.dir`.
	// After [Cond.Normalize] it is set only on operators that have no mirror
	// image: starts_with, ends_with, in_cidr and within.
	Reversed bool

	// Func is the name of the condition or Go function that an [OpCall] node calls.
	Func string

	// Var is the name by which the body of a quantifier reads each element.
	Var string
}

// Ref is a path used as the right side of a comparison.
type Ref string

// ID is a literal that compares as identifiers do: ID("42") equals both the
// string "42" and the number 42. List filters use it where a rule said
// subject.id. Its text form is id("42").
type ID string

// IsZero reports whether c is the zero Cond.
func (c Cond) IsZero() bool {
	return c.Op == "" && c.Name == "" && c.Of == nil && c.Field == "" && c.Value == nil && !c.Reversed && c.Func == "" && c.Var == ""
}

// Named returns c with a label for explanations.
func (c Cond) Named(name string) Cond {
	c.Name = name
	return c
}

// Clone returns a copy of c that shares no members or []any literals with it.
func (c Cond) Clone() Cond {
	if list, ok := c.Value.([]any); ok {
		c.Value = slices.Clone(list)
	}
	c.Of = slices.Clone(c.Of)
	for i := range c.Of {
		c.Of[i] = c.Of[i].Clone()
	}
	return c
}

// Leaves yields the comparisons, calls and quantifiers of c, from left to right. A
// quantifier is one leaf; [Cond.DeepLeaves] also looks inside.
func (c Cond) Leaves() iter.Seq[Cond] {
	return func(yield func(Cond) bool) { c.walk(yield) }
}

func (c Cond) walk(yield func(Cond) bool) bool {
	if !c.Op.IsGroup() {
		return c.IsZero() || yield(c)
	}
	for _, member := range c.Of {
		if !member.walk(yield) {
			return false
		}
	}
	return true
}

// SplitPath returns the keys of a path: `a.b[0]["c.d"]` gives a, b, 0 and c.d.
func SplitPath(path string) ([]string, error) { return attrpath.Split(path) }

// JoinPath is the inverse of [SplitPath]. It quotes the keys that need it.
func JoinPath(keys ...string) string { return attrpath.Join(keys) }
