package policytest

import (
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/internal/spelling"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// checkNames looks for misspellings, with which an expected denial would prove nothing.
func (r *runner) checkNames(suite *Suite, funcs []string) {
	for _, name := range suite.funcs {
		if !slices.Contains(funcs, name.text) {
			r.problem(name.pos, "the policy calls no Go condition %q%s", name.text, suggest.Hint(name.text, funcs))
		}
	}
	r.checkAmong(suite.roles, "role", r.engine.Roles(), false)
	r.checkAmong(suite.types, "resource type", r.engine.ResourceTypes(), r.typed)
	actions := r.engine.Actions("")
	for _, t := range suite.tests {
		r.checkAmong(t.actions, "action", actions, r.typed)
	}
}

// checkAmong lets a name pass that is near no known one, unless the list is
// closed: what happens to unknown names is worth testing.
func (r *runner) checkAmong(names []word, what string, known []string, closed bool) {
	for _, name := range names {
		if slices.Contains(known, name.text) {
			continue
		}
		if hint := suggest.Hint(name.text, known); closed {
			r.problem(name.pos, "the schema has no %s %q%s", what, name.text, hint)
		} else if hint != "" {
			r.report.Warnings = append(r.report.Warnings, fmt.Sprintf("%s: the policy names no %s %q%s", name.pos, what, name.text, hint))
		}
	}
}

// checkAttributes refuses a misspelling of an attribute in the schema. Any other
// unknown key is a warning, since a fixture may hold more than the policy reads.
func (r *runner) checkAttributes(suite *Suite, policy *spelling.Policy) {
	for _, f := range suite.fixtures {
		for _, doubt := range f.keys.Check(f.knownIn(policy)) {
			if doubt.Misspelt {
				r.problem(doubt.Pos, "%s", doubt.Message)
			} else if !slices.Contains(r.report.Warnings, doubt.String()) {
				r.report.Warnings = append(r.report.Warnings, doubt.String())
			}
		}
	}
}

func (f fixture) knownIn(policy *spelling.Policy) *spelling.Attributes {
	switch f.part {
	case subjectAttrs:
		return policy.Subject
	case resourceAttrs:
		return policy.Resource(f.resourceType)
	case envAttrs:
		return policy.Env
	default:
		return policy.Related
	}
}
