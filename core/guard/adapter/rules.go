package adapter

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/internal/attrpath"
)

// rule is an enabled rule, with what its condition reads.
type rule struct {
	policy *authz.Policy
	def    *authz.Rule
	// reads are its paths in order, with those inside named conditions, any and all.
	reads []attrpath.Path
	// asks are the paths of which it asks whether they are defined.
	asks []attrpath.Path
}

// policySummary is what Verify needs of an engine's policy.
type policySummary struct {
	rules []*rule
	// declaresTypes says that a schema lists the resource types.
	declaresTypes bool
}

// policyOf goes through an engine's rules once, however many routes ask.
func (t *Table) policyOf(engine *authz.Engine) policySummary {
	summary, done := t.policies[engine]
	if done {
		return summary
	}
	set := engine.Policy()
	summary.declaresTypes = set.Schema != nil && set.Schema.Resources != nil
	for policy, def := range set.Inlined().Rules() {
		if !def.Disabled {
			summary.rules = append(summary.rules, newRule(policy, def))
		}
	}
	if t.policies == nil {
		t.policies = map[*authz.Engine]policySummary{}
	}
	t.policies[engine] = summary
	return summary
}

func (t *Table) rulesOf(engine *authz.Engine) []*rule { return t.policyOf(engine).rules }

func newRule(policy *authz.Policy, def *authz.Rule) *rule {
	r := &rule{policy: policy, def: def}
	var elements []string
	for leaf := range def.Condition.DeepLeaves() {
		ref, _ := leaf.Value.(cond.Ref)
		paths := parsePaths(leaf.Field, string(ref))
		r.reads = append(r.reads, paths...)
		if leaf.Op.IsQuantifier() {
			elements = append(elements, leaf.Field+".0")
		}
		// Asking about a key of an element does not cope with a list that is missing.
		isOfElement := slices.ContainsFunc(elements, func(element string) bool { return strings.HasPrefix(leaf.Field, element) })
		if !isOfElement && (leaf.Op == cond.OpDefined || leaf.Op == cond.OpNotDefined) {
			r.asks = append(r.asks, paths...)
		}
	}
	return r
}

// parsePaths leaves out the empty text of a call or a literal.
func parsePaths(texts ...string) []attrpath.Path {
	var paths []attrpath.Path
	for _, text := range texts {
		if path, err := attrpath.Parse(text); err == nil {
			paths = append(paths, path)
		}
	}
	return paths
}

func (r *rule) covers(route guard.Route) bool {
	return slices.ContainsFunc(route.Actions, func(action string) bool {
		return r.def.Covers(action, route.Resource) && r.policy.Targets.Covers(action, route.Resource)
	})
}
