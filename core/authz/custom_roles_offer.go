package authz

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/sorted"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// This file says what custom roles can be made of.

// offer is the actions that one base can give, sorted.
type offer struct {
	names []string
	// patterns are those of its rules. Under a schema every action has a name, and there are none.
	patterns []string
}

// offersOf returns, for each role that may be a base, a function that works out its
// offer on first use. It returns nil if there is no such role.
func (v *version) offersOf() map[string]func() offer {
	var offers map[string]func() offer
	for _, role := range v.set.Roles {
		if !role.Customizable {
			continue
		}
		if offers == nil {
			offers = map[string]func() offer{}
		}
		offers[role.Name] = sync.OnceValue(func() offer { return v.offerOf(role.Name) })
	}
	return offers
}

func (v *version) offerOf(base string) offer {
	q := v.ask(context.Background(), &Request{Subject: Subject{Roles: []Role{{Name: base}}}})
	q.moveTo("")
	given := map[string]bool{}
	for i := range v.policies {
		p := &v.policies[i]
		for j := range p.rules {
			r := &p.rules[j]
			if !q.isGivenByRole(r) {
				continue
			}
			targets := scopeOf(p.def.Targets.Actions, p.def.Targets.Resources)
			for _, right := range v.rightsIn(scopeOf(r.def.Actions, r.def.Resources).Meet(targets)) {
				given[right.Action] = true
			}
		}
	}
	var offered offer
	known := v.catalog().Actions("")
	for action := range given {
		offered.names = append(offered.names, matching(known, action, pattern.AnyAction)...)
		if pattern.HasWildcard(action) {
			offered.patterns = append(offered.patterns, action)
		}
	}
	return offer{names: sorted.Set(offered.names), patterns: sorted.Set(offered.patterns)}
}

// isGivenByRole reports whether r allows something to the subject because of its roles,
// rather than to everyone.
func (q *question) isGivenByRole(r *rule) bool {
	isForEveryone := r.roles.IsEveryone() && r.policy.targetRoles.IsEveryone()
	return r.allows && !r.def.Disabled && !isForEveryone && q.held.Has(&r.roles) && q.held.Has(&r.policy.targetRoles)
}

// meets reports whether an action or a pattern names something that is offered. Unlike
// matching it stops at the first name, so that "*" costs no more in a larger policy.
func (o offer) meets(action string) bool {
	prefix, _, _ := strings.Cut(action, "*")
	first, _ := slices.BinarySearch(o.names, prefix)
	for _, name := range o.names[first:] {
		if !strings.HasPrefix(name, prefix) {
			break
		}
		if pattern.AnyAction([]string{action}, name) {
			return true
		}
	}
	return pattern.AnyMeets(o.patterns, action)
}

// OfferedActions returns, by base, the sorted actions that a [CustomRole] can list: those
// that an allow rule gives to the base, or to a role that it inherits. Conditions and
// denies still apply to them. With no schema, the rules' patterns are among them, and so is
// each known action that a pattern matches, whatever types its rule is for.
func (e *Engine) OfferedActions() map[string][]string {
	byBase := map[string][]string{}
	for base, offerOf := range e.version().bases {
		offered := offerOf()
		byBase[base] = sorted.Set(slices.Concat(offered.names, offered.patterns))
	}
	return byBase
}

// ValidateCustomRole reports, as an [*InvalidError], all that is wrong with a definition:
// its form, a base that the policy does not offer, and actions that the base does not
// give. The messages name only what is offered, so a tenant's admin may be shown them.
func (e *Engine) ValidateCustomRole(role CustomRole) error {
	var found problems
	baseIsSound, soundActions := role.checkForm(&found)
	if !baseIsSound {
		return found.err()
	}
	top := new(place)
	bases := e.version().bases
	if bases[role.Base] == nil {
		names := slices.Sorted(maps.Keys(bases))
		found.add(top.at("base"), "role %q is not offered as a base (offered: %s)%s", role.Base, listOrNone(names), suggest.Hint(role.Base, names))
		return found.err()
	}
	offered := bases[role.Base]()
	for _, i := range soundActions {
		action := role.Actions[i]
		if !offered.meets(action) {
			found.add(top.at("actions").item(i), "%s does not give %q%s", role.Base, action, suggest.Hint(action, offered.names))
		}
	}
	return found.err()
}
