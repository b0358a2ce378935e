package policytest

import (
	"cmp"
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// define gives the engine one suite's custom roles, in place of the last suite's.
func (r *runner) define(definitions []definition) error {
	list := make([]authz.CustomRole, len(definitions))
	for i, d := range definitions {
		list[i] = d.CustomRole
		for _, problem := range document.ProblemsOf(r.engine.ValidateCustomRole(d.CustomRole)) {
			r.problem(d.pos, "custom role %q: %s", d.Name, problem.Message)
		}
	}
	return r.engine.ReplaceCustomRoles(list)
}

// checkHeldNames refuses misspellings in what subjects hold. Each would leave its subject
// with fewer rights, so that every expected denial would pass.
func (r *runner) checkHeldNames(suite *Suite, set authz.PolicySet) {
	r.refuseNearMisses(suite.held.roles, "role", r.engine.Roles())
	r.checkCustomRoles(suite, set)
	r.checkScopes(suite, set)

	types := slices.Concat(r.engine.ResourceTypes(), texts(suite.types))
	for child, parents := range set.Parents {
		types = slices.AppendSeq(append(types, child), maps.Keys(parents))
	}
	for _, name := range suite.held.types {
		if !slices.Contains(types, name.text) {
			hint := cmp.Or(suggest.Hint(name.text, types), "; if other resources lie in it, say so in the policy's parents")
			r.problem(name.pos, "neither the policy nor this file has a resource of type %q%s", name.text, hint)
		}
	}
}

// refuseNearMisses lets a name pass that is near no known one: what happens to unknown
// names is worth testing.
func (r *runner) refuseNearMisses(names []word, what string, known []string) {
	for _, name := range names {
		hint := suggest.Hint(name.text, known)
		if hint != "" && !slices.Contains(known, name.text) {
			r.problem(name.pos, "the policy has no %s %q%s", what, name.text, hint)
		}
	}
}

func (r *runner) checkCustomRoles(suite *Suite, set authz.PolicySet) {
	offersBases := slices.ContainsFunc(set.Roles, func(role authz.RoleDef) bool { return role.Customizable })
	defined := map[string][]string{}
	for _, d := range suite.customRoles {
		defined[d.Tenant] = append(defined[d.Tenant], d.Name)
	}
	for _, held := range suite.held.customRoles {
		name := held.role
		switch {
		case slices.Contains(defined[held.tenant], name.text):
		case !offersBases: // then it is an ordinary role
			r.checkAmong([]word{name}, "role", r.engine.Roles(), false)
		case held.tenant == "":
			r.problem(name.pos, "custom role %q needs the tenant that defines it", name.text)
		default:
			r.problem(name.pos, "customRoles has no %q in tenant %q%s", name.text, held.tenant, suggest.Hint(name.text, defined[held.tenant]))
		}
	}
}

func (r *runner) checkScopes(suite *Suite, set authz.PolicySet) {
	if set.Scopes != nil {
		names := slices.Sorted(maps.Keys(set.Scopes))
		for _, scope := range suite.held.scopes {
			if !slices.Contains(names, scope.text) {
				r.problem(scope.pos, "the policy has no scope %q%s", scope.text, suggest.Hint(scope.text, names))
			}
		}
		return
	}
	actions := r.engine.Actions("")
	for _, t := range suite.tests {
		actions = append(actions, texts(t.actions)...)
		for _, list := range t.allow {
			for _, action := range list {
				actions = append(actions, action.text)
			}
		}
	}
	for _, scope := range suite.held.scopes {
		if !slices.ContainsFunc(actions, func(action string) bool { return pattern.UncheckedMatches(scope.text, action) }) {
			r.problem(scope.pos, "the scope %q covers no action that the policy or a test names%s", scope.text, suggest.Hint(scope.text, actions))
		}
	}
}
