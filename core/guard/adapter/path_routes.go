package adapter

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/internal/method"
)

// askedByPath fills in what a guard of RequirePath asks for a route. A route whose method
// is empty, or is a framework's own word, takes every method.
func askedByPath(route guard.Route) guard.Route {
	route.Resource = route.Pattern
	route.Actions = method.Standard()
	action := method.Action(route.Method)
	if action != "" {
		route.Actions = []string{action}
	}
	return route
}

// checkPath reports what keeps a policy from working for a route under RequirePath. A route
// that no rule covers is no mistake: a table that people edit may have no row for it yet.
func (t *Table) checkPath(spec guard.Spec) {
	route := spec.Route
	isKnown := func(action string) bool { return spec.Engine.Knows(action, route.Resource) == nil }
	if t.policyOf(spec.Engine).declaresTypes && !slices.ContainsFunc(route.Actions, isKnown) {
		t.Report(guard.UnknownAction, route.Method, route.Pattern,
			"the policy's schema does not declare this path with this method, so it is always refused; give RequirePath an engine without a schema")
	}
	hasParam := strings.Contains(route.Pattern, "/:") || strings.Contains(route.Pattern, "/{")
	for _, r := range t.policyOf(spec.Engine).rules {
		if hasParam && slices.Contains(r.def.Resources, route.Pattern) {
			t.Report(guard.UnknownAction, route.Method, route.Pattern,
				r.name()+" has the route's pattern among its resources, where a parameter is plain text; test resource.type with matches")
		}
		if r.deniesOnlyHead() {
			t.Report(guard.UnknownAction, "", "", r.name()+` denies HEAD, which RequirePath asks as GET; deny GET when env.method == "HEAD"`)
		}
	}
}

func (r *rule) name() string { return fmt.Sprintf("rule %q in policy %q", r.def.ID, r.policy.ID) }

func (r *rule) deniesOnlyHead() bool {
	actions := r.def.Actions
	coversGet := slices.Contains(actions, http.MethodGet) || slices.Contains(actions, "*")
	return r.def.Effect == authz.EffectDeny && slices.Contains(actions, http.MethodHead) && !coversGet
}
