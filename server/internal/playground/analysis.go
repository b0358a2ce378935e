package playground

import (
	"errors"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// analysisBudget is what the filter, and the grid as a whole, may each cost.
const analysisBudget = 3_000_000

var errTooInvolved = errors.New("these rules are too involved to analyse here; usher matrix and usher filter have no such limit")

// analysisCost estimates the work of one Access or of one tenant's Filter: the
// size of the formula, times how deeply allows and denies may nest in it. known
// is the size of req. A filter copies its values into each comparison, and the ids in its
// roles into each rule.
func analysisCost(set authz.PolicySet, req authz.Request, known, longestList int) int64 {
	ruleSize := 20
	if req.Subject.ResourceRoles != nil {
		ruleSize += known
	}
	w := newWeight(set, longestList)
	rules, depth := 0, 0
	for _, policy := range set.Policies {
		count := map[authz.Effect]int{}
		for _, rule := range policy.Rules {
			if rule.Covers(req.Action, req.Resource.Type) {
				count[rule.Effect]++
				w.addCondition(rule.Condition)
			}
		}
		allows, denies := count[authz.EffectAllow], count[authz.EffectDeny]
		rules += allows + denies
		if policy.Algorithm == authz.OnlyOneApplicable {
			depth += allows + denies
		} else {
			depth += min(2*min(allows, denies)+1, allows+denies)
		}
	}
	repeats := max(1, w.steps/max(1, w.conditions))
	return int64(depth) * (int64(rules*ruleSize) + int64(repeats)*int64(w.literals) + int64(w.steps)*int64(known))
}

func filterCost(set authz.PolicySet, req authz.Request, longestList int) int64 {
	cost := analysisCost(set, req, sizeOfRequest(req), longestList)
	held := assignments(req.Subject)
	if req.Tenant == "" {
		cost *= int64(len(held) + 2) // once for each of the subject's tenants, the others, and none
	}
	if slices.ContainsFunc(held, func(role authz.ResourceRole) bool { return strings.HasPrefix(role.Name, "custom:") }) {
		cost *= 2 // once for each reading
	}
	return cost
}
