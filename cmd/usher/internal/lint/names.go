package lint

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// checkDuplicates finds a rule that repeats another, or all of it but its fields, and a
// name that a rule lists twice.
func (l *linter) checkDuplicates() {
	first, pools := map[string]access.Rule{}, map[*authz.Policy]string{}
	firstButFields := map[string]access.Rule{}
	for i := range l.Set.Policies {
		pools[&l.Set.Policies[i]] = l.poolOf(&l.Set.Policies[i])
	}
	for _, rule := range l.Rules {
		lists := [][]string{rule.Roles, rule.Actions, rule.Resources, rule.Tenants, rule.Fields}
		for i, list := range lists {
			sorted := slices.Sorted(slices.Values(list))
			for j := 1; j < len(sorted); j++ {
				if sorted[j] == sorted[j-1] && (j == 1 || sorted[j] != sorted[j-2]) {
					l.reportRule(Duplicate, rule, fmt.Sprintf("lists %q more than once", sorted[j]), "remove the repeat, or write the name that was meant")
				}
			}
			lists[i] = slices.Compact(sorted)
		}
		last := len(lists) - 1
		butFields := fmt.Sprintf("%s %s %d %q %s", pools[rule.Policy], rule.Effect, rule.Priority, lists[:last], unordered(rule.Condition))
		key := fmt.Sprintf("%s %q", butFields, lists[last])
		if original, seen := first[key]; seen {
			l.reportRule(Duplicate, rule, "repeats "+l.mention(original), "remove one of the two, or change what was meant to differ")
			continue
		}
		first[key] = rule
		if original, seen := firstButFields[butFields]; seen {
			l.noteFieldsDiffer(rule, original)
		} else {
			firstButFields[butFields] = rule
		}
	}
}

func (l *linter) noteFieldsDiffer(rule, original access.Rule) {
	result := "a field that either of them allows is allowed, even if the other leaves it out"
	if rule.Effect == authz.EffectDeny {
		result = "what either of them denies is denied"
	}
	l.reportRule(FieldsDiffer, rule, fmt.Sprintf("differs from %s only in fields, so %s", l.mention(original), result),
		"make them one rule, or give each the roles or the condition that it was meant to have")
}

// poolOf is the same for policies between which a rule could move and mean the same.
func (l *linter) poolOf(p *authz.Policy) string {
	algorithm := p.Algorithm.Canonical()
	if algorithm == authz.Priority && !slices.ContainsFunc(p.Rules, func(r authz.Rule) bool { return r.Priority != 0 }) {
		algorithm = authz.DenyOverrides
	}
	if p.OtherwiseDeny || algorithm != cmp.Or(l.Set.Combine, authz.DenyOverrides).Canonical() {
		return strconv.Quote(p.ID)
	}
	return fmt.Sprintf("%v %q", p.Lenient, p.Targets)
}

// unordered returns a text that is the same whatever the order within groups.
func unordered(c cond.Cond) string {
	if c.Op.IsQuantifier() {
		return logic.Canonical(c)
	}
	if c.Op != cond.OpAll && c.Op != cond.OpAny && c.Op != cond.OpNone {
		return c.String()
	}
	var members []string
	for _, member := range c.Of {
		members = append(members, unordered(member))
	}
	slices.Sort(members)
	if len(members) == 1 && c.Op != cond.OpNone {
		return members[0]
	}
	return string(c.Op) + "(" + strings.Join(members, ", ") + ")"
}

// checkNamedConditions finds those that no rule calls, not even through another.
func (l *linter) checkNamedConditions() {
	unused := map[string]cond.Cond{}
	for _, def := range l.Written.Conditions {
		unused[def.Name] = def.Condition
	}
	var use func(c cond.Cond)
	use = func(c cond.Cond) {
		for leaf := range c.DeepLeaves() {
			if called, isUnused := unused[leaf.Func]; isUnused {
				delete(unused, leaf.Func)
				use(called)
			}
		}
	}
	for _, rule := range l.Written.Rules() {
		use(rule.Condition)
	}
	for _, name := range slices.Sorted(maps.Keys(unused)) {
		l.report(UnusedCondition, item{entry: entry{conditionsKey, name}}, fmt.Sprintf("no rule calls the condition %s()", name),
			"call it from a rule, or remove it; a call with another spelling is taken for a Go condition")
	}
}

