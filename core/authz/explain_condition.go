package authz

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/condition"
)

func (x *explainer) traceCondition(n *condition.Node) CondTrace {
	evaluator := x.evaluator(x.outcomes)
	outcome := evaluator.Evaluate(n)
	trace := CondTrace{Op: n.Source.Op, Name: n.Source.Name, Result: Outcome(outcome.Truth.String())}
	if n.IsGroup() {
		for i := range n.Members {
			trace.Of = append(trace.Of, x.traceCondition(&n.Members[i]))
		}
		return trace
	}
	trace.Text = n.Source.String()
	if err := outcome.Err(); err != nil {
		trace.Error = err.Error()
	}
	field, other := n.Sides()
	for _, side := range []*condition.Operand{field, other} {
		if side.IsPath() && !x.hideValues {
			held := x.read(side)
			trace.Values = append(trace.Values, PathValue{Path: side.Path, Value: describe(&held)})
		}
	}
	return trace
}

// needsCondition names the smallest part of a condition that had to hold and did not.
func needsCondition(n *condition.Node, trace CondTrace) string {
	for n.IsGroup() && !n.Negated && (n.Kind == condition.All || len(n.Members) == 1) {
		// Every member had to hold, so the first that came out as the group did is to blame.
		i := slices.IndexFunc(trace.Of, func(member CondTrace) bool { return member.Result == trace.Result })
		n = &n.Members[i]
		trace = trace.Of[i]
	}
	details := []string{"needs " + n.Source.String()}
	trace.eachLeaf(func(leaf CondTrace) {
		detail := leaf.detail()
		if detail != "" && !slices.Contains(details, detail) {
			details = append(details, detail)
		}
	})
	return strings.Join(details, "; ")
}

func (t CondTrace) eachLeaf(visit func(CondTrace)) {
	if !t.Op.IsGroup() {
		visit(t)
	}
	for _, member := range t.Of {
		member.eachLeaf(visit)
	}
}
