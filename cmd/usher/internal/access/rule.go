package access

import (
	"iter"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// Rule is a rule with the policy that it is in.
type Rule struct {
	*authz.Rule
	Policy *authz.Policy
	// Written is the rule's condition with its calls of named conditions, for messages.
	Written *cond.Cond

	// number is the rule's place in [Policy.Rules].
	number int
	// firstInPolicy is the number of the first rule of the same policy.
	firstInPolicy int
}

// FieldsOnly reports whether the rule has no say on the action itself.
func (r Rule) FieldsOnly() bool {
	grants := slices.ContainsFunc(r.Fields, func(glob string) bool { return !strings.HasPrefix(glob, "!") })
	return r.Fields != nil && (r.Effect == authz.EffectDeny || !grants)
}

// inTenants returns the rule's tenants as a condition.
func (r Rule) inTenants() cond.Cond {
	if r.Tenants == nil {
		return cond.Cond{}
	}
	var tenants []any
	for _, tenant := range slices.Sorted(slices.Values(r.Tenants)) {
		tenants = append(tenants, tenant)
	}
	return cond.In("tenant", tenants)
}

// byPolicy splits rules, which are in order, into those of each policy.
func byPolicy(rules []Rule) iter.Seq[[]Rule] {
	return func(yield func([]Rule) bool) {
		for start := 0; start < len(rules); {
			end := start + 1
			for end < len(rules) && rules[end].Policy == rules[start].Policy {
				end++
			}
			if !yield(rules[start:end]) {
				return
			}
			start = end
		}
	}
}
