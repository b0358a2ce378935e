package authz

import (
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/cond"
)

// verdict is where a policy allows, and where it at least does not deny.
type verdict struct{ allows, tolerates cond.Cond }

// allowed returns the formula that is true exactly where the request is allowed
// in the given tenant. It mirrors evaluation.combineRules.
func (r *reducer) allowed(tenant string) cond.Cond {
	if r.noted == nil {
		r.noted = map[*rule]bool{}
	}
	r.req.Tenant = tenant
	r.resolveRoles(&r.req)
	found := r.candidates(&r.req)
	var rules []*rule
	for _, e := range found.Entries {
		if r.inScope(e.Item.rule, &r.req) {
			rules = append(rules, e.Item.rule)
		}
	}
	r.rules.Release(found)

	var verdicts []verdict
	for len(rules) > 0 {
		p := rules[0].policy
		n := 1
		for n < len(rules) && rules[n].policy == p {
			n++
		}
		verdicts, rules = append(verdicts, r.verdictOf(p, rules[:n])), rules[n:]
	}
	return r.combineVerdicts(verdicts)
}

func (r *reducer) combineVerdicts(verdicts []verdict) cond.Cond {
	byDefault := constant(r.allowDefault)
	if r.combine == FirstMatch {
		rest := byDefault
		for _, v := range slices.Backward(verdicts) {
			rest = or(v.allows, and(v.tolerates, rest))
		}
		return rest
	}
	var allows, tolerates []cond.Cond
	sole := -1 // the only policy that can allow
	for i, v := range verdicts {
		if !isNever(v.allows) {
			allows, sole = append(allows, v.allows), i
		}
		tolerates = append(tolerates, v.tolerates)
	}
	if r.combine == AllowOverrides {
		return or(or(allows...), and(byDefault, and(tolerates...)))
	}
	if len(allows) == 1 && !r.allowDefault {
		tolerates[sole] = constant(true) // where it allows, it does not deny
	}
	return and(or(or(allows...), byDefault), and(tolerates...))
}

// verdictOf takes a policy's rules in order of rank.
func (r *reducer) verdictOf(p *policy, rules []*rule) verdict {
	last := verdict{allows: constant(false), tolerates: constant(true)}
	if i := slices.IndexFunc(rules, func(r *rule) bool { return r.otherwise }); i >= 0 {
		rules, last.tolerates = rules[:i], constant(false)
	}
	switch {
	case len(rules) == 0:
		return last
	case p.combiner != nil:
		r.fail(fmt.Errorf("policy %q uses the custom algorithm %q, which cannot be analysed", p.def.ID, p.def.Algorithm))
		return last
	case p.together:
		return r.onlyOne(p, rules, last)
	default:
		return r.firstMatch(rules, last)
	}
}

// firstMatch takes the leading run of rules with one effect, then the rest. An
// allow rule matches where it is true; a deny rule is passed only where it is false.
func (r *reducer) firstMatch(rules []*rule, last verdict) verdict {
	if len(rules) == 0 {
		return last
	}
	deny := rules[0].deny
	var run []cond.Cond
	for ; len(rules) > 0 && rules[0].deny == deny; rules = rules[1:] {
		formula := r.ruleIs(rules[0], !deny)
		if deny && isNever(formula) || !deny && isAlways(formula) {
			return verdict{formula, formula} // no later rule is reached
		}
		run = append(run, formula)
	}
	rest := r.firstMatch(rules, last)
	if deny {
		passed := and(run...)
		return verdict{and(passed, rest.allows), and(passed, rest.tolerates)}
	}
	matched := or(run...)
	return verdict{or(matched, rest.allows), or(matched, rest.tolerates)}
}

// maxOnlyOne bounds a formula that grows with the square of the rules.
const maxOnlyOne = 500

func (r *reducer) onlyOne(p *policy, rules []*rule, last verdict) verdict {
	var live []*rule
	var misses []cond.Cond
	for _, rule := range rules {
		if miss := r.ruleIs(rule, false); !isAlways(miss) {
			live, misses = append(live, rule), append(misses, miss)
		}
	}
	if len(live) > maxOnlyOne {
		r.fail(fmt.Errorf("policy %q has %d rules that may apply under only-one-applicable; at most %d can be analysed", p.def.ID, len(live), maxOnlyOne))
		return last
	}
	var alone []cond.Cond
	for i, rule := range live {
		if !rule.deny {
			alone = append(alone, and(slices.Concat([]cond.Cond{r.ruleIs(rule, true)}, misses[:i], misses[i+1:])...))
		}
	}
	allows := or(alone...)
	return verdict{allows, or(allows, and(and(misses...), last.tolerates))}
}

// ruleIs returns the formula for a rule's tenants and condition being as wanted.
func (r *reducer) ruleIs(rule *rule, wanted bool) cond.Cond {
	r.misfit = nil
	condition := r.reduce(rule.when, wanted)
	cause := r.misfit
	if rule.when != nil && isNever(condition) {
		if failure := r.knownFailure(rule.when, &r.req); failure.failed != nil {
			cause = failure.cause()
		}
	}
	if cause != nil && !r.noted[rule] {
		r.noteFailure(rule, cause, &r.req)
		r.noted[rule] = true
	}
	if rule.tenants == nil || !r.unknown.has(unknownTenant) {
		return condition
	}
	inTenants := leafIs(isOneOf(r.tenantPath, rule.tenants), wanted)
	if wanted {
		return and(inTenants, condition)
	}
	return or(inTenants, condition)
}
