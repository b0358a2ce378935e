package authz

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/value"
)

// reducer evaluates what is known of a request, and leaves a formula over the rest.
type reducer struct {
	evaluation
	req Request
	// tenantPath stands for an unknown tenant.
	tenantPath string
	// owners lists what ownership tests cover. It is nil where calls stay opaque.
	owners *owners
	// noted holds the rules whose failure is already in err.
	noted map[*rule]bool
	// misfit is a comparison, in the rule at hand, that fails on any value.
	misfit error
	// fault is why there can be no formula.
	fault error
}

// reduce returns the formula that is true exactly where n is as wanted. A failed
// condition is neither true nor false, so it satisfies neither formula.
func (r *reducer) reduce(n *node, wanted bool) cond.Cond {
	if n == nil {
		return constant(wanted)
	}
	if n.isGroup() {
		wanted = wanted != n.negated
		needsAll := wanted == (n.test == testAll)
		members := make([]cond.Cond, len(n.members))
		for i := range n.members {
			members[i] = r.reduce(&n.members[i], wanted)
			if needsAll && isNever(members[i]) || !needsAll && isAlways(members[i]) {
				return members[i] // the rest might have called an ownership listing in vain
			}
		}
		if needsAll {
			return and(members...)
		}
		return or(members...)
	}
	if n.test == testCall {
		return r.reduceCall(n.prepared.function, wanted)
	}
	if result, known := r.knownOutcome(n, &r.req); known {
		return constant(result.truth == value.TruthOf(wanted))
	}
	return r.reduceComparison(n, wanted != n.negated)
}

// reduceComparison returns the formula for n's positive test being as wanted.
func (r *reducer) reduceComparison(n *node, wanted bool) cond.Cond {
	positive := n.source
	positive.Name = ""
	if n.negated {
		positive = cond.Not(positive)
	}
	field, other := n.sides()
	if !r.isOpen(field) && r.isOpen(other) {
		field, other, positive.Reversed = other, field, !positive.Reversed
		if mirror, ok := mirrors[positive.Op]; ok {
			positive.Op, positive.Reversed = mirror, false
		}
	}
	positive.Field = r.pathOf(field)
	open := []string{positive.Field}

	var formula cond.Cond
	switch {
	case positive.Op.IsUnary():
		formula = leafIs(positive, wanted)
	case r.isOpen(other):
		positive.Value = cond.Ref(r.pathOf(other))
		formula, open = leafIs(positive, wanted), append(open, r.pathOf(other))
	default:
		formula = r.againstKnown(n, positive, other, wanted)
	}
	// A lenient policy reads a missing key as null, which makes the test false.
	// The formula is read strictly, so it has to say that itself.
	if n.lenient && !wanted && n.test != testDefined {
		for _, path := range open {
			if canBeMissing(path) {
				formula = or(cond.NotDefined(path), formula)
			}
		}
	}
	return formula
}

var mirrors = map[cond.Op]cond.Op{
	cond.OpEq: cond.OpEq, cond.OpGt: cond.OpLt, cond.OpLt: cond.OpGt, cond.OpGte: cond.OpLte, cond.OpLte: cond.OpGte,
	cond.OpIn: cond.OpContains, cond.OpContains: cond.OpIn, cond.OpSubsetOf: cond.OpSupersetOf, cond.OpSupersetOf: cond.OpSubsetOf,
}

func (r *reducer) isOpen(o *operand) bool { return r.unknown.hides(o) }

func (r *reducer) pathOf(o *operand) string {
	if o.root == attrpath.Tenant {
		return r.tenantPath + o.path[len("tenant"):]
	}
	return o.path
}

func canBeMissing(path string) bool {
	return !slices.Contains([]string{"resource.id", "resource.tenant", "tenant", "subject.type", "env.now"}, path)
}

// againstKnown puts the value of the known side into the comparison.
func (r *reducer) againstKnown(n *node, leaf cond.Cond, side *operand, wanted bool) cond.Cond {
	known := r.read(side, &r.req)
	n.relax(&known)
	isNull := cond.NotExists(leaf.Field)
	switch {
	case known.Kind == value.Null:
		// False against any value, but still failed against a missing key.
		return and(constant(!wanted), or(isNull, cond.Exists(leaf.Field)))
	case !canHold(n.test, side == &n.right, &known):
		// Failed against any value, but still false against null.
		r.misfit = fmt.Errorf("%w: in %v, %s is %v", ErrIncomparable, n.source, cmp.Or(side.path, "the literal"), known.Kind)
		return and(constant(!wanted), isNull)
	case n.test == testWithin && side == &n.right && !r.unknown.has(unknownEnv):
		return r.reduceWithin(leaf.Field, &known, wanted)
	}
	literal, ok := known.ExactLiteral()
	switch {
	case side.root == 0:
		literal = leaf.Value
	case !ok:
		r.fail(fmt.Errorf("%s holds something that a filter cannot carry: only null, booleans, finite numbers, strings and times", side.path))
	case known.Identifier && (n.test == testEqual || n.test == testIn):
		literal = cond.ID(known.Str())
	}
	leaf.Value = literal
	return leafIs(leaf.Clone(), wanted)
}

// canHold reports whether a test can be true or false with v on that side.
func canHold(t test, onRight bool, v *value.Value) bool {
	_, isTime := v.AsTime()
	isScalar := v.Kind >= value.Bool && v.Kind <= value.Time
	switch {
	case t == testEqual:
		return isScalar
	case t == testLess || t == testAtMost:
		return isTime || v.Kind.IsNumber()
	case t == testSubset || t == testIn && onRight:
		return v.Kind == value.List
	case t == testIn:
		return v.Kind != value.Incomparable
	case t == testInCIDR && onRight:
		_, err := value.Prefixes(nil, v)
		return err == nil
	case t == testWithin && onRight:
		_, isDuration := value.Duration(v)
		return isDuration
	case t == testWithin:
		return isTime || v.Kind.IsNumber()
	default:
		return v.HasText()
	}
}

// reduceWithin turns "within" into two bounds, which any database can compare.
func (r *reducer) reduceWithin(path string, limit *value.Value, wanted bool) cond.Cond {
	current := r.read(&envNow, &r.req)
	now, ok := current.AsTime()
	if !ok {
		return and(constant(!wanted), cond.NotExists(path))
	}
	duration, _ := value.Duration(limit)
	earliest := leafIs(cond.Gte(path, value.UnixInstant(now.Add(-duration))), wanted)
	latest := leafIs(cond.Lte(path, value.UnixInstant(now)), wanted)
	if wanted {
		return and(earliest, latest)
	}
	return or(earliest, latest)
}

func (r *reducer) fail(err error) {
	if r.fault == nil {
		r.fault = err
	}
}

func (r *reducer) reduceCall(fn *function, wanted bool) cond.Cond {
	if fn.ownership != nil && r.owners != nil {
		where, err := r.owners.list(r.ctx, fn)
		if err != nil {
			r.fail(fmt.Errorf("ownership %q: %w", fn.name, inspectable(err)))
		}
		if where != nil {
			return r.reduce(where, wanted)
		}
	}
	return leafIs(cond.Call(fn.name), wanted)
}
