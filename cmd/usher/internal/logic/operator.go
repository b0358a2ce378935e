package logic

import "github.com/usher-authz/usher/core/cond"

// A family says what the model may assume of an operator. How two values compare
// is not written here: the engine is asked.
type family int

const (
	// unknown assumes nothing, not even what null or a missing key gives. An operator
	// that is not in the table is unknown, which costs findings and never truth.
	unknown family = iota
	// negation is true just where its positive is false.
	negation
	// presence looks at no value.
	presence
	// equality depends only on which literals a value, or its elements, equal.
	equality
	// order depends only on where a value lies among the literals.
	order
	// text is true or false of any string, in a way that no sample stands for.
	text
	// network is as text, and also fails on some strings.
	network
	// sets fails on anything but a list.
	sets
	// clock depends on more than its two sides.
	clock
)

var families = map[cond.Op]family{
	cond.OpNeq: negation, cond.OpNotIn: negation, cond.OpNotContains: negation,
	cond.OpNotExists: negation, cond.OpNotDefined: negation,

	cond.OpExists: presence, cond.OpDefined: presence,
	cond.OpEq: equality, cond.OpIn: equality, cond.OpContains: equality,
	cond.OpGt: order, cond.OpGte: order, cond.OpLt: order, cond.OpLte: order,
	cond.OpStartsWith: text, cond.OpEndsWith: text, cond.OpMatches: text,
	cond.OpInCIDR:   network,
	cond.OpSubsetOf: sets, cond.OpSupersetOf: sets,
	cond.OpWithin: clock,
}

// Positive returns the comparison that leaf negates, or else leaf itself.
func Positive(leaf cond.Cond) cond.Cond {
	if families[leaf.Op] != negation {
		return leaf
	}
	return cond.Not(leaf.Named(""))
}

// Understands reports whether the model knows every operator in c. It takes any
// other to be true, false or failed whatever the request. A claim that something
// is impossible is then still true, but one that it is possible is only a guess.
func Understands(c cond.Cond) bool {
	switch c.Op {
	case "", cond.OpCall:
		return true
	case cond.OpAll, cond.OpAny, cond.OpNone, cond.OpAnyElement, cond.OpAllElements:
		for _, member := range c.Of {
			if !Understands(member) {
				return false
			}
		}
		return true
	default:
		return families[Positive(c).Op] != unknown
	}
}
