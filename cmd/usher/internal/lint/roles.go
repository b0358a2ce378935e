package lint

import (
	"fmt"
	"maps"
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/core/authz"
)

// checkRoles finds the declared roles that make no difference to any decision.
func (l *linter) checkRoles() {
	named := map[string]bool{}
	name := func(roles []string) {
		for _, role := range roles {
			named[role] = true
		}
	}
	for _, policy := range l.Set.Policies {
		name(policy.Targets.Roles)
	}
	for _, rule := range l.Set.Rules() {
		name(rule.Roles)
		for leaf := range rule.Condition.DeepLeaves() {
			name(logic.Names(leaf, logic.RolesPath))
			if logic.Reads(leaf, logic.RolesPath) && !logic.AsksForRoles(leaf) {
				named["*"] = true
			}
		}
	}
	if named["*"] {
		return // every role counts
	}
	used := map[string]bool{}
	for role := range named {
		for _, heir := range l.Bringing(role) {
			used[heir] = true
		}
	}
	for i, role := range l.Set.Roles {
		if !used[role.Name] {
			l.report(UnusedRole, item{role: &l.Set.Roles[i]}, fmt.Sprintf("role %q is in no rule, and inherits no role that is", role.Name),
				"name it in a rule, or remove it")
		}
	}
}

// checkBases finds a role that is offered as a base, and has no action to offer.
func (l *linter) checkBases() {
	offered := l.Engine().OfferedActions()
	for i, role := range l.Set.Roles {
		if role.Customizable && len(offered[role.Name]) == 0 {
			l.report(EmptyBase, item{role: &l.Set.Roles[i]},
				fmt.Sprintf("role %q is customizable, and no allow rule gives it an action that a custom role could list", role.Name),
				"name it in the roles of an allow rule, or take customizable away")
		}
	}
}

// checkSubjectRoles finds conditions that look in subject.roles for a role that may be held
// in a way that does not show there.
func (l *linter) checkSubjectRoles() {
	bases, placed := l.Bases(), l.typesInParents()
	for _, rule := range l.Rules {
		if !logic.ReadsInside(rule.Condition, logic.RolesPath) {
			continue
		}
		asked, asksForAny := rolesAskedBy(rule)
		fix := "put the role in the rule's roles, or silence this if only a role across the tenant is meant to count"
		custom := slices.IndexFunc(asked, access.IsCustom)
		if custom >= 0 && bases != nil {
			l.reportRule(SubjectRoles, rule,
				fmt.Sprintf("looks in subject.roles for %q, a name that any tenant may define, and that one of the two readings of a custom role lacks", asked[custom]),
				"declare a role for it, and put that in the rule's roles")
			continue
		}
		wanted := "a role"
		if !asksForAny {
			wanted = fmt.Sprintf("%q", asked[0])
		}
		if slices.ContainsFunc(placed, func(name string) bool { return l.isAbout(rule, name) }) {
			l.reportRule(SubjectRoles, rule, fmt.Sprintf("looks in subject.roles for %s, which is not there when it is held on a resource", wanted), fix)
			continue
		}
		for _, base := range bases {
			i := slices.IndexFunc(asked, func(role string) bool { return slices.Contains(l.Bringing(role), base) })
			if i >= 0 {
				wanted = fmt.Sprintf("%q", asked[i])
			}
			if i >= 0 || asksForAny {
				l.reportRule(SubjectRoles, rule,
					fmt.Sprintf("looks in subject.roles for %s, and a custom role based on %q is there by its own name", wanted, base), fix)
				break
			}
		}
	}
}

// rolesAskedBy returns the roles that the condition names, and whether it reads
// subject.roles for more than that.
func rolesAskedBy(rule access.Rule) (asked []string, asksForAny bool) {
	for leaf := range rule.Condition.DeepLeaves() {
		if logic.AsksForRoles(leaf) {
			asked = append(asked, logic.Names(leaf, logic.RolesPath)...)
		} else if logic.Reads(leaf, logic.RolesPath) {
			asksForAny = true
		}
	}
	return asked, asksForAny
}

// typesInParents returns, sorted, the types that lie in another or that another lies in.
func (l *linter) typesInParents() []string {
	var types []string
	for child, parents := range l.Set.Parents {
		types = slices.AppendSeq(append(types, child), maps.Keys(parents))
	}
	slices.Sort(types)
	return slices.Compact(types)
}

// isAbout reports whether the rule may have a say on some action on the type, or on one
// below it by dots.
func (l *linter) isAbout(rule access.Rule, resourceType string) bool {
	if l.HasTypes() {
		for name, declared := range l.Set.Schema.Resources {
			covers := func(action string) bool { return rule.Covers(action, name) && rule.Policy.Targets.Covers(action, name) }
			if isAtOrBelow(name, resourceType) && slices.ContainsFunc(declared.Actions, covers) {
				return true
			}
		}
		return false
	}
	reaches := func(patterns []string) bool {
		isBelow := func(pattern string) bool { return isAtOrBelow(pattern, resourceType) }
		return authz.Targets{Resources: patterns}.Covers("", resourceType) || slices.ContainsFunc(patterns, isBelow)
	}
	return reaches(rule.Resources) && reaches(rule.Policy.Targets.Resources)
}

func isAtOrBelow(name, above string) bool {
	return authz.Targets{Resources: []string{above}}.Covers("", name)
}
