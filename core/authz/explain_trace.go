package authz

import (
	"slices"

	"github.com/usher-authz/usher/core/internal/pattern"
)

// explainer decides a request, and then goes over the rules again to say why.
type explainer struct {
	*question
	// kept makes the second pass see what the decision saw.
	kept                 outcomes
	hideValues, allRules bool
	nearest              nearMiss
}

func (x *explainer) explain() Explanation {
	decision := x.decide(x.recording(x.kept))
	readings, err := x.underEachReading()
	if err == nil {
		x.question = readings[min(int(x.reading), len(readings)-1)]
	}
	explanation := Explanation{
		Decision: decision,
		Revision: x.revision,
		Tenant:   x.req.Tenant,
		Roles:    x.namesOfRoles([]string{}),
		Policies: []PolicyTrace{},

		Assignments: x.traceAssignments(),
		Delegation:  x.validDelegation(),
	}
	if decision.cause == CauseDelegationResource {
		explanation.Closest = x.unreadableLink()
	}
	refusedOutright := []Cause{
		CauseTenantMismatch, CauseTenantRequired, CauseInvalidRequest, CauseDelegationTenant, CauseDelegationResource,
	}
	if err != nil || slices.Contains(refusedOutright, decision.cause) {
		return explanation // no rule was looked at
	}

	found := x.candidates()
	entriesOf := map[*policy][]entry{}
	for _, e := range found.Entries {
		p := e.Item.rule.policy
		entriesOf[p] = append(entriesOf[p], e)
	}
	x.rules.Release(found)

	for i := range x.policies {
		p := &x.policies[i]
		trace := x.tracePolicy(p, entriesOf[p], decision)
		if len(trace.Rules) > 0 || x.allRules {
			explanation.Policies = append(explanation.Policies, trace)
		}
	}
	if !decision.Allowed {
		explanation.Closest = x.closest(explanation)
	}
	return explanation
}

func (x *explainer) tracePolicy(p *policy, entries []entry, decision Decision) PolicyTrace {
	trace := PolicyTrace{
		ID:        p.def.ID,
		Name:      p.def.Name,
		Algorithm: p.def.Algorithm.Canonical(),
		Targeted:  x.isTargetOf(p),
		Rules:     []RuleTrace{},
	}
	alone := x.walk(entries, x.recording(x.kept))
	if alone.cause != CauseDefault {
		trace.Opinion = alone.Effect()
	}
	for i := range p.rules {
		r := &p.rules[i]
		if !x.allRules && !pattern.AnyAction(r.def.Actions, x.req.Action) {
			continue
		}
		ruleTrace := x.traceRule(r, trace.Targeted)
		ruleTrace.Decided = r == decision.by && decision.Rule() != ""
		trace.Rules = append(trace.Rules, ruleTrace)
		x.nearest.consider(r, ruleTrace, trace.Targeted)
	}
	return trace
}

func (x *explainer) traceRule(r *rule, targeted bool) RuleTrace {
	trace := RuleTrace{
		ID:          r.def.ID,
		Description: r.def.Description,
		Effect:      r.def.Effect,
		Priority:    r.def.Priority,
		Disabled:    r.def.Disabled,
		Fields:      slices.Clone(r.def.Fields),
		Pos:         r.def.Pos,
		Role:        x.held.Has(&r.roles),
		Action:      pattern.AnyAction(r.def.Actions, x.req.Action),
		Resource:    x.isOnResource(r),
		Tenant:      r.holdsIn(x.req.Tenant),
	}
	listsMatch := trace.Role && trace.Action && trace.Resource && trace.Tenant
	if trace.Disabled || !targeted || !listsMatch {
		return trace
	}
	if r.when != nil {
		conditionTrace := x.traceCondition(r.when)
		trace.Condition = &conditionTrace
	}
	trace.Matched = !r.isFieldsOnly && x.matchCondition(r, x.kept[x.reading]) != noMatch
	return trace
}
