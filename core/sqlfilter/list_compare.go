package sqlfilter

import (
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/operator"
	"github.com/usher-authz/usher/core/internal/value"
)

// This file has the operators on lists, where a subquery goes through a list. Each of them
// looks for needles in a haystack: "in" and "contains" for some, the other two for all.

func takesList(op cond.Op) bool { return op == cond.OpIn || op == cond.OpContains || isInclusion(op) }

func isInclusion(op cond.Op) bool { return op == cond.OpSubsetOf || op == cond.OpSupersetOf }

// fieldIsHaystack reports whether the needles are in the leaf's Value.
func (c comparison) fieldIsHaystack() bool {
	return operator.Named(c.leaf.Op).Swapped != c.leaf.Reversed
}

// needsEveryNeedle reports whether every needle must be found as wanted, or only one.
func (c comparison) needsEveryNeedle() bool { return isInclusion(c.leaf.Op) == c.wanted }

// listWithLiteral compares a list that is never null.
func (c comparison) listWithLiteral(l *list) (expr, error) {
	items, isList := c.leaf.Value.([]any)
	switch {
	case c.leaf.Value == nil:
		return constant(!c.wanted), nil
	case !isList && (isInclusion(c.leaf.Op) || !c.fieldIsHaystack()):
		return never, nil
	case !isList:
		return c.literalsIn(l, []any{c.leaf.Value})
	case c.fieldIsHaystack():
		return c.literalsIn(l, items)
	}
	return c.eachValue(l, c.needsEveryNeedle(), func(needle column) (expr, error) {
		if needle.absent() {
			return constant(!c.wanted), nil
		}
		result, err := needle.membership(cond.Cond{Op: cond.OpIn, Value: items})
		return needle.falseOnNull().plus(result).side(c.wanted), err
	})
}

func (c comparison) literalsIn(haystack *list, needles []any) (expr, error) {
	var tests []expr
	for _, batch := range c.batches(needles) {
		test, err := c.search(haystack, haystack.isMixed, func(element column) (outcome, error) {
			return element.membership(cond.Cond{Op: cond.OpIn, Value: batch})
		})
		if err != nil {
			return never, err
		}
		if batch[0] == nil { // which no list has, whatever else it holds
			test = constant(!c.wanted)
		}
		tests = append(tests, test)
	}
	if c.needsEveryNeedle() {
		return and(tests...), nil
	}
	return or(tests...), nil
}

// batches groups the needles that one pass over the haystack can look for. Where any of
// them will do, those are the ones that can be compared with the same elements.
func (c comparison) batches(needles []any) [][]any {
	type class struct {
		kind                   value.Kind
		isID, hasText, hasTime bool
	}
	var batches [][]any
	places := map[class]int{}
	for _, needle := range needles {
		v := value.Of(needle)
		_, isID := needle.(cond.ID)
		_, hasTime := v.AsTime()
		key := class{kind: v.Kind, isID: isID, hasText: v.HasText(), hasTime: hasTime}
		place, isKnown := places[key]
		if !isKnown || isInclusion(c.leaf.Op) {
			place = len(batches)
			places[key] = place
			batches = append(batches, nil)
		}
		batches[place] = append(batches[place], needle)
	}
	return batches
}

// operandIn compares two operands, on the rows where neither is null.
func (c comparison) operandIn(needles operand, haystack *list) (expr, error) {
	switch {
	case needles.elements != nil:
		test, err := c.eachValue(needles.elements, c.needsEveryNeedle(), func(needle column) (expr, error) {
			return c.columnIn(needle, haystack)
		})
		return and(haystack.guard, test), err
	case !isInclusion(c.leaf.Op):
		return c.columnIn(needles.column, haystack)
	case needles.isUndeclared():
		return never, errNeedsList(c.leaf.Op)
	default:
		return never, nil
	}
}

func (c comparison) columnIn(needle column, haystack *list) (expr, error) {
	if needle.absent() {
		return constant(!c.wanted), nil
	}
	// A decimal may equal a string that SQL does not compare it with.
	mayBeDecimal := needle.isUndeclared() || (needle.kind == Number && !needle.isDerived)
	test, err := c.search(haystack, haystack.isMixed && !mayBeDecimal, func(element column) (outcome, error) {
		result, err := needle.equalsColumn(cond.OpEq, element)
		return result.where(and(needle.refuseDocuments(cond.OpEq), element.refuseDocuments(cond.OpEq))), err
	})
	if c.wanted {
		return test, err
	}
	return or(needle.isNull(), and(needle.notNaN(), test)), err
}

// search tests that haystack has an element that equals the needle, or that it has none.
//
// A check skips the elements that it cannot compare, and fails if it has to skip them all.
// Without skips, the rows that have such an element are left out.
func (c comparison) search(haystack *list, skips bool, equals func(element column) (outcome, error)) (expr, error) {
	// Each pass says what an element counts as if it is null, and otherwise by its outcome.
	pass := func(every bool, onNull bool, count func(outcome) expr) (expr, error) {
		return c.eachValue(haystack, every, func(element column) (expr, error) {
			if element.absent() {
				return constant(onNull), nil
			}
			result, err := equals(element)
			return or(and(constant(onNull), element.isNull()), count(result)), err
		})
	}
	differs := func(o outcome) expr { return o.no }
	switch {
	case c.wanted:
		return pass(false, false, func(o outcome) expr { return o.yes })
	case !skips:
		return pass(true, true, differs)
	}
	noneEquals, err := pass(true, true, func(o outcome) expr { return or(o.no, constant(o.alwaysFails())) })
	if err != nil {
		return never, err
	}
	// These two compare the same values, so they have no error either.
	someDiffers, _ := pass(false, false, differs)
	allAreNull, _ := pass(true, true, func(outcome) expr { return never })
	return and(noneEquals, or(someDiffers, allAreNull)), nil
}

// eachValue is [list.quantify] for a test of the elements as single values.
func (c comparison) eachValue(l *list, every bool, test func(element column) (expr, error)) (expr, error) {
	asValue := func(o operand) (expr, error) {
		if o.isRow {
			return never, errRowAsValue
		}
		return test(o.column)
	}
	return l.quantify(every, func(element place) (expr, error) {
		return element.follow(nil, reading{path: c.leaf.Field, test: func(o operand) (expr, error) { return o.byKind(asValue) }})
	})
}