// spellings remembers how each name, and each start of one, was first written.
type spellings struct {
	*linter
	first    map[string]string
	reported map[string]bool
}

// checkCase finds names that differ only by case, which are different names.
func (l *linter) checkCase() {
	s := spellings{l, map[string]string{}, map[string]bool{}}
	s.see(item{}, "path", "subject.id", "subject.type", "subject.roles", "resource.id", "resource.type", "resource.tenant", "env.now", "action", "tenant")
	for i, role := range l.Set.Roles {
		s.see(item{role: &l.Set.Roles[i]}, "role", role.Name)
	}
	if schema := l.Set.Schema; schema != nil {
		for _, name := range slices.Sorted(maps.Keys(schema.Resources)) {
			s.seeScope(item{}, authz.Targets{Actions: schema.Resources[name].Actions, Resources: []string{name}})
		}
	}
	for i, policy := range l.Set.Policies {
		s.seeScope(item{policy: &l.Set.Policies[i]}, policy.Targets)
	}
	for _, def := range l.Written.Conditions {
		s.see(item{entry: entry{conditionsKey, def.Name}}, "Go condition", def.Name) // a call that misses it by case is taken for one
	}
	for _, rule := range l.Rules {
		in := item{rule: rule.Rule, policy: rule.Policy}
		s.seeScope(in, authz.Targets{Roles: rule.Roles, Actions: rule.Actions, Resources: rule.Resources})
		s.see(in, "tenant", rule.Tenants...)
		for leaf := range rule.Condition.DeepLeaves() {
			s.see(in, "path", logic.Paths(leaf)...)
			s.see(in, "Go condition", leaf.Func)
			s.see(in, "role", logic.Names(leaf, logic.RolesPath)...)
			s.see(in, "action", logic.Names(leaf, "action")...)
			s.see(in, "resource type", logic.Names(leaf, "resource.type")...)
			s.see(in, "tenant", slices.Concat(logic.Names(leaf, "tenant"), logic.Names(leaf, "resource.tenant"))...)
		}
	}
	for _, child := range slices.Sorted(maps.Keys(l.Set.Parents)) {
		in := item{entry: entry{parentsKey, child}}
		s.see(in, "resource type", child)
		for _, parent := range slices.Sorted(maps.Keys(l.Set.Parents[child])) {
			s.see(in, "resource type", parent)
			s.see(in, "path", access.ParentPath(l.Set.Parents[child][parent]))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(l.Set.Scopes)) {
		in := item{entry: entry{scopesKey, name}}
		s.see(in, "scope", name)
		s.see(in, "action", l.Set.Scopes[name]...)
	}
}

func (s spellings) seeScope(in item, t authz.Targets) {
	s.see(in, "role", t.Roles...)
	s.see(in, "action", t.Actions...)
	s.see(in, "resource type", t.Resources...)
}

// see compares segment by segment, so that Invoice:* clashes with invoice:read.
func (s spellings) see(in item, kind string, names ...string) {
	for _, name := range names {
		for end := 1; end <= len(name); end++ {
			if end < len(name) && name[end] != ':' && name[end] != '.' {
				continue
			}
			key := kind + " " + strings.ToLower(name[:end])
			first, seen := s.first[key]
			if !seen {
				s.first[key] = name[:end]
			}
			if !seen || first == name[:end] {
				continue
			}
			if clash := kind + " " + name[:end]; !s.reported[clash] {
				s.reported[clash] = true
				s.report(CaseClash, in, fmt.Sprintf("%s %q is written %q elsewhere, and names are case-sensitive", kind, name[:end], first),
					"use one spelling")
			}
			break
		}
	}
}
