package gen

import (
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// A comparison is a leaf with its sides looked up. Those of a quantifier are the list and its element.
type comparison struct {
	op          cond.Op
	left, right *attribute
}

func (c comparison) lateness() int {
	if c.op == cond.OpIn || c.op == cond.OpNotIn {
		return 1
	}
	return 0
}

// infer learns what the operator says of each side, and reports whether that was new.
func (c comparison) infer() bool {
	var left, right authz.Kind
	switch c.op {
	case cond.OpExists, cond.OpNotExists:
		c.left.absence = max(c.left.absence, nilIsNull)
	case cond.OpDefined, cond.OpNotDefined:
		c.left.absence = nilIsMissing
	case cond.OpEq, cond.OpNeq, cond.OpSubsetOf, cond.OpSupersetOf:
		left, right = c.right.kind, c.left.kind
	case cond.OpGt, cond.OpGte, cond.OpLt, cond.OpLte:
		left, right = ordered(c.right.kind), ordered(c.left.kind)
	case cond.OpIn, cond.OpNotIn:
		left, right = membership(c.left.kind, c.right.kind)
	case cond.OpContains, cond.OpNotContains:
		right, left = membership(c.right.kind, c.left.kind)
	case cond.OpAnyElement, cond.OpAllElements:
		left, right = listAndElement(c.left.kind, c.right.kind)
	case cond.OpWithin:
		left, right = authz.KindTime, authz.KindString
	case cond.OpInCIDR:
		left = authz.KindString // the right is a prefix or a list of them
	case cond.OpStartsWith, cond.OpEndsWith, cond.OpMatches:
		left, right = authz.KindString, authz.KindString
	default:
		left, right = authz.KindAny, authz.KindAny // whatever the operator takes, any can hold it
	}
	learntLeft := c.left.learn(left)
	learntRight := c.right.learn(right)
	return learntLeft || learntRight
}

// settle gives a kind to sides of which only the operator says anything.
func (c comparison) settle() {
	for _, side := range []*attribute{c.left, c.right} {
		isList := c.op == cond.OpSubsetOf || c.op == cond.OpSupersetOf ||
			(side == c.right && (c.op == cond.OpIn || c.op == cond.OpNotIn)) ||
			(side == c.left && (c.op == cond.OpContains || c.op == cond.OpNotContains || c.op.IsQuantifier()))
		if isList && side.kind == "" {
			side.learn(authz.ListOf(authz.KindAny))
		}
	}
}

// ordered returns the kind of what is ordered against a value of the given kind.
func ordered(kind authz.Kind) authz.Kind {
	switch kind {
	case authz.KindInteger, authz.KindNumber:
		return authz.KindNumber // a limit of 100 does not make an amount whole
	case authz.KindString, authz.KindTime:
		return authz.KindTime
	default:
		return ""
	}
}

// membership returns what each side of "needle in list" learns from the other.
func membership(needle, list authz.Kind) (forNeedle, forList authz.Kind) {
	element, _ := list.Element()
	if element == authz.KindAny {
		element = ""
	}
	if _, isList := needle.Element(); isList {
		if element != "" {
			forNeedle = list
		}
		return forNeedle, needle
	}
	if needle != "" {
		forList = authz.ListOf(needle)
	}
	return element, forList
}

// listAndElement returns what a list and its elements learn from each other.
func listAndElement(list, element authz.Kind) (forList, forElement authz.Kind) {
	if element != "" {
		forList = authz.ListOf(element)
	}
	forElement, _ = list.Element()
	if forElement == authz.KindAny {
		forElement = "" // it may be an object
	}
	return forList, forElement
}

// learn widens a's kind to take in another, and reports whether it changed.
func (a *attribute) learn(kind authz.Kind) bool {
	if a.declared {
		return false
	}
	before := a.kind
	a.kind = union(a.kind, kind)
	return a.kind != before
}

func union(a, b authz.Kind) authz.Kind {
	elementA, listA := a.Element()
	elementB, listB := b.Element()
	pair := func(x, y authz.Kind) bool { return (a == x && b == y) || (a == y && b == x) }
	switch {
	case a == "" || a == b:
		return b
	case b == "":
		return a
	case listA && listB:
		return authz.ListOf(union(elementA, elementB))
	case pair(authz.KindInteger, authz.KindNumber):
		return authz.KindNumber
	default:
		return authz.KindAny
	}
}

func kindOf(literal any) authz.Kind {
	switch v := literal.(type) {
	case string, cond.ID:
		return authz.KindString
	case bool:
		return authz.KindBool
	case int64:
		return authz.KindInteger
	case float64:
		return authz.KindNumber
	case time.Time:
		return authz.KindTime
	case uint64:
		return authz.KindAny // no other kind holds it exactly
	case []any:
		var element authz.Kind
		for _, item := range v {
			element = union(element, kindOf(item))
		}
		if element == "" {
			return ""
		}
		return authz.ListOf(element)
	default:
		return ""
	}
}
