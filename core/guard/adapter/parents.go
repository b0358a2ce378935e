package adapter

import (
	"fmt"
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/parents"
)

// checkParents reports a route that does not fit the parents which the policy gives its type.
func (t *Table) checkParents(spec guard.Spec) {
	route := spec.Route
	report := func(kind guard.ProblemKind, format string, args ...any) {
		t.Report(kind, route.Method, route.Pattern, fmt.Sprintf(format, args...))
	}
	declared := spec.Engine.Parents(route.Resource)
	for _, parentType := range slices.Concat(spec.Nested, spec.Parents) {
		if declared[parentType] == "" {
			report(guard.UnknownParent, "the policy's parents do not say that %q lies in %q", route.Resource, parentType)
		}
	}
	parentType := firstLoadedParent(declared)
	switch {
	case parentType == "", spec.Load, spec.NoLoad, route.List:
	case route.Create:
		if spec.Parents == nil {
			report(guard.NeedsLoader, "a new %q lies in a %q, which the route does not load; add guard.Parent", route.Resource, parentType)
		}
	case t.asksForRole(spec):
		report(guard.NeedsLoader, "a role on a %q counts by the attribute %q, and the route has no loader; add guard.Load or, for a list, guard.List; or declare guard.NoLoad",
			parentType, declared[parentType])
	}
}

// firstLoadedParent returns the first type of parent that an attribute names, rather than
// the resource's id or tenant, or "".
func firstLoadedParent(declared map[string]string) string {
	for _, parentType := range slices.Sorted(maps.Keys(declared)) {
		path, err := parents.PathOf(declared[parentType])
		if err == nil && path.Root == attrpath.ResourceAttrs {
			return parentType
		}
	}
	return ""
}

// asksForRole reports whether some rule of the route is only for those who hold a role.
func (t *Table) asksForRole(spec guard.Spec) bool {
	return slices.ContainsFunc(t.rulesOf(spec.Engine), func(r *rule) bool {
		namesRoles := r.def.Roles != nil || r.policy.Targets.Roles != nil
		return namesRoles && r.covers(spec.Route)
	})
}
