package access

import (
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// This file asks the engine under what condition a subject is allowed.

func isAlways(c cond.Cond) bool { return c.Op == cond.OpAll && len(c.Of) == 0 }

func isNever(c cond.Cond) bool { return c.Op == cond.OpAny && len(c.Of) == 0 }

// formulaUnder returns what must be true for every one of the readings to allow.
func (c Cell) formulaUnder(readings [][]Holding) (cond.Cond, error) {
	if len(readings) == 1 {
		return c.formula(readings[0])
	}
	var needed []cond.Cond
	for _, holdings := range readings {
		when, err := c.formula(holdings)
		if err != nil || isNever(when) {
			return when, err
		}
		members := []cond.Cond{when}
		if when.Op == cond.OpAll {
			members = when.Of
		}
		for _, member := range members {
			isRepeat := slices.ContainsFunc(needed, func(earlier cond.Cond) bool { return earlier.String() == member.String() })
			if !isRepeat {
				needed = append(needed, member)
			}
		}
	}
	if len(needed) == 1 {
		return needed[0], nil
	}
	return cond.All(needed...), nil
}

func (c Cell) formula(holdings []Holding) (cond.Cond, error) {
	if c.Undeclared {
		return cond.Any(), nil
	}
	byWay := map[Way][]string{}
	for _, h := range holdings {
		byWay[h.Way] = append(byWay[h.Way], h.Role)
	}
	isPlain := len(byWay[Across]) == len(holdings)
	if isPlain || len(WaysIn(c)) == 1 {
		return c.Policy.engine.Access(slices.Concat(byWay[Across], byWay[Here]), c.Action.Text, c.Type.Text)
	}
	engine, err := authz.New(c.settledFor(holdings), c.Policy.options...)
	if err != nil {
		return cond.Cond{}, err
	}
	return engine.Access(slices.Concat(byWay[Across], byWay[ByName]), c.Action.Text, c.Type.Text)
}

// settledFor returns the cell's rules, with the outcome of their roles for these holdings
// written into their conditions. [authz.Engine.Access] takes only roles across the
// tenant, and for this set those say no more than what subject.roles is.
func (c Cell) settledFor(holdings []Holding) authz.PolicySet {
	subject := c.Policy.Subject(logic.New(), Only(holdings...))
	set := authz.PolicySet{Default: c.Policy.Set.Default, Combine: c.Policy.Set.Combine}
	for _, role := range c.Policy.Set.Roles {
		role.Customizable = false // or a custom role's name would need a definition
		set.Roles = append(set.Roles, role)
	}
	for rules := range byPolicy(c.Rules) {
		policy := *rules[0].Policy
		targeted := subject.passes(policy.Targets.Roles)
		if targeted.False == sat.True {
			continue
		}
		policy.Targets.Roles, policy.Rules = nil, nil
		for _, r := range rules {
			rule := *r.Rule
			rule.Roles, rule.Anyone = nil, true
			rule.Condition = conditionOf(subject.m.All(targeted, subject.passes(r.Roles)))
			if !r.Condition.IsZero() {
				rule.Condition = cond.All(rule.Condition, r.Condition)
			}
			policy.Rules = append(policy.Rules, rule)
		}
		set.Policies = append(set.Policies, policy)
	}
	return set
}

// conditionOf returns a condition that has a constant outcome.
func conditionOf(outcome logic.Truth) cond.Cond {
	switch sat.True {
	case outcome.True:
		return cond.All()
	case outcome.False:
		return cond.Any()
	default:
		return cond.Lt("action", 0) // fails, since a text has no order
	}
}
