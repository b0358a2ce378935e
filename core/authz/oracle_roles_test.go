package authz_test

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// The oracle's part for roles on resources, custom roles and delegation.

// heldRole is a role that counts in the tenant. on is zero for one held across it.
type heldRole struct {
	name string
	on   authz.ResourceRef
}

// assignments returns all of the subject's roles, in whatever tenant.
func (s *scanner) assignments() []authz.ResourceRole {
	all := slices.Collect(s.req.Subject.ResourceRoles.All())
	for _, role := range s.req.Subject.Roles {
		all = append(all, authz.ResourceRole{Name: role.Name, Tenant: role.Tenant})
	}
	return all
}

// readings returns s under each of the two readings of custom roles, or nil if the
// subject's roles deny the request outright.
func (s scanner) readings() []scanner {
	listed, replaced := s, s
	offersBase := slices.ContainsFunc(s.set.Roles, func(def authz.RoleDef) bool { return def.Customizable })
	for _, a := range s.assignments() {
		if s.strict && s.req.Tenant == "" && a.Tenant != "" {
			return nil
		}
		if a.Tenant != "" && a.Tenant != s.req.Tenant {
			continue
		}
		i := slices.IndexFunc(s.defined, func(c authz.CustomRole) bool { return c.Tenant == a.Tenant && c.Name == a.Name })
		if i < 0 {
			if offersBase && strings.HasPrefix(a.Name, "custom:") {
				return nil
			}
			listed.assign(a.Name, a.Resource)
			replaced.assign(a.Name, a.Resource)
			continue
		}
		custom := s.defined[i]
		replaced.assign(custom.Base, a.Resource)
		if a.Resource == (authz.ResourceRef{}) {
			listed.roles = append(listed.roles, a.Name)
		}
		isOffered := slices.ContainsFunc(s.set.Roles, func(def authz.RoleDef) bool { return def.Name == custom.Base && def.Customizable })
		if isOffered && len(custom.Actions) > 0 && fits(custom.Actions, s.req.Action, "") {
			listed.held = append(listed.held, heldRole{custom.Base, a.Resource})
		}
	}
	both := []scanner{listed, replaced}
	for i := range both {
		slices.Sort(both[i].roles)
		both[i].roles = slices.Compact(both[i].roles)
	}
	return both
}

func (s *scanner) assign(name string, on authz.ResourceRef) {
	s.held = append(s.held, heldRole{name, on})
	if on == (authz.ResourceRef{}) {
		s.roles = s.withInherited(s.roles, name)
	}
}

// withInherited adds a role to names, and all that it inherits.
func (s *scanner) withInherited(names []string, name string) []string {
	names = append(names, name)
	for _, def := range s.set.Roles {
		if def.Name != name {
			continue
		}
		for _, parent := range def.Inherits {
			if !slices.Contains(names, parent) {
				names = s.withInherited(names, parent)
			}
		}
	}
	return names
}

func (s *scanner) hasRole(wanted []string) truth {
	result := truthOf(wanted == nil)
	isWanted := func(name string) bool {
		return (name != "*" && slices.Contains(wanted, name)) || (slices.Contains(wanted, "*") && s.isKnown(name))
	}
	for _, role := range s.held {
		if !slices.ContainsFunc(s.withInherited(nil, role.name), isWanted) {
			continue
		}
		if role.on == (authz.ResourceRef{}) {
			return yes
		}
		result = max(result, s.isOrLiesIn(role.on))
	}
	return result
}

func (s *scanner) isOrLiesIn(on authz.ResourceRef) truth {
	hasID := func(path string) truth { return s.holds(cond.In(path, []any{cond.ID(on.ID)}), false) }
	result := no
	if on.Type == s.req.Resource.Type {
		result = hasID("resource.id")
	}
	segments := strings.Split(s.req.Resource.Type, ".")
	for n := len(segments); n > 0; n-- {
		attributes, hasEntry := s.set.Parents[strings.Join(segments[:n], ".")]
		if attribute, ok := attributes[on.Type]; ok {
			result = max(result, hasID("resource."+attribute))
		}
		if hasEntry {
			break
		}
	}
	return result
}

// isWithinDelegation leaves the scopes to hasScope.
func (s *scanner) isWithinDelegation() bool {
	d := s.req.Subject.Delegation
	if d == nil {
		return true
	}
	inTenant := d.AnyTenant || (d.Tenant != "" && d.Tenant == s.req.Tenant)
	onResource := d.AnyResource || slices.ContainsFunc(d.Resources, func(on authz.ResourceRef) bool { return s.isOrLiesIn(on) == yes })
	return inTenant && onResource
}

func (s *scanner) hasScope() bool {
	d := s.req.Subject.Delegation
	if d == nil || d.AnyScope {
		return true
	}
	return slices.ContainsFunc(d.Scopes, func(scope string) bool {
		if s.set.Scopes != nil {
			return s.set.Scopes[scope] != nil && fits(s.set.Scopes[scope], s.req.Action, "")
		}
		return !slices.Contains(malformedScopes, scope) && fits([]string{scope}, s.req.Action, "")
	})
}
