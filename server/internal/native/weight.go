package native

import (
	"encoding/json"
	"fmt"
	"net/http"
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
}

type ruleWeight struct {
	scope   authz.Targets
	tenants []string
	// trace is the rule's weight in an explanation.
	trace int64
	// formula is its weight in a filter, without the values that it copies from
	// the request. copies has the path of each of those, split into keys.
	formula int64
	copies  [][]string
}

func weighPolicy(set authz.PolicySet) policyWeights {
	weights := policyWeights{byAction: map[string][]*ruleWeight{}}
	for _, rule := range set.Rules() {
		weight := weighRule(rule)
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

func weighRule(rule *authz.Rule) *ruleWeight {
	weight := &ruleWeight{
		scope:   authz.Targets{Actions: rule.Actions, Resources: rule.Resources},
		tenants: rule.Tenants,
		trace:   traceWeight + byteWeight*int64(len(rule.ID)+len(rule.Description)),
	}
	for leaf := range rule.Condition.Leaves() {
		literal := weighValue(leaf.Value)
		weight.trace += traceWeight + literal

		other, _ := leaf.Value.(cond.Ref)
		if !isOpen(leaf.Field) && !isOpen(string(other)) {
			continue // the filter knows its result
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
func (p policyWeights) rulesFor(action string) [2][]*ruleWeight {
	return [2][]*ruleWeight{p.byAction[action], p.byPattern}
}

// reserveExplanation claims the memory for explaining req.
func (p policyWeights) reserveExplanation(c *api.Call, req *authz.Request, allRules bool) error {
	// Stored values were not weighed with the body, and each is written out before it is cut short.
	weight := weighValue(req.Subject.Attrs) + weighValue(req.Resource.Attrs)
	if allRules {
		return c.Reserve(weight + p.allTraces)
	}
	for _, rules := range p.rulesFor(req.Action) {
		for _, rule := range rules {
			weight += rule.trace
		}
	}
	return c.Reserve(weight)
}

// reserveFilter claims the memory for req's filter, or refuses one that would not
// fit even alone.
func (p policyWeights) reserveFilter(c *api.Call, req *authz.Request) error {
	limit := 2 * c.Memory.Largest() // the estimate is from above
	tenants := tenantsSpanned(req)
	var weight int64
	for _, rules := range p.rulesFor(req.Action) {
		for _, rule := range rules {
			times := rule.timesIn(req, tenants)
			if times == 0 {
				continue
			}
			weight += times * rule.formula
			for i := 0; i < len(rule.copies) && weight <= limit; i++ {
				weight += times * weighAt(req, rule.copies[i])
			}
		}
	}
	if weight > limit {
		return &api.Error{Status: http.StatusUnprocessableEntity, Message: fmt.Sprintf(
			"The filter could take more than %d MiB to make; name one tenant, or give the subject fewer roles or shorter lists", limit>>20)}
	}
	return c.Reserve(weight)
}

// tenantsSpanned counts the formulas that req's filter is made from: one if it
// names a tenant, or else one for each of the subject's tenants and one for the rest.
func tenantsSpanned(req *authz.Request) int64 {
	if req.Tenant != "" || req.Resource.Tenant != "" {
		return 1
	}
	tenants := map[string]bool{"": true}
	for _, role := range req.Subject.Roles {
		tenants[role.Tenant] = true
	}
	return int64(len(tenants))
}

// timesIn returns in how many of a filter's formulas the rule may be.
func (r *ruleWeight) timesIn(req *authz.Request, formulas int64) int64 {
	switch {
	case r.formula == 0:
		return 0
	case r.tenants != nil && req.Tenant != "" && !slices.Contains(r.tenants, req.Tenant):
		return 0
	case !r.scope.Covers(req.Action, req.Resource.Type):
		return 0
	case r.tenants != nil:
		return min(formulas, int64(len(r.tenants))+1)
	default:
		return formulas
	}
}

// weighAt weighs the value of req that a path leads to.
func weighAt(req *authz.Request, keys []string) int64 {
	var value any = req.Related
	switch keys[0] {
	case "action":
		return weighText(req.Action)
	case "tenant":
		return weighText(req.Tenant) + weighText(req.Resource.Tenant)
	case "env":
		value, keys = req.Env, keys[1:]
	case "subject":
		value, keys = req.Subject.Attrs, keys[1:]
		switch strings.Join(keys, ".") {
		case "id":
			return weighText(req.Subject.ID)
		case "type":
			return weighText(req.Subject.Type)
		case "roles":
			return weighRoles(req.Subject.Roles)
		}
		if len(keys) > 0 && keys[0] == "attrs" {
			keys = keys[1:]
		}
	}
	for _, key := range keys {
		bag, ok := value.(authz.Attrs)
		if !ok {
			break // the whole stands for its part
		}
		value = bag[key]
	}
	return weighValue(value)
}

func weighRoles(roles []authz.Role) (weight int64) {
	for _, role := range roles {
		weight += weighText(role.Name)
	}
	return weight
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
