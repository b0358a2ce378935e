package adapter

import (
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/internal/attrpath"
)

// input is a value that a rule reads from the environment or from a related object.
type input struct {
	policy *authz.Policy
	rule   *authz.Rule
	path   attrpath.Path
	// optional says that the rule copes if the value is missing.
	optional bool
}

// checkInputs reports each env.X and related object that a rule of the route reads,
// and that its guard does not supply.
func (t *Table) checkInputs(spec guard.Spec) {
	route := spec.Route
	for _, in := range t.inputsOf(spec.Engine) {
		fault := in.faultOn(spec)
		if fault != "" && in.covers(route) {
			message := fmt.Sprintf("rule %q in policy %q reads %s, %s", in.rule.ID, in.policy.ID, in.path, fault)
			t.Report(guard.NeedsInput, route.Method, route.Pattern, message)
		}
	}
}

func (in input) covers(route guard.Route) bool {
	return slices.ContainsFunc(route.Actions, func(action string) bool {
		return in.rule.Covers(action, route.Resource) && in.policy.Targets.Covers(action, route.Resource)
	})
}

// faultOn says why the input cannot be read on a route and what to do, or "" if all is well.
func (in input) faultOn(spec guard.Spec) string {
	name := in.path.Keys[0]
	isEnv := in.path.Root == attrpath.Env
	switch {
	case !isEnv && slices.Contains(spec.Withheld, name):
		return fmt.Sprintf("which List or NoLoad has dropped, since the route has no resource to give to its function; "+
			"if the function does not use the resource, add guard.Related(%q, …) after that option, "+
			"and if the object differs between the rows of a list, make it an attribute of the resource", name)
	case in.optional:
		return ""
	case isEnv && !slices.Contains(spec.Env, name) && !isDefaultEnv(in.path.Keys):
		return fmt.Sprintf("which the route does not supply; add guard.Env(%q, …), or ask \"is defined\" first", name)
	case !isEnv && !slices.Contains(spec.Related, name):
		return fmt.Sprintf("which the route does not supply; add guard.Related(%q, …), or ask \"is defined\" first", name)
	default:
		return ""
	}
}

// isDefaultEnv reports whether every guard supplies the keys below env.
func isDefaultEnv(keys []string) bool {
	switch keys[0] {
	case "ip", "userAgent", "method", "now":
		return true
	case "time":
		return len(keys) == 1 || slices.Contains([]string{"hour", "minute", "weekday"}, keys[1])
	default:
		return false
	}
}

// inputsOf returns the inputs of the engine's enabled rules.
func (t *Table) inputsOf(engine *authz.Engine) []input {
	inputs, done := t.inputs[engine]
	if done {
		return inputs
	}
	for policy, rule := range engine.Policy().Rules() {
		if !rule.Disabled {
			inputs = append(inputs, ruleInputs(policy, rule)...)
		}
	}
	if t.inputs == nil {
		t.inputs = map[*authz.Engine][]input{}
	}
	t.inputs[engine] = inputs
	return inputs
}

func ruleInputs(policy *authz.Policy, rule *authz.Rule) []input {
	var read, asked []attrpath.Path
	for leaf := range rule.Condition.Leaves() {
		ref, _ := leaf.Value.(cond.Ref)
		paths := inputPaths(leaf.Field, string(ref))
		read = append(read, paths...)
		if leaf.Op == cond.OpDefined || leaf.Op == cond.OpNotDefined {
			asked = append(asked, paths...)
		}
	}
	var inputs []input
	for _, path := range read {
		// An option supplies all that lies below one name, so asking for any of it is enough.
		isAsked := slices.ContainsFunc(asked, func(other attrpath.Path) bool {
			return other.Root == path.Root && other.Keys[0] == path.Keys[0]
		})
		inputs = append(inputs, input{policy: policy, rule: rule, path: path, optional: policy.Lenient || isAsked})
	}
	return inputs
}

// inputPaths returns those of texts that are paths into the environment or a related object.
func inputPaths(texts ...string) []attrpath.Path {
	var paths []attrpath.Path
	for _, text := range texts {
		path, _ := attrpath.Parse(text) // the empty text of a call or a literal has no root
		if path.Root == attrpath.Env || path.Root == attrpath.Related {
			paths = append(paths, path)
		}
	}
	return paths
}
