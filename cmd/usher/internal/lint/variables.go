package lint

import (
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/core/cond"
)

// pathIn returns a path from [cond.Cond.DeepLeaves] as the rule spells it: s.level for
// resource.shares.0.level. A fix with the index in it would test only the first element.
func pathIn(rule access.Rule, path string) string {
	written := leavesWithVariables(rule.Condition)
	for i, leaf := range slices.Collect(rule.Condition.DeepLeaves()) {
		side := slices.Index(logic.Paths(leaf), path)
		if side >= 0 {
			return logic.Paths(written[i])[side]
		}
	}
	return path
}

// leafIn is pathIn for both sides of a comparison.
func leafIn(rule access.Rule, leaf cond.Cond) cond.Cond {
	leaf.Field = pathIn(rule, leaf.Field)
	if ref, ok := leaf.Value.(cond.Ref); ok {
		leaf.Value = cond.Ref(pathIn(rule, string(ref)))
	}
	return leaf
}

// leavesWithVariables returns the leaves of [cond.Cond.DeepLeaves], in its order.
func leavesWithVariables(c cond.Cond) []cond.Cond {
	var leaves []cond.Cond
	for leaf := range c.Leaves() {
		leaves = append(leaves, leaf)
		if leaf.Op.IsQuantifier() {
			leaves = append(leaves, leavesWithVariables(leaf.Of[0])...)
		}
	}
	return leaves
}
