package cond

import (
	"slices"

	"github.com/usher-authz/usher/core/internal/operator"
)

// Op is the kind of a [Cond] node. Its value is the name that policy files use.
type Op string

// Groups and calls.
const (
	OpAll  Op = "all"  // every member holds; true when empty
	OpAny  Op = "any"  // some member holds; false when empty
	OpNone Op = "none" // no member holds; true when empty
	OpCall Op = "call" // a named condition holds, or a Go function returns true
)

// Quantifiers, which test the elements of a list.
const (
	OpAnyElement  Op = "any_element"  // see [AnyElement]
	OpAllElements Op = "all_elements" // see [AllElements]
)

// Comparisons. Null makes a positive comparison false, and each negative
// operator is the exact negation of its positive.
const (
	OpEq          Op = "eq"
	OpNeq         Op = "neq"
	OpGt          Op = "gt"
	OpGte         Op = "gte"
	OpLt          Op = "lt"
	OpLte         Op = "lte"
	OpIn          Op = "in"
	OpNotIn       Op = "nin"
	OpContains    Op = "contains"
	OpNotContains Op = "not_contains"
	OpSubsetOf    Op = "subset_of"
	OpSupersetOf  Op = "superset_of"
	OpStartsWith  Op = "starts_with"
	OpEndsWith    Op = "ends_with"
	OpMatches     Op = "matches"
	OpExists      Op = "exists"
	OpNotExists   Op = "not_exists"
	OpDefined     Op = "defined"
	OpNotDefined  Op = "not_defined"
	OpInCIDR      Op = "in_cidr"
	OpWithin      Op = "within"
)

// IsGroup reports whether op is [OpAll], [OpAny] or [OpNone].
func (op Op) IsGroup() bool { return op == OpAll || op == OpAny || op == OpNone }

// IsQuantifier reports whether op is [OpAnyElement] or [OpAllElements].
func (op Op) IsQuantifier() bool { return op == OpAnyElement || op == OpAllElements }

// IsUnary reports whether op is a comparison that takes no value.
func (op Op) IsUnary() bool {
	row := operator.Named(op)
	return row != nil && row.Test.IsUnary()
}

// Comparisons returns every comparison operator, sorted by name.
func Comparisons() []Op {
	var ops []Op
	for _, row := range operator.All() {
		ops = append(ops, Op(row.Name))
	}
	slices.Sort(ops)
	return ops
}
