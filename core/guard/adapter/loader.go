package adapter

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/internal/attrpath"
)

// resourceReader is an enabled rule that reads the resource.
type resourceReader struct {
	policy *authz.Policy
	rule   *authz.Rule
	// loadedPath is the first path that it reads and only a loader supplies.
	loadedPath string
	// idPath is set if it reads the id, which the ID option supplies too.
	idPath string
}

// checkLoader reports each rule of the route's actions that reads what the route does not load.
func (t *Table) checkLoader(spec guard.Spec) {
	route := spec.Route
	if spec.Load || spec.NoLoad || route.List {
		return
	}
	for _, reader := range t.readersOf(spec.Engine) {
		missing := reader.loadedPath
		if missing == "" && !spec.ID {
			missing = reader.idPath
		}
		if missing == "" || !reader.appliesTo(route) {
			continue
		}
		message := fmt.Sprintf("rule %q in policy %q reads %s, and the route has no loader; add guard.Load, or declare guard.NoLoad",
			reader.rule.ID, reader.policy.ID, missing)
		t.Report(guard.NeedsLoader, route.Method, route.Pattern, message)
	}
}

// readersOf goes through an engine's rules once, however many routes ask.
func (t *Table) readersOf(engine *authz.Engine) []resourceReader {
	readers, done := t.readers[engine]
	if done {
		return readers
	}
	for policy, rule := range engine.Policy().Rules() {
		if rule.Disabled {
			continue
		}
		reader := resourceReader{policy: policy, rule: rule}
		for leaf := range rule.Condition.Leaves() {
			reader.note(leaf.Field)
			if ref, ok := leaf.Value.(cond.Ref); ok {
				reader.note(string(ref))
			}
		}
		if reader.loadedPath != "" || reader.idPath != "" {
			readers = append(readers, reader)
		}
	}
	if t.readers == nil {
		t.readers = map[*authz.Engine][]resourceReader{}
	}
	t.readers[engine] = readers
	return readers
}

// note records a path that the rule reads.
func (r *resourceReader) note(text string) {
	path, _ := attrpath.Parse(text) // a call has no path, and its empty text has no root
	switch path.Root {
	case attrpath.ResourceAttrs, attrpath.ResourceTenant:
		r.loadedPath = cmp.Or(r.loadedPath, text)
	case attrpath.ResourceID:
		r.idPath = text
	default:
	}
}

func (r *resourceReader) appliesTo(route guard.Route) bool {
	return slices.ContainsFunc(route.Actions, func(action string) bool {
		return r.rule.Covers(action, route.Resource) && r.policy.Targets.Covers(action, route.Resource)
	})
}
