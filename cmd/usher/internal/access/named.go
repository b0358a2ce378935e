package access

import (
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// VerdictByName is [Cell.VerdictUnder], with the names of the named conditions in place of
// what they stand for. A name is left out where it would not say the same: in a lenient
// policy, and if its condition reads what the cell and the subject settle.
func (c Cell) VerdictByName(readings ...[]Holding) Verdict {
	verdict := c.VerdictUnder(readings...)
	isLenient := slices.ContainsFunc(c.Rules, func(r Rule) bool { return r.Policy.Lenient })
	if verdict.Access != Conditional || len(c.Policy.Written.Conditions) == 0 || isLenient {
		return verdict
	}
	twin, err := c.Policy.withCalls()
	if err != nil {
		return verdict
	}
	bookmark := c.Bookmark()
	bookmark.cell.Policy = twin
	if when, err := bookmark.Cell().formulaUnder(readings); err == nil {
		verdict.When = when.String()
	}
	return verdict
}

// keepingCalls returns the policy with Go conditions in place of the named conditions that
// can go by name, so that their calls stay in the engine's formulas.
func (p *Policy) keepingCalls() (*Policy, error) {
	set := p.Written
	calls := authz.Rules()
	calls.Conditions = set.Conditions
	for _, def := range set.Conditions {
		calls.Policies[0].Rules = append(calls.Policies[0].Rules, authz.Allow("try").When(cond.Call(def.Name)))
	}
	set.Conditions = nil
	for i, rule := range calls.Inlined().Policies[0].Rules {
		reads := func(path string) bool { return logic.ReadsInside(rule.Condition, path) }
		if reads(logic.RolesPath) || reads("action") || reads("resource.type") {
			set.Conditions = append(set.Conditions, p.Written.Conditions[i])
		}
	}
	return New(set)
}
