package playground

import (
	"fmt"

	"github.com/usher-authz/usher/core/authz"
)

// The engine cannot be interrupted, so a trial is weighed before it runs. Sizes
// are counted after parsing, since YAML aliases make much out of little text.
const (
	maxFileBytes = 64 << 10
	maxPolicies  = 100
	maxRules     = 500
	maxRoles     = 200
	maxTenants   = 20
	// maxCombinations bounds the engine's index: summed over the rules, the
	// product of the lengths of a rule's lists.
	maxCombinations = 20_000
	// maxConditions counts groups and comparisons, and maxLiterals what they compare:
	// the bytes of paths and values, and the steps of patterns. A named condition counts
	// each time that it is called.
	maxConditions = 1000
	maxLiterals   = 50_000
	// maxSteps counts them again, once for each element that any(…) or all(…) may try.
	maxSteps = 20_000
	// maxScopeActions and maxFields count the entries of all scopes, and of all rules' fields.
	maxScopeActions = 500
	maxFields       = 1000
	// A subject's roles multiply the filter. Attributes multiply each comparison.
	maxRolesHeld    = 20
	maxRequestBytes = 2048
)

func countRules(set authz.PolicySet) (count int) {
	for range set.Rules() {
		count++
	}
	return count
}

func overLimit(what string, limit int) error {
	return fmt.Errorf("the playground takes at most %d %s; the command line has no such limit", limit, what)
}

func weighFile(text string, values int) error {
	switch {
	case len(text) > maxFileBytes:
		return overLimit("bytes in a file", maxFileBytes)
	case values > maxValues:
		return overLimit("keys and values in a file, with its aliases written out", maxValues)
	default:
		return nil
	}
}

func weighPolicy(set authz.PolicySet) error {
	w, named := newWeight(set, 1), newWeight(set, 1)
	for _, def := range set.Conditions {
		named.addCondition(def.Condition)
	}
	scopeActions, fields := 0, 0
	for _, actions := range set.Scopes {
		scopeActions += len(actions)
	}
	tenants := map[string]bool{}
	for _, policy := range set.Policies {
		w.addLists(policy.Targets.Roles, policy.Targets.Actions, policy.Targets.Resources)
	}
	for _, rule := range set.Rules() {
		w.addLists(rule.Roles, rule.Actions, rule.Resources, rule.Tenants)
		w.addCondition(rule.Condition)
		fields += len(rule.Fields)
		for _, tenant := range rule.Tenants {
			tenants[tenant] = true
		}
	}
	for _, measure := range []struct {
		what        string
		size, limit int
	}{
		{"policies", len(set.Policies), maxPolicies},
		{"rules", countRules(set), maxRules},
		{"declared roles", len(set.Roles), maxRoles},
		{"tenants in rules", len(tenants), maxTenants},
		{"combinations of role, action, resource and tenant in rules", w.combinations, maxCombinations},
		{"comparisons and groups, with named conditions written out", max(w.conditions, named.conditions), maxConditions},
		{"bytes of paths, values and patterns in conditions", max(w.literals, named.literals), maxLiterals},
		{stepsText, w.steps, maxSteps},
		{"actions in scopes", scopeActions, maxScopeActions},
		{"fields in rules", fields, maxFields},
	} {
		if measure.size > measure.limit {
			return overLimit(measure.what, measure.limit)
		}
	}
	return nil
}

const stepsText = "comparisons and groups, counting those in any(…) and all(…) once for each element of the longest list"

// weighSteps bounds the work of one decision on lists of this length.
func weighSteps(set authz.PolicySet, longestList int) error {
	w := newWeight(set, longestList)
	for _, rule := range set.Rules() {
		w.addCondition(rule.Condition)
	}
	if w.steps > maxSteps {
		return overLimit(stepsText, maxSteps)
	}
	return nil
}
