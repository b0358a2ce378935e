package authz

import (
	"slices"

	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/pattern"
)

// explainer decides a request, and then goes over the rules again to say why.
type explainer struct {
	*question
	// outcomes makes the second pass see what the decision saw.
	outcomes             condition.Memo
	hideValues, allRules bool
	nearest              nearMiss
}

func (x *explainer) explain() Explanation {
	decision := x.decide(x.recording(x.outcomes))
	explanation := Explanation{
		Decision: decision,
		Revision: x.revision,
		Tenant:   x.req.Tenant,
		Roles:    x.held.Names([]string{}),
		Policies: []PolicyTrace{},
	}
	refusedOutright := []Cause{CauseTenantMismatch, CauseTenantRequired, CauseInvalidRequest}
	if slices.Contains(refusedOutright, decision.cause) {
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
	alone := x.walk(entries, x.recording(x.outcomes))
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
		Resource:    pattern.AnyResource(r.def.Resources, x.req.Resource.Type),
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
	trace.Matched = !r.isFieldsOnly && x.matchCondition(r, x.outcomes) != noMatch
	return trace
}

func (x *explainer) traceCondition(n *condition.Node) CondTrace {
	evaluator := x.evaluator(x.outcomes)
	outcome := evaluator.Evaluate(n)
	trace := CondTrace{Op: n.Source.Op, Name: n.Source.Name, Result: Outcome(outcome.Truth.String())}
	if n.IsGroup() {
		for i := range n.Members {
			trace.Of = append(trace.Of, x.traceCondition(&n.Members[i]))
		}
		return trace
	}
	trace.Text = n.Source.String()
	if err := outcome.Err(); err != nil {
		trace.Error = err.Error()
	}
	field, other := n.Sides()
	for _, side := range []*condition.Operand{field, other} {
		if side.IsPath() && !x.hideValues {
			held := x.read(side)
			trace.Values = append(trace.Values, PathValue{Path: side.Path, Value: describe(&held)})
		}
	}
	return trace
}
