// Package formula builds what remains of a condition when part of the request is
// known. A list filter is such a formula, over the resource.
//
// Of a formula only one thing matters: whether it is true. False and failed are
// alike, which is what lets this package simplify.
package formula

import (
	"slices"

	"github.com/usher-authz/usher/core/cond"
)

// Constant returns the formula that always holds, or the one that never does.
func Constant(holds bool) cond.Cond {
	if holds {
		return cond.All()
	}
	return cond.Any()
}

// IsAlways reports whether c is the constant true.
func IsAlways(c cond.Cond) bool { return c.Op == cond.OpAll && len(c.Of) == 0 }

// IsNever reports whether c is the constant false, or was never set.
func IsNever(c cond.Cond) bool { return c.IsZero() || (c.Op == cond.OpAny && len(c.Of) == 0) }

// And returns the formula that holds where all the members do.
func And(members ...cond.Cond) cond.Cond { return join(cond.OpAll, cond.OpAny, members) }

// Or returns the formula that holds where some member does.
func Or(members ...cond.Cond) cond.Cond { return join(cond.OpAny, cond.OpAll, members) }

// join makes a group of the kind op, whose opposite is dual. It flattens groups of
// the same kind, and folds constants.
func join(op, dual cond.Op, members []cond.Cond) cond.Cond {
	flat := make([]cond.Cond, 0, len(members))
	for _, member := range members {
		switch {
		case member.Op == op:
			flat = append(flat, member.Of...)
		case member.Op == dual && len(member.Of) == 0:
			return member // false in an "and", or true in an "or"
		default:
			flat = append(flat, member)
		}
	}
	if len(flat) == 0 {
		return cond.Cond{Op: op}
	}
	if len(flat) > 1 {
		flat = withIDListsMerged(flat, idTestMergedBy(op))
		flat = withoutRedundant(flat, dual)
	}
	if len(flat) == 1 {
		return flat[0]
	}
	return cond.Cond{Op: op, Of: flat}
}

// withoutRedundant drops, in place, the members that add nothing: a repeat, and the second
// part of "a or (a and b)".
func withoutRedundant(members []cond.Cond, dual cond.Op) []cond.Cond {
	seen := map[string]bool{}
	isSeen := func(c cond.Cond) bool { return isSmall(c) && seen[Key(c)] }
	distinct := members[:0]
	for _, member := range members {
		if isSmall(member) {
			key := Key(member)
			if seen[key] {
				continue
			}
			seen[key] = true
		}
		distinct = append(distinct, member)
	}
	return slices.DeleteFunc(distinct, func(member cond.Cond) bool {
		return member.Op == dual && slices.ContainsFunc(member.Of, isSeen)
	})
}

// isSmall reports whether c is worth a [Key]. Printing a large formula at each level
// of its nesting would take quadratic time, to find a repeat that is harmless.
func isSmall(c cond.Cond) bool {
	const largest = 32
	return nodesLeft(&c, largest) >= 0
}

// nodesLeft takes the nodes of c from budget. It stops counting below zero.
func nodesLeft(c *cond.Cond, budget int) int {
	budget--
	for i := 0; i < len(c.Of) && budget >= 0; i++ {
		budget = nodesLeft(&c.Of[i], budget)
	}
	return budget
}

// IsOneOf compares an identifier's path with a list of ids.
func IsOneOf(path string, ids []string) cond.Cond {
	switch len(ids) {
	case 0:
		return Constant(false)
	case 1:
		return cond.Eq(path, ids[0])
	}
	list := make([]any, len(ids))
	for i, id := range ids {
		list[i] = id
	}
	return cond.In(path, list)
}

// LeafIs returns the formula that holds where a leaf, or a constant, is as wanted.
func LeafIs(leaf cond.Cond, wanted bool) cond.Cond {
	switch {
	case wanted:
		return leaf
	case leaf.Op.IsGroup():
		return Constant(IsNever(leaf))
	default:
		return cond.Not(leaf)
	}
}
