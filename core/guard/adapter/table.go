package adapter

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/internal/attrpath"
)

// Table collects an app's routes, and finds the problems that are the same on
// every stack. The zero Table is empty and ready.
type Table struct {
	routes   []guard.Route
	problems []guard.Problem
	readers  map[*authz.Engine][]reader
	inputs   map[*authz.Engine][]input
}

// Stop is a guard that runs before a route's handler.
type Stop struct {
	Gate *guard.Gate
	// HasParam reports whether a parameter is set when the guard runs. Nil means that
	// there is no telling.
	HasParam func(name string) bool
}

// Add records a route with its guards, and checks them. With none it is unguarded.
func (t *Table) Add(method, pattern string, stops ...Stop) {
	route := guard.Route{Method: method, Pattern: pattern}
	if len(stops) == 0 {
		t.Reject(guard.Unguarded, method, pattern, "it has no guard; add Require, or declare it Public")
		return
	}
	rows := len(t.routes)
	for _, stop := range stops {
		if spec := stop.Gate.Spec(); !spec.Route.Public {
			spec.Route.Method, spec.Route.Pattern = method, pattern
			t.routes = append(t.routes, spec.Route)
			t.check(spec, stop.HasParam)
		}
	}
	if route.Public = len(t.routes) == rows; route.Public {
		t.routes = append(t.routes, route)
	}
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
	return &guard.VerifyError{Problems: slices.Compact(slices.SortedFunc(slices.Values(t.problems), func(a, b guard.Problem) int {
		return cmp.Or(cmp.Compare(a.Pattern, b.Pattern), cmp.Compare(a.Method, b.Method), cmp.Compare(a.Message, b.Message))
	}))}
}

// SameFunc reports whether two functions have the same code. All values of one
// method do, which lets an adapter know its own guards without calling anything else.
func SameFunc[F any](a, b F) bool {
	return reflect.ValueOf(a).Pointer() == reflect.ValueOf(b).Pointer()
}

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
	for _, action := range route.Actions {
		if err := spec.Engine.Knows(action, route.Resource); err != nil {
			report(guard.UnknownAction, "%v", err)
		}
	}
	t.checkInputs(spec)
	if spec.Load || spec.NoLoad || route.List {
		return
	}
	for _, r := range t.readersOf(spec.Engine) {
		path := r.loaded
		if path == "" && !spec.ID {
			path = r.id
		}
		covers := func(action string) bool {
			return r.rule.Covers(action, route.Resource) && r.policy.Targets.Covers(action, route.Resource)
		}
		if path != "" && slices.ContainsFunc(route.Actions, covers) {
			report(guard.NeedsLoader, "rule %q in policy %q reads %s, and the route has no loader; add guard.Load, or declare guard.NoLoad",
				r.rule.ID, r.policy.ID, path)
		}
	}
}

// reader is an enabled rule that reads the resource.
type reader struct {
	policy *authz.Policy
	rule   *authz.Rule
	// loaded is its first path that only a loader supplies, and id its path to the id.
	loaded, id string
}

func (t *Table) readersOf(engine *authz.Engine) []reader {
	readers, done := t.readers[engine]
	if done {
		return readers
	}
	for policy, rule := range engine.Policy().Rules() {
		r := reader{policy: policy, rule: rule}
		for leaf := range rule.Condition.Leaves() {
			ref, _ := leaf.Value.(cond.Ref)
			r.note(leaf.Field)
			r.note(string(ref))
		}
		if !rule.Disabled && r.loaded+r.id != "" {
			readers = append(readers, r)
		}
	}
	if t.readers == nil {
		t.readers = map[*authz.Engine][]reader{}
	}
	t.readers[engine] = readers
	return readers
}

func (r *reader) note(text string) {
	path, _ := attrpath.Parse(text) // the empty text of a call or a literal has no root
	switch path.Root {
	case attrpath.ResourceAttrs, attrpath.ResourceTenant:
		r.loaded = cmp.Or(r.loaded, text)
	case attrpath.ResourceID:
		r.id = text
	default:
	}
}
