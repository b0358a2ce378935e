package native

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/server/internal/api"
)

// An explanation and a filter grow with the policy as well as with the request,
// and the engine cannot be stopped while it builds one. So they are weighed
// first. The weights are bytes of memory, for the result and its JSON together.
const (
	traceWeight      = 1500 // a rule or a comparison in an explanation
	comparisonWeight = 500  // a comparison in a filter
	valueWeight      = 200  // a value, or an element of a list
	byteWeight       = 16   // a byte of text
)

// policyWeights are the weights of the rules of one version of the policy.
type policyWeights struct {
	// byAction has the rules that name an action in full, and byPattern the others.
	byAction  map[string][]*ruleWeight
	byPattern []*ruleWeight
	// allTraces is the weight of explaining every rule.
	allTraces int64
	// inherits gives the roles that each role inherits directly.
	inherits map[string][]string
}

type ruleWeight struct {
	// scope is the rule's own, and targets is its policy's.
	scope, targets authz.Targets
	tenants        []string
	// trace is the rule's weight in an explanation.
	trace int64
	// formula is its weight in a filter, without the values that it copies from
	// the request. copies has the path of each of those, split into keys.
	formula int64
	copies  [][]string
	// readsTenant says that its condition may differ from one tenant to the next.
	readsTenant bool
}

func weighPolicy(set authz.PolicySet) policyWeights {
	weights := policyWeights{byAction: map[string][]*ruleWeight{}, inherits: map[string][]string{}}
	for _, role := range set.Roles {
		weights.inherits[role.Name] = role.Inherits
	}
	for policy, rule := range set.Rules() {
		weight := weighRule(policy, rule)
		weights.allTraces += weight.trace
		if slices.ContainsFunc(rule.Actions, func(action string) bool { return strings.Contains(action, "*") }) {
			weights.byPattern = append(weights.byPattern, weight)
			continue
		}
		for _, action := range rule.Actions {
			weights.byAction[action] = append(weights.byAction[action], weight)
		}
	}
	return weights
}

func weighRule(policy *authz.Policy, rule *authz.Rule) *ruleWeight {
	weight := &ruleWeight{
		scope:   authz.Targets{Actions: rule.Actions, Resources: rule.Resources, Roles: rule.Roles},
		targets: policy.Targets,
		tenants: rule.Tenants,
		trace:   traceWeight + byteWeight*int64(len(rule.ID)+len(rule.Description)),
	}
	for leaf := range rule.Condition.Leaves() {
		literal := weighValue(leaf.Value)
		weight.trace += traceWeight + literal

		other, _ := leaf.Value.(cond.Ref)
		isKnown := !isOpen(leaf.Field) && !isOpen(string(other))
		if isKnown || rule.Disabled {
			continue // it leaves nothing in a filter
		}
		if leaf.Field == "tenant" || other == "tenant" {
			weight.readsTenant = true
		}
		weight.formula += comparisonWeight + literal
		for _, path := range []string{leaf.Field, string(other)} {
			if keys, err := cond.SplitPath(path); err == nil && !strings.HasPrefix(path, "resource.") {
				weight.copies = append(weight.copies, keys)
			}
		}
	}
	return weight
}

// isOpen reports whether a filter may leave the value at path unknown.
func isOpen(path string) bool { return strings.HasPrefix(path, "resource") || path == "tenant" }

// rulesFor returns the rules that may be for an action.
func (p policyWeights) rulesFor(action string) []*ruleWeight {
	return slices.Concat(p.byAction[action], p.byPattern)
}

// reserveExplanation claims the memory for explaining req.
func (p policyWeights) reserveExplanation(c *api.Call, req *authz.Request, allRules bool) error {
	// Stored values were not weighed with the body, and each is written out before it is cut short.
	weight := weighValue(req.Subject.Attrs) + weighValue(req.Resource.Attrs)
	if allRules {
		return c.Reserve(weight + p.allTraces)
	}
	for _, rule := range p.rulesFor(req.Action) {
		weight += rule.trace
	}
	return c.Reserve(weight)
}

// weighValue knows the types that JSON and files decode to. A Go value from an
// app's own directory counts as one value.
func weighValue(value any) int64 {
	weight := int64(valueWeight)
	switch value := value.(type) {
	case string:
		return weighText(value)
	case json.Number:
		return weighText(string(value))
	case []any:
		for _, element := range value {
			weight += weighValue(element)
		}
	case authz.Attrs:
		for key, member := range value {
			weight += weighText(key) + weighValue(member)
		}
	}
	return weight
}

func weighText(text string) int64 { return valueWeight + byteWeight*int64(len(text)) }
