package authz

import (
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/value"
)

func (x *explainer) traceCondition(n *condition.Node) CondTrace { return x.traceWith(n, nil) }

// traceWith takes the variables of the quantifiers around n, or nil if there are none.
func (x *explainer) traceWith(n *condition.Node, vars *condition.Variables) CondTrace {
	evaluator := x.evaluator(x.kept[x.reading])
	outcome := evaluator.EvaluateWith(n, vars)
	trace := CondTrace{Op: n.Source.Op, Name: n.Source.Name, Result: Outcome(outcome.Truth.String())}
	if n.IsGroup() {
		for i := range n.Members {
			trace.Of = append(trace.Of, x.traceWith(&n.Members[i], vars))
		}
		return trace
	}
	trace.Text = n.Source.String()
	if n.IsQuantifier() && x.traceElements(&trace, n, vars) {
		return trace
	}
	if err := outcome.Err(); err != nil {
		trace.Error = err.Error()
	}
	field, other := n.Sides()
	for _, side := range []*condition.Operand{field, other} {
		if side.IsPath() && !x.hideValues {
			held := evaluator.ReadWith(side, vars)
			trace.Values = append(trace.Values, PathValue{Path: vars.PathOf(side), Value: describe(&held)})
		}
	}
	return trace
}

// traceElements adds to the trace of a quantifier its body for the elements that came out
// as it did: the first one if one is enough, and otherwise the first few. It reports false
// if there is no list to go through.
func (x *explainer) traceElements(trace *CondTrace, n *condition.Node, vars *condition.Variables) bool {
	if vars == nil {
		vars = new(condition.Variables)
	}
	evaluator := x.evaluator(x.kept[x.reading])
	length, _, isList := evaluator.Open(n, vars)
	if !isList {
		return false
	}
	list := vars.PathOf(&n.Left)
	if !x.hideValues {
		trace.Values = []PathValue{{Path: list + ".length", Value: strconv.Itoa(length)}}
	}
	const few = 3
	shown := 1
	needsEveryElement := value.TruthOf(n.Kind == condition.AllElements)
	if string(trace.Result) == needsEveryElement.String() {
		shown = few
	}
	for i := 0; i < length && len(trace.Of) < shown; i++ {
		vars.MoveTo(n, i)
		if evaluator.EvaluateWith(n.Body(), vars).Truth.String() == string(trace.Result) {
			element := x.traceWith(n.Body(), vars)
			element.Element = list + "." + strconv.Itoa(i)
			trace.Of = append(trace.Of, element)
		}
	}
	return true
}

// needsCondition names the smallest part of a condition that had to hold and did not, and
// the named condition that it belongs to.
func (x *explainer) needsCondition(n *condition.Node, trace CondTrace) string {
	needs := "needs "
	for {
		if call, isNamed := x.set.callOf(n.Source); isNamed {
			needs = "needs " + call.String() + ", and so "
		}
		needsEveryMember := n.IsGroup() && !n.Negated && (n.Kind == condition.All || len(n.Members) == 1)
		if !needsEveryMember {
			break
		}
		// The first member that came out as the group did is to blame.
		i := slices.IndexFunc(trace.Of, func(member CondTrace) bool { return member.Result == trace.Result })
		n = &n.Members[i]
		trace = trace.Of[i]
	}
	details := []string{needs + x.withCalls(n.Source).String()}
	trace.eachLeaf(func(leaf CondTrace) {
		detail := leaf.detail()
		if detail != "" && !slices.Contains(details, detail) {
			details = append(details, detail)
		}
	})
	return strings.Join(details, "; ")
}

// withCalls writes the named conditions inside c as their calls again.
func (x *explainer) withCalls(c cond.Cond) cond.Cond {
	c.Of = slices.Clone(c.Of)
	for i, member := range c.Of {
		call, isNamed := x.set.callOf(member)
		if isNamed {
			c.Of[i] = call
		} else {
			c.Of[i] = x.withCalls(member)
		}
	}
	return c
}

func (t CondTrace) eachLeaf(visit func(CondTrace)) {
	if !t.Op.IsGroup() {
		visit(t)
	}
	for _, member := range t.Of {
		member.eachLeaf(visit)
	}
}
