package playground

import (
	"fmt"
	"regexp/syntax"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/directory"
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
	// the bytes of paths and values, and the steps of patterns.
	maxConditions = 1000
	maxLiterals   = 50_000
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

type weight struct{ combinations, conditions, literals int }

func weighPolicy(set authz.PolicySet) error {
	var w weight
	tenants := map[string]bool{}
	for _, policy := range set.Policies {
		w.addLists(policy.Targets.Roles, policy.Targets.Actions, policy.Targets.Resources)
	}
	for _, rule := range set.Rules() {
		w.addLists(rule.Roles, rule.Actions, rule.Resources, rule.Tenants)
		w.addCondition(rule.Condition)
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
		{"comparisons and groups", w.conditions, maxConditions},
		{"bytes of paths, values and patterns in conditions", w.literals, maxLiterals},
	} {
		if measure.size > measure.limit {
			return overLimit(measure.what, measure.limit)
		}
	}
	return nil
}

func (w *weight) addLists(lists ...[]string) {
	product := 1
	for _, list := range lists {
		product = min(product, maxCombinations+1) * min(max(len(list), 1), maxCombinations+1) // no overflow
	}
	w.combinations += min(product, maxCombinations+1)
}

func (w *weight) addCondition(c cond.Cond) {
	if c.IsZero() || w.literals > maxLiterals {
		return
	}
	w.conditions++
	w.literals += len(c.Name) + len(c.Field) + weighLiteral(c)
	for _, member := range c.Of {
		w.addCondition(member)
	}
}

func weighLiteral(leaf cond.Cond) int {
	if text, ok := leaf.Value.(string); ok && leaf.Op == cond.OpMatches {
		if pattern, err := syntax.Parse(text, syntax.Perl); err == nil {
			return patternSteps(pattern)
		}
	}
	return len(fmt.Sprint(leaf.Value))
}

// patternSteps estimates the size of a pattern once its repeats are written out.
func patternSteps(pattern *syntax.Regexp) int {
	steps := 1 + len(pattern.Rune)
	for _, part := range pattern.Sub {
		steps += patternSteps(part)
	}
	return steps * max(pattern.Min, pattern.Max, 1)
}

func weighData(file *directory.File) error {
	for _, subject := range file.Subjects() {
		if err := weighRequest(authz.Request{Subject: subject}); err != nil {
			return err
		}
	}
	for _, resource := range file.Resources() {
		if err := weighRequest(authz.Request{Resource: resource}); err != nil {
			return err
		}
	}
	return nil
}

func weighRequest(req authz.Request) error {
	if len(req.Subject.Roles) > maxRolesHeld {
		return overLimit("roles for a subject", maxRolesHeld)
	}
	if sizeOfRequest(req) > maxRequestBytes {
		return overLimit("bytes of names and values in a subject, a resource or a request", maxRequestBytes)
	}
	return nil
}

func sizeOfRequest(req authz.Request) int {
	size := sizeOf([]any{
		req.Subject.ID, req.Subject.Type, req.Subject.Attrs, req.Action, req.Tenant, req.Env, req.Related,
		req.Resource.ID, req.Resource.Type, req.Resource.Tenant, req.Resource.Attrs,
	})
	for _, role := range req.Subject.Roles {
		size += len(role.Name) + len(role.Tenant)
	}
	return size
}

// sizeOf counts no value as less than a word, so it bounds the length of lists too.
func sizeOf(value any) (size int) {
	const word = 8
	switch value := value.(type) {
	case []any:
		for _, member := range value {
			size += sizeOf(member)
		}
	case authz.Attrs:
		for key, member := range value {
			size += len(key) + sizeOf(member)
		}
	default:
		size = len(fmt.Sprint(value))
	}
	return max(size, word)
}

// assignments returns all of a subject's roles. Those across a tenant have no Resource.
func assignments(subject authz.Subject) []authz.ResourceRole {
	var all []authz.ResourceRole
	for _, role := range subject.Roles {
		all = append(all, authz.ResourceRole{Name: role.Name, Tenant: role.Tenant})
	}
	return slices.AppendSeq(all, subject.ResourceRoles.All())
}
