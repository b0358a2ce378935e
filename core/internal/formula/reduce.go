package formula

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/operator"
	"github.com/usher-authz/usher/core/internal/value"
)

// Reducer evaluates what is known of a condition, and leaves a formula over the rest.
type Reducer struct {
	condition.Partial
	// TenantPath is what the formula reads in place of an unknown tenant.
	TenantPath string
	// Expand, if set, returns the condition that stands in for the Go condition with
	// the given number. If it returns nil, the call stays in the formula.
	Expand func(number int) (*condition.Node, error)

	// Misfit is set when a comparison is met that fails on every value, because its
	// known side is of the wrong kind. The formula is still exact.
	Misfit error
	// Fault is the first reason why a formula is not exact, and must not be used.
	Fault error

	// vars is nil outside any quantifier.
	vars *condition.Variables
	// openQuantifiers counts those that the formula will have around the present node.
	openQuantifiers int
	// expansion is what maxExpansion bounds.
	expansion int
}

func (r *Reducer) hides(o *condition.Operand) bool { return r.Hides(o, r.vars) }

// Fail records that there can be no formula.
func (r *Reducer) Fail(err error) {
	if r.Fault == nil {
		r.Fault = err
	}
}

// Reduce returns the formula that holds exactly where n comes out as wanted. A
// failed condition is neither true nor false, so it satisfies neither formula.
func (r *Reducer) Reduce(n *condition.Node, wanted bool) cond.Cond {
	switch n.Kind {
	case condition.All, condition.Any:
		return r.group(n, wanted)
	case condition.AnyElement, condition.AllElements:
		return r.quantifier(n, wanted)
	case condition.Call:
		return r.call(n, wanted)
	case condition.Comparison:
		if result, known := r.Known(n, r.vars); known {
			return Constant(result.Truth == value.TruthOf(wanted))
		}
		return r.comparison(n, wanted != n.Negated)
	default:
		r.Fail(fmt.Errorf("the condition %v cannot be analysed", n.Source))
		return Constant(false)
	}
}

func (r *Reducer) group(n *condition.Node, wanted bool) cond.Cond {
	memberWanted, needsAll := n.Demand(wanted)
	return joinEach(len(n.Members), needsAll, func(i int) cond.Cond { return r.Reduce(&n.Members[i], memberWanted) })
}

// joinEach joins count formulas with "and" or, if needsAll is false, with "or".
func joinEach(count int, needsAll bool, member func(i int) cond.Cond) cond.Cond {
	join, settles := Or, IsAlways
	if needsAll {
		join, settles = And, IsNever
	}
	var members []cond.Cond
	for i := range count {
		next := member(i)
		if settles(next) {
			return next // a later member might ask for an ownership listing in vain
		}
		if !IsAlways(next) && !IsNever(next) {
			members = append(members, next)
		}
	}
	return join(members...)
}

func (r *Reducer) call(n *condition.Node, wanted bool) cond.Cond {
	if r.Expand != nil {
		standIn, err := r.Expand(n.Func)
		if err != nil {
			r.Fail(err)
		}
		if standIn != nil {
			return r.standIn(standIn, wanted)
		}
	}
	return LeafIs(cond.Call(n.Source.Func), wanted)
}

// standIn reduces a condition that was compiled on its own, and so has its own variables.
func (r *Reducer) standIn(n *condition.Node, wanted bool) cond.Cond {
	vars, expansion := r.vars, r.expansion
	r.vars = nil
	reduced := r.Reduce(n, wanted)
	r.vars, r.expansion = vars, expansion
	return reduced
}

// comparison returns the formula for n's test, not negated, coming out as wanted.
func (r *Reducer) comparison(n *condition.Node, wanted bool) cond.Cond {
	leaf := n.Source.Named("")
	if n.Negated {
		leaf = cond.Not(leaf)
	}
	// The formula has the unknown side as its Field.
	field, other := n.Sides()
	if !r.hides(field) && r.hides(other) {
		field, other = other, field
		leaf = withSidesSwapped(leaf)
	}
	leaf.Field = r.pathOf(field)
	unknownSides := []*condition.Operand{field}

	var strict cond.Cond
	switch {
	case n.Test.IsUnary():
		strict = LeafIs(leaf, wanted)
	case r.hides(other):
		leaf.Value = cond.Ref(r.pathOf(other))
		strict = LeafIs(leaf, wanted)
		unknownSides = append(unknownSides, other)
	default:
		strict = r.againstKnown(n, leaf, other, wanted)
	}
	if n.Lenient && !wanted {
		return r.orMissing(strict, unknownSides)
	}
	return strict
}

