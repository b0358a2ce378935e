package algorithm

import (
	"errors"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/formula"
)

// This file gives each Choice and Join as a formula, for requests that are known
// only in part. The engine's decide.go applies the same to a whole request, and a
// property test holds the two together.

// Verdict says where a policy allows, and where it at least does not deny.
type Verdict struct{ Allows, Tolerates cond.Cond }

// OpenRule is a rule whose condition is not settled yet.
type OpenRule struct {
	Deny bool
	// Is returns the formula for the condition being true, or being false. A failed
	// condition satisfies neither. So an allow matches where Is(true) holds, and a
	// deny is passed only where Is(false) does.
	Is func(wanted bool) cond.Cond
}

// Verdict takes a policy's rules in order of rank. abstains says where the policy has
// no opinion if none of them matches; elsewhere it then denies. The error completes the
// sentence "the policy …".
func (c Choice) Verdict(rules []OpenRule, abstains cond.Cond) (Verdict, error) {
	ifNoMatch := Verdict{Allows: formula.Constant(false), Tolerates: abstains}
	switch {
	case len(rules) == 0:
		return ifNoMatch, nil
	case c == FirstMatch:
		return firstMatch(rules, ifNoMatch), nil
	case c == OnlyMatch:
		return onlyMatch(rules, ifNoMatch)
	default:
		return Verdict{}, ErrOpaque
	}
}

// ErrOpaque is the error of [Choice.Verdict] for a choice that has no formula.
var ErrOpaque = errors.New("cannot be analysed")

// firstMatch takes the leading run of rules that have one effect, and then the rest.
func firstMatch(rules []OpenRule, ifNoMatch Verdict) Verdict {
	if len(rules) == 0 {
		return ifNoMatch
	}
	if rules[0].Deny {
		return afterDenies(rules, ifNoMatch)
	}
	return afterAllows(rules, ifNoMatch)
}

func afterDenies(rules []OpenRule, ifNoMatch Verdict) Verdict {
	var misses []cond.Cond
	for len(rules) > 0 && rules[0].Deny {
		miss := rules[0].Is(false)
		if formula.IsNever(miss) {
			return Verdict{Allows: miss, Tolerates: miss} // no later rule is reached
		}
		misses = append(misses, miss)
		rules = rules[1:]
	}
	passed := formula.And(misses...)
	rest := firstMatch(rules, ifNoMatch)
	return Verdict{Allows: formula.And(passed, rest.Allows), Tolerates: formula.And(passed, rest.Tolerates)}
}

func afterAllows(rules []OpenRule, ifNoMatch Verdict) Verdict {
	var matches []cond.Cond
	for len(rules) > 0 && !rules[0].Deny {
		match := rules[0].Is(true)
		if formula.IsAlways(match) {
			return Verdict{Allows: match, Tolerates: match} // no later rule is reached
		}
		matches = append(matches, match)
		rules = rules[1:]
	}
	matched := formula.Or(matches...)
	rest := firstMatch(rules, ifNoMatch)
	return Verdict{Allows: formula.Or(matched, rest.Allows), Tolerates: formula.Or(matched, rest.Tolerates)}
}

// maxOnlyMatchRules bounds a formula that grows with the square of the rules.
const maxOnlyMatchRules = 500

// onlyMatch allows where one allow rule is true and every other rule is false.
func onlyMatch(rules []OpenRule, ifNoMatch Verdict) (Verdict, error) {
	var mayMatch []OpenRule
	var misses []cond.Cond
	for _, rule := range rules {
		miss := rule.Is(false)
		if !formula.IsAlways(miss) {
			mayMatch = append(mayMatch, rule)
			misses = append(misses, miss)
		}
	}
	if len(mayMatch) > maxOnlyMatchRules {
		return Verdict{}, fmt.Errorf("has %d rules that may apply under only-one-applicable; at most %d can be analysed", len(mayMatch), maxOnlyMatchRules)
	}
	var matchesAlone []cond.Cond
	for i, rule := range mayMatch {
		if !rule.Deny {
			parts := slices.Concat([]cond.Cond{rule.Is(true)}, misses[:i], misses[i+1:])
			matchesAlone = append(matchesAlone, formula.And(parts...))
		}
	}
	allows := formula.Or(matchesAlone...)
	noneMatches := formula.And(misses...)
	return Verdict{Allows: allows, Tolerates: formula.Or(allows, formula.And(noneMatches, ifNoMatch.Tolerates))}, nil
}

// Allowed returns where the policies, in their order, together allow.
func (j Join) Allowed(verdicts []Verdict, allowByDefault bool) cond.Cond {
	byDefault := formula.Constant(allowByDefault)
	if j.AllowIsFinal && j.DenyIsFinal {
		allowed := byDefault
		for _, v := range slices.Backward(verdicts) {
			allowed = formula.Or(v.Allows, formula.And(v.Tolerates, allowed))
		}
		return allowed
	}

	var allows, tolerates []cond.Cond
	lastToAllow := 0
	for i, v := range verdicts {
		if !formula.IsNever(v.Allows) {
			allows = append(allows, v.Allows)
			lastToAllow = i
		}
		tolerates = append(tolerates, v.Tolerates)
	}
	someAllows := formula.Or(allows...)
	if j.AllowIsFinal {
		return formula.Or(someAllows, formula.And(byDefault, formula.And(tolerates...)))
	}
	if len(allows) == 1 && !allowByDefault {
		// Only one policy can allow. Where it does, it does not deny, so that need not be said.
		tolerates[lastToAllow] = formula.Constant(true)
	}
	return formula.And(formula.Or(someAllows, byDefault), formula.And(tolerates...))
}
