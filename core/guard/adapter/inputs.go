package adapter

import (
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/internal/attrpath"
)

// checkInputs reports each env.X and related object that a rule of the route reads,
// and that its guard does not supply.
func (t *Table) checkInputs(spec guard.Spec) {
	route := spec.Route
	for _, r := range t.rulesOf(spec.Engine) {
		for _, path := range r.reads {
			fault := r.faultOn(spec, path)
			if fault != "" && r.covers(route) {
				message := fmt.Sprintf("rule %q in policy %q reads %s, %s", r.def.ID, r.policy.ID, path, fault)
				t.Report(guard.NeedsInput, route.Method, route.Pattern, message)
			}
		}
	}
}

// faultOn says why an input cannot be read on a route and what to do, or "" if all is well.
func (r *rule) faultOn(spec guard.Spec, path attrpath.Path) string {
	isEnv := path.Root == attrpath.Env
	if !isEnv && path.Root != attrpath.Related {
		return ""
	}
	name := path.Keys[0]
	switch {
	case !isEnv && slices.Contains(spec.Withheld, name):
		return fmt.Sprintf("which List or NoLoad has dropped, since the route has no resource to give to its function; "+
			"if the function does not use the resource, add guard.Related(%q, …) after that option, "+
			"and if the object differs between the rows of a list, make it an attribute of the resource", name)
	case r.copesWithout(path):
		return ""
	case isEnv && !slices.Contains(spec.Env, name) && !isDefaultEnv(path.Keys):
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

// copesWithout reports whether the rule allows for an input that is missing.
func (r *rule) copesWithout(input attrpath.Path) bool {
	// An option supplies all that lies below one name, so asking for any of it is enough.
	return r.policy.Lenient || slices.ContainsFunc(r.asks, func(asked attrpath.Path) bool {
		return asked.Root == input.Root && asked.Keys[0] == input.Keys[0]
	})
}
