package adapter

import (
	"fmt"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/internal/attrpath"
)

// checkLoader reports each rule of the route's actions that reads what the route does not load.
func (t *Table) checkLoader(spec guard.Spec) {
	route := spec.Route
	if spec.Load || spec.NoLoad || route.List || route.Create {
		return
	}
	for _, r := range t.rulesOf(spec.Engine) {
		missing := r.firstUnloaded(spec.ID)
		if missing == "" || !r.covers(route) {
			continue
		}
		message := fmt.Sprintf("rule %q in policy %q reads %s, and the route has no loader; add guard.Load, guard.Create or, for a list, guard.List; or declare guard.NoLoad",
			r.def.ID, r.policy.ID, missing)
		t.Report(guard.NeedsLoader, route.Method, route.Pattern, message)
	}
}

// firstUnloaded returns the first path that the rule reads and that only a loader supplies,
// or else the id if the route has none, or "".
func (r *rule) firstUnloaded(routeHasID bool) string {
	missing := ""
	for _, path := range r.reads {
		if path.Root == attrpath.ResourceAttrs || path.Root == attrpath.ResourceTenant {
			return path.String()
		}
		if path.Root == attrpath.ResourceID && !routeHasID {
			missing = path.String()
		}
	}
	return missing
}