func withSidesSwapped(leaf cond.Cond) cond.Cond {
	if mirror := operator.Named(leaf.Op).Mirror(); mirror != nil {
		leaf.Op = cond.Op(mirror.Name)
	} else {
		leaf.Reversed = !leaf.Reversed
	}
	return leaf
}

func (r *Reducer) pathOf(o *condition.Operand) string {
	if o.Root == attrpath.Tenant {
		return r.TenantPath + strings.TrimPrefix(o.Path, "tenant")
	}
	return r.vars.PathOf(o)
}

// orMissing widens the formula for a false test, as a lenient policy needs. There
// a missing key is null, which makes the test false. A formula is read strictly,
// so it has to say that itself.
func (r *Reducer) orMissing(isFalse cond.Cond, sides []*condition.Operand) cond.Cond {
	for _, side := range sides {
		if r.canBeMissing(side) {
			isFalse = Or(cond.NotDefined(r.pathOf(side)), isFalse)
		}
	}
	if len(sides) == 1 {
		return isFalse
	}
	// A side that is missing does not make the test false if the other side cannot be
	// read: if it asks a list for a key, or if its own code fails.
	for i, side := range sides {
		other := sides[1-i]
		if len(side.Keys) > 0 && r.canBeMissing(other) {
			path := r.pathOf(side)
			isReadable := Or(cond.NotDefined(path), cond.NotExists(path), cond.Exists(path))
			isFalse = And(isFalse, isReadable)
		}
	}
	return isFalse
}

func (r *Reducer) canBeMissing(side *condition.Operand) bool {
	if side.Root == attrpath.Element {
		return len(side.Keys) > 0
	}
	alwaysThere := []string{"resource.id", "resource.tenant", "tenant", "subject.type", "env.now"}
	return !slices.Contains(alwaysThere, r.pathOf(side))
}

// againstKnown puts the value of the known side into leaf.
func (r *Reducer) againstKnown(n *condition.Node, leaf cond.Cond, side *condition.Operand, wanted bool) cond.Cond {
	known := r.Operand(n, side, r.vars)
	isNull := cond.NotExists(leaf.Field)
	switch {
	case known.Kind == value.Null:
		// The test is false against any value, but still fails against a missing key.
		return And(Constant(!wanted), Or(isNull, cond.Exists(leaf.Field)))
	case !fits(n, side, &known):
		// The test fails against any value, but is still false against null.
		r.Misfit = fmt.Errorf("%w: in %v, %s is %v", condition.ErrIncomparable, n.Source, cmp.Or(side.Path, "the literal"), known.Kind)
		return And(Constant(!wanted), isNull)
	case n.Test.Period != nil && side == &n.Right && !r.Unknown.Has(condition.UnknownEnv):
		return r.period(n, leaf.Field, known, wanted)
	case side.IsPath():
		leaf.Value = r.literalOf(n, side, &known)
	}
	return LeafIs(leaf.Clone(), wanted)
}

// fits reports whether n's test can be true or false with v on that side.
func fits(n *condition.Node, side *condition.Operand, v *value.Value) bool {
	if side == &n.Left {
		return n.Test.CanTakeLeft(v)
	}
	// A literal's syntax was checked when the policy loaded.
	if side.IsPath() && n.Test.CheckRight != nil && n.Test.CheckRight(*v) != nil {
		return false
	}
	return n.Test.CanTakeRight(v)
}

func (r *Reducer) literalOf(n *condition.Node, side *condition.Operand, known *value.Value) any {
	if known.Identifier && n.Test.Compares(operator.Identifier, operator.Number) {
		return cond.ID(known.Str())
	}
	literal, ok := known.ExactLiteral()
	if !ok {
		r.Fail(fmt.Errorf("%s holds something that a filter cannot carry: only null, booleans, finite numbers, strings and times", side.Path))
	}
	return literal
}

// period turns a test such as "within" into two bounds, which any database can compare.
func (r *Reducer) period(n *condition.Node, path string, duration value.Value, wanted bool) cond.Cond {
	earliest, latest, ok := n.Test.Bounds(r.Now(), duration)
	if !ok {
		return And(Constant(!wanted), cond.NotExists(path))
	}
	notTooEarly := LeafIs(cond.Gte(path, earliest), wanted)
	notTooLate := LeafIs(cond.Lte(path, latest), wanted)
	if wanted {
		return And(notTooEarly, notTooLate)
	}
	return Or(notTooEarly, notTooLate)
}
