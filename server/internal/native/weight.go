package native

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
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
	// trace is the rule's weight in an explanation, with that of its condition.
	trace    int64
	disabled bool
	when     *conditionWeight
}

func weighPolicy(set authz.PolicySet) policyWeights {
	weights := policyWeights{byAction: map[string][]*ruleWeight{}, inherits: map[string][]string{}}
	for _, role := range set.Roles {
		weights.inherits[role.Name] = role.Inherits
	}
	conditions := weighConditions(set)
	for policy, rule := range set.Rules() {
		weight := weighRule(policy, rule, conditions[0])
		conditions = conditions[1:]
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

// weighConditions returns a weight for each rule, in order. Rules that are written alike
// share one, since a short call may stand for a large named condition.
func weighConditions(set authz.PolicySet) []*conditionWeight {
	var written []string
	for _, rule := range set.Rules() {
		written = append(written, rule.Condition.String())
	}
	var weights []*conditionWeight
	byText := map[string]*conditionWeight{}
	for _, rule := range set.Inlined().Rules() {
		text := written[len(weights)]
		if byText[text] == nil {
			byText[text] = weighCondition(rule.Condition)
		}
		weights = append(weights, byText[text])
	}
	return weights
}

func weighRule(policy *authz.Policy, rule *authz.Rule, when *conditionWeight) *ruleWeight {
	return &ruleWeight{
		scope:    authz.Targets{Actions: rule.Actions, Resources: rule.Resources, Roles: rule.Roles},
		targets:  policy.Targets,
		tenants:  rule.Tenants,
		trace:    traceWeight + byteWeight*int64(len(rule.ID)+len(rule.Description)) + when.trace,
		disabled: rule.Disabled,
		when:     when,
	}
}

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
	case []authz.Role:
		for _, role := range value {
			weight += weighText(role.Name)
		}
	case authz.Attrs:
		for key, member := range value {
			weight += weighText(key) + weighValue(member)
		}
	}
	return weight
}

func weighText(text string) int64 { return valueWeight + byteWeight*int64(len(text)) }
