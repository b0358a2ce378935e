package adapter

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// Table collects an app's routes, and finds the problems that are the same on
// every stack. The zero Table is empty and ready.
type Table struct {
	routes   []guard.Route
	problems []guard.Problem
	policies map[*authz.Engine]policySummary
}

// Stop is a guard that runs before a route's handler.
type Stop struct {
	Gate *guard.Gate
	// HasParam reports whether a parameter is set when the guard runs. Nil means that
	// there is no telling.
	HasParam func(name string) bool
	// Inherited says that the guard is a group's, which [guard.Config.StrictVerify] does
	// not take for the route's own.
	Inherited bool
}

// Add records a route with its guards, and checks them. With none it is unguarded.
//
// Give it a RequirePath guard for each route that the guard runs before, as you would a
// group's guard.
func (t *Table) Add(method, pattern string, stops ...Stop) {
	if len(stops) == 0 {
		t.Reject(guard.Unguarded, method, pattern, "it has no guard; add Require, or declare it Public")
		return
	}
	if lacksOwnGuard(stops) {
		t.Report(guard.Unguarded, method, pattern, "it has only the guard of its group; add a Require of its own, or Public if that guard is enough")
	}
	public := true
	for _, stop := range stops {
		spec := stop.Gate.Spec()
		if spec.Route.Public {
			continue // Public lifts no other guard
		}
		public = false
		spec.Route.Method = method
		spec.Route.Pattern = pattern
		if spec.Route.ByPath {
			spec.Route = askedByPath(spec.Route)
		}
		t.routes = append(t.routes, spec.Route)
		t.check(spec, stop.HasParam)
	}
	if public {
		t.routes = append(t.routes, guard.Route{Method: method, Pattern: pattern, Public: true})
	}
}

// lacksOwnGuard reports whether a route fails [guard.Config.StrictVerify]. A guard of
// RequirePath asks about each route by itself, so it counts as the route's own.
func lacksOwnGuard(stops []Stop) bool {
	isOwn := func(stop Stop) bool { return !stop.Inherited || stop.Gate.Spec().Route.ByPath }
	isStrict := func(stop Stop) bool { return stop.Gate.Spec().Strict }
	return !slices.ContainsFunc(stops, isOwn) && slices.ContainsFunc(stops, isStrict)
}

// Reject records a route that cannot count as guarded, and why.
func (t *Table) Reject(kind guard.ProblemKind, method, pattern, message string) {
	t.routes = append(t.routes, guard.Route{Method: method, Pattern: pattern})
	t.Report(kind, method, pattern, message)
}

// Report records a problem, and no route.
func (t *Table) Report(kind guard.ProblemKind, method, pattern, message string) {
	t.problems = append(t.problems, guard.Problem{Kind: kind, Method: method, Pattern: pattern, Message: message})
}

// Routes returns the rows, sorted by pattern and method.
func (t *Table) Routes() []guard.Route {
	return slices.SortedStableFunc(slices.Values(t.routes), func(a, b guard.Route) int {
		return cmp.Or(cmp.Compare(a.Pattern, b.Pattern), cmp.Compare(a.Method, b.Method))
	})
}

// Err returns the problems as a [*guard.VerifyError], or nil if there are none.
func (t *Table) Err() error {
	if len(t.problems) == 0 {
		return nil
	}
	sorted := slices.SortedFunc(slices.Values(t.problems), func(a, b guard.Problem) int {
		return cmp.Or(cmp.Compare(a.Pattern, b.Pattern), cmp.Compare(a.Method, b.Method), cmp.Compare(a.Message, b.Message))
	})
	// Several guards of one route can have the same problem.
	return &guard.VerifyError{Problems: slices.Compact(sorted)}
}

// SameFunc reports whether two functions have the same code. All values of one
// method do, which lets an adapter know its own guards without calling anything else.
func SameFunc[F any](a, b F) bool {
	return reflect.ValueOf(a).Pointer() == reflect.ValueOf(b).Pointer()
}

// check reports what keeps one guard of a route from working.
func (t *Table) check(spec guard.Spec, hasParam func(string) bool) {
	route := spec.Route
	report := func(kind guard.ProblemKind, format string, args ...any) {
		t.Report(kind, route.Method, route.Pattern, fmt.Sprintf(format, args...))
	}
	for _, name := range spec.Params {
		if hasParam != nil && !hasParam(name) {
			report(guard.MissingParam, "its guard reads the parameter %q, which is not there when the guard runs", name)
		}
	}
	t.checkInputs(spec)
	t.checkLoader(spec)
	if route.ByPath {
		t.checkPath(spec)
		return
	}
	for _, action := range route.Actions {
		if err := spec.Engine.Knows(action, route.Resource); err != nil {
			report(guard.UnknownAction, "%v", err)
		}
	}
	t.checkParents(spec)
}
