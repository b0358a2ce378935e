package authz

import (
	"errors"
	"fmt"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/algorithm"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/formula"
)

// reducer turns the policy into a formula over the parts of a request that are not
// known. It finds the rules in scope as a check does. Package formula then reduces
// their conditions, and package algorithm combines the results.
type reducer struct {
	formula.Reducer
	q *question
	// noted holds the rules whose failure is already in q.failed.
	noted map[*rule]bool
	// onFailure, if set, is told of each failure as it is noted.
	onFailure func(failures)
	// invalid, if set, says why every request in some tenant is refused.
	invalid error
}

// newReducer returns a reducer whose formulas read an unknown tenant at tenantPath.
func newReducer(q *question, unknown condition.Unknown, tenantPath string) *reducer {
	q.unknown = unknown
	partial := condition.Partial{Evaluator: q.evaluator(nil), Unknown: unknown}
	return &reducer{Reducer: formula.Reducer{Partial: partial, TenantPath: tenantPath}, q: q, noted: map[*rule]bool{}}
}

// allowedIn returns the formula that holds exactly where the request is allowed in
// the given tenant, or in none.
func (r *reducer) allowedIn(tenant string) cond.Cond {
	r.q.req.Tenant = tenant
	r.q.tenantIsUnknown = false
	r.Unknown &^= condition.UnknownTenant
	return r.allowed()
}

// allowedInAnyTenant is allowedIn for a tenant in which the subject has no role of its own.
func (r *reducer) allowedInAnyTenant() cond.Cond {
	r.q.req.Tenant = ""
	r.q.tenantIsUnknown = true
	r.Unknown |= condition.UnknownTenant
	return r.allowed()
}

// allowed joins the formulas of each reading of custom roles.
func (r *reducer) allowed() cond.Cond {
	q := r.q
	q.moveTo(q.req.Tenant)
	if q.hasPlainRoles() {
		return r.allowedByRoles()
	}
	held := new(holdings)
	readings, err := q.findDefinitions(held)
	if err != nil {
		r.invalid = err
		return formula.Constant(false)
	}
	q.hold(held, asListed)
	asItLists := r.allowedByRoles()
	if readings == 1 || formula.IsNever(asItLists) {
		return asItLists
	}
	q.hold(held, asBase)
	byBase := r.allowedByRoles()
	if formula.Key(byBase) == formula.Key(asItLists) {
		return asItLists
	}
	return formula.And(asItLists, byBase)
}

func (r *reducer) allowedByRoles() cond.Cond {
	var verdicts []algorithm.Verdict
	for _, rules := range r.rulesByPolicy() {
		verdicts = append(verdicts, r.verdictOf(rules))
	}
	return r.q.join.Allowed(verdicts, r.q.allowByDefault)
}

// rulesByPolicy returns the rules that are in scope, in order of rank.
func (r *reducer) rulesByPolicy() [][]*rule {
	found := r.q.candidates()
	defer r.q.rules.Release(found)
	var lists [][]*rule
	var current *policy
	for i := range found.Entries {
		e := &found.Entries[i]
		if e.Roles&r.q.held.Mask == 0 || !r.q.inScope(&e.Item) {
			continue
		}
		if e.Item.rule.policy != current {
			current = e.Item.rule.policy
			lists = append(lists, nil)
		}
		last := len(lists) - 1
		lists[last] = append(lists[last], e.Item.rule)
	}
	return lists
}

// verdictOf takes the rules of one policy, at least one.
func (r *reducer) verdictOf(rules []*rule) algorithm.Verdict {
	p := rules[0].policy
	var open []algorithm.OpenRule
	abstains := formula.Constant(true)
	for _, rule := range rules {
		if rule.isOtherwise {
			abstains = r.rolesAre(&p.targetRoles, false)
			continue
		}
		is := func(wanted bool) cond.Cond { return r.ruleIs(rule, wanted) }
		open = append(open, algorithm.OpenRule{Deny: !rule.allows, Is: is})
	}
	verdict, err := p.choice.Verdict(open, abstains)
	if errors.Is(err, algorithm.ErrOpaque) {
		err = fmt.Errorf("uses the custom algorithm %q, which %w", p.def.Algorithm, err)
	}
	if err != nil {
		r.Fail(fmt.Errorf("policy %q %w", p.def.ID, err))
		return algorithm.Verdict{Allows: formula.Constant(false), Tolerates: formula.Constant(false)}
	}
	return verdict
}

// ruleIs returns the formula for a rule's targets, roles, tenants and condition together
// being as wanted.
func (r *reducer) ruleIs(rule *rule, wanted bool) cond.Cond {
	conditionIs := r.conditionIs(rule, wanted)
	var limits []cond.Cond // those that inScope could not settle
	if r.q.hasDoubts() {
		limits = append(limits, r.rolesAre(&rule.policy.targetRoles, wanted), r.rolesAre(&rule.roles, wanted))
	}
	if rule.tenants != nil && r.q.tenantIsUnknown {
		limits = append(limits, formula.LeafIs(formula.IsOneOf(r.TenantPath, rule.tenants), wanted))
	}
	switch {
	case limits == nil:
		return conditionIs
	case wanted:
		return formula.And(append(limits, conditionIs)...)
	default:
		return formula.Or(append(limits, conditionIs)...)
	}
}

// conditionIs is ruleIs for the condition alone. It also notes a failure that does not
// depend on the resource.
func (r *reducer) conditionIs(rule *rule, wanted bool) cond.Cond {
	if rule.when == nil {
		return formula.Constant(wanted)
	}
	r.Misfit = nil
	reduced := r.Reduce(rule.when, wanted)
	failure := r.Misfit
	if formula.IsNever(reduced) {
		if err := r.CertainFailure(rule.when); err != nil {
			failure = err
		}
	}
	if failure != nil {
		r.noteOnce(rule, failure)
	}
	return reduced
}

func (r *reducer) noteOnce(rule *rule, failure error) {
	if r.noted[rule] {
		return
	}
	r.noted[rule] = true
	r.q.noteFailure(rule, failure)
	if r.onFailure != nil {
		newest := len(r.q.failed) - 1
		r.onFailure(r.q.failed[newest:])
	}
}
