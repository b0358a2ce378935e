package formula

import (
	"fmt"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/value"
)

// maxExpansion bounds the formulas that one quantifier, with those inside it, makes for the
// elements of known lists.
const maxExpansion = 100_000

func (r *Reducer) quantifier(n *condition.Node, wanted bool) cond.Cond {
	if r.vars == nil {
		r.vars = new(condition.Variables)
		r.expansion = 0
		defer func() { r.vars = nil }()
	}
	if r.hides(&n.Left) {
		return r.overUnknownList(n, wanted)
	}
	length, outcome, isList := r.Open(n, r.vars)
	if !isList {
		return Constant(outcome.Truth == value.TruthOf(wanted))
	}
	_, needsAll := n.Demand(wanted)
	return joinEach(length, needsAll, func(i int) cond.Cond {
		r.vars.MoveTo(n, i)
		element := r.Reduce(n.Body(), wanted)
		if !IsAlways(element) && !IsNever(element) {
			r.expansion++
		}
		if r.expansion > maxExpansion {
			r.Fail(fmt.Errorf("%v comes to more than the limit of %d tests of the resource", n.Source, maxExpansion))
			return Constant(!needsAll) // which ends the loop; with a Fault, no formula is used
		}
		return element
	})
}

// overUnknownList leaves a quantifier in the formula, and never a negated one: "any" is
// false where the body is false for all elements, and "all" where it is false for any.
// Both are also false on null, which a leaf of its own says.
func (r *Reducer) overUnknownList(n *condition.Node, wanted bool) cond.Cond {
	if r.openQuantifiers == attrpath.MaxVariables {
		r.Fail(fmt.Errorf("with its ownership tests, any(…) and all(…) nest more than %d deep", attrpath.MaxVariables))
		return Constant(false)
	}
	list := r.pathOf(&n.Left)
	r.vars.Hide(n)
	r.openQuantifiers++
	body := r.Reduce(n.Body(), wanted)
	r.openQuantifiers--
	if IsNever(body) && r.Misfit == nil {
		r.Misfit = r.CertainFailureWith(n.Body(), r.vars)
	}

	_, needsAll := n.Demand(wanted)
	var onList cond.Cond
	switch {
	case needsAll:
		onList = cond.AllElements(n.Source.Var, list, body)
	case IsNever(body):
		onList = Constant(false)
	default:
		onList = cond.AnyElement(n.Source.Var, list, body)
	}
	if wanted {
		return onList
	}
	isFalse := Or(cond.NotExists(list), onList)
	if n.Lenient {
		return r.orMissing(isFalse, []*condition.Operand{&n.Left})
	}
	return isFalse
}
