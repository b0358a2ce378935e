package authz

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/algorithm"
	"github.com/usher-authz/usher/core/internal/handout"
	"github.com/usher-authz/usher/core/internal/parents"
	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/roles"
)

// This file describes to package handout the place where a role is held.

// site is where one assignment counts: in a tenant or all, and there on a resource or all.
type site struct {
	handout.Place
	change   *roleChange
	tenant   string
	resource ResourceRef
	// scope has the types for which a role here can count.
	scope handout.Scope
	// refusal, if set, says why the giver has no rights here at all.
	refusal     error
	giversRoles []roleHere
}

func (c *roleChange) siteOf(role ResourceRole) *site {
	s := &site{change: c, tenant: role.Tenant, resource: role.Resource, scope: handout.Everything}
	if s.isOnResource() {
		s.scope.Types = append([]string{s.resource.Type}, pattern.OfResources(s.typesInside())...)
	}
	s.refusal = s.checkGiver()
	s.giversRoles = s.rolesHere(c.held)
	if c.rulesByTenant[s.tenant] == nil {
		c.rulesByTenant[s.tenant] = c.rulesIn(s.tenant)
	}
	s.Place = handout.Place{
		Rules:          c.rulesByTenant[s.tenant],
		Join:           c.join,
		AllowByDefault: c.allowByDefault,
		Rights:         c.rightsIn,
		Giver:          s.giver,
		Delegated:      s.isDelegated,
	}
	return s
}

func (s *site) isOnResource() bool { return s.resource != ResourceRef{} }

// typesInside returns the types that can lie in the site's resource. It is not nil.
func (s *site) typesInside() []string {
	inside := []string{}
	for child, attributes := range s.change.set.Parents {
		if _, liesIn := attributes[s.resource.Type]; liesIn {
			inside = append(inside, child)
		}
	}
	slices.Sort(inside)
	return inside
}

// rulesIn returns the rules that hold in a tenant or, for "", in any.
func (v *version) rulesIn(tenant string) []*handout.Rule {
	var rules []*handout.Rule
	for i := range v.policies {
		p := &v.policies[i]
		for rank, r := range p.ranked(cmp.Or(algorithm.Named(p.def.Algorithm), algorithm.UserDefined)) {
			if tenant != "" && !r.holdsIn(tenant) {
				continue
			}
			name := fmt.Sprintf("rule %q in policy %q", r.def.ID, p.def.ID)
			if r.isOtherwise {
				name = fmt.Sprintf(`the "otherwise: deny" of policy %q`, p.def.ID)
			}
			rules = append(rules, &handout.Rule{
				Name:          name,
				Policy:        i,
				Rank:          rank,
				IsOrdered:     p.choice == algorithm.FirstMatch,
				Allows:        r.allows,
				IsOtherwise:   r.isOtherwise,
				Scope:         v.scopeOfRule(r),
				Roles:         &r.roles,
				Targets:       &p.targetRoles,
				When:          r.when,
				Fields:        r.def.Fields,
				InSomeTenants: tenant == "" && r.tenants != nil,
			})
		}
	}
	return rules
}

// scopeOfRule returns what a rule covers within its policy's targets. For [Engine.ForPaths], an
// allow does not reach below a path by dots, and a deny covers a path with a last slash too.
func (v *version) scopeOfRule(r *rule) handout.Scope {
	targets := r.policy.def.Targets
	scope := scopeOf(r.def.Actions, r.def.Resources).Meet(scopeOf(targets.Actions, targets.Resources))
	if !v.readsPaths {
		return scope
	}
	if r.allows {
		inFull := pattern.MeetAll(pattern.OfActions(r.def.Resources), pattern.OfActions(targets.Resources))
		scope.Types = slices.DeleteFunc(scope.Types, func(name string) bool { return isPath(name) && !slices.Contains(inFull, name) })
		return scope
	}
	for _, name := range slices.Clone(scope.Types) {
		if isPath(name) && !strings.HasSuffix(name, "*") {
			scope.Types = append(scope.Types, name+"/")
		}
	}
	return scope
}

func scopeOf(actions, resources []string) handout.Scope {
	return handout.Scope{Actions: pattern.OfActions(actions), Types: pattern.OfResources(resources)}
}

// rightsIn lists a scope's actions and types: by name under a schema, else as they are written.
func (v *version) rightsIn(scope handout.Scope) []handout.Right {
	var rights []handout.Right
	for _, action := range scope.Actions {
		if v.declared == nil {
			for _, resourceType := range scope.Types {
				rights = append(rights, handout.Right{Action: action, Type: resourceType})
			}
			continue
		}
		for _, name := range matching(v.catalog().Actions(""), action, pattern.AnyAction) {
			for _, resourceType := range *v.declared.Get(name) {
				if pattern.AnyMeets(scope.Types, resourceType) {
					rights = append(rights, handout.Right{Action: name, Type: resourceType})
				}
			}
		}
	}
	return rights
}

// checkGiver returns why every request of the giver here, or some, is refused outright.
func (s *site) checkGiver() error {
	if err := s.change.checkGiverIn(s.tenant); err != nil {
		return err
	}
	d := s.change.by.Delegation
	if d != nil && !d.AnyResource && !slices.ContainsFunc(d.Resources, s.liesWhollyIn) {
		return errors.New("the subject's delegation is for other resources")
	}
	return nil
}

// checkGiverIn is the part of checkGiver that holds across a tenant or, for "", across all.
func (c *roleChange) checkGiverIn(tenant string) error {
	for _, role := range c.held {
		if role.mayCountIn(tenant) && c.deniesEverything(role) {
			return fmt.Errorf("the subject's custom role %.200q is not defined", role.Name)
		}
	}
	d := c.by.Delegation
	if d == nil {
		return nil
	}
	if err := d.check(); err != nil {
		return err
	}
	if !d.AnyTenant && d.Tenant != tenant {
		return errors.New("the subject's delegation is for another tenant")
	}
	return nil
}

func (s *site) isDelegated(action string) bool {
	d := s.change.by.Delegation
	if s.refusal != nil {
		return false
	}
	if d == nil || d.AnyScope {
		return true
	}
	return slices.ContainsFunc(d.Scopes, func(scope string) bool {
		if named := s.change.set.Scopes; named != nil {
			return pattern.AnyIncludes(named[scope], action)
		}
		return pattern.Check(scope) == nil && pattern.AnyIncludes([]string{scope}, action)
	})
}

// mayCountIn is countsIn where "" stands for every tenant.
func (r ResourceRole) mayCountIn(tenant string) bool { return tenant == "" || r.countsIn(tenant) }

// liesWhollyIn reports whether every request that the site takes in is about outer, or
// about something that lies in it.
func (s *site) liesWhollyIn(outer ResourceRef) bool {
	if !s.isOnResource() {
		return false
	}
	if outer == s.resource {
		return true
	}
	for _, child := range s.typesInside() {
		if _, liesIn := s.change.set.Parents[child][outer.Type]; !liesIn {
			return false // nothing is transitive
		}
	}
	return slices.ContainsFunc(s.change.Loaded, func(loaded Resource) bool {
		isTheOne := loaded.Type == s.resource.Type && loaded.ID == s.resource.ID && loaded.Tenant == s.tenant
		return isTheOne && s.change.ask(context.Background(), &Request{Resource: loaded}).isWithin([]ResourceRef{outer})
	})
}

// isApartFrom reports whether no request is taken to be about both the site's resource and
// another: they are of one type, which does not lie in itself. Ids that differ only in
// letter case may be one UUID.
func (s *site) isApartFrom(other ResourceRef) bool {
	if !s.isOnResource() || other.Type != s.resource.Type || strings.EqualFold(other.ID, s.resource.ID) {
		return false
	}
	nests := slices.ContainsFunc(s.change.parents.Of(other.Type), func(link parents.Link) bool { return link.Type == other.Type })
	return !nests
}

// giver returns what the giver holds here, for an action or a pattern.
func (s *site) giver(action string) *handout.Holder {
	by := &s.change.by
	holder := s.holderOf(s.giversRoles, func(custom *CustomRole) bool {
		return s.change.bases[custom.Base] != nil && pattern.AnyIncludes(custom.Actions, action)
	})
	holder.Groups = groupsOf(by)
	holder.Actor = actorOf(by)
	return holder
}

// left returns what the person whose roles are taken away holds here afterwards.
func (s *site) left() *handout.Holder {
	left := s.change.Remaining
	if left == nil {
		return s.change.holderOfAnything()
	}
	holder := s.holderOf(s.rolesHere(assignmentsOf(left)), func(*CustomRole) bool { return false })
	holder.Groups = groupsOf(left)
	return holder
}

// roleHere is an assignment that counts for some of the requests that a site takes in.
type roleHere struct {
	ResourceRole
	countsThroughout bool
}

// rolesHere returns the assignments that may count here. Of those that count alike, as one
// role on a thousand projects does, it keeps the first.
func (s *site) rolesHere(assignments []ResourceRole) []roleHere {
	type likeness struct {
		role                             Role
		isAcrossTenant, countsThroughout bool
	}
	seen := map[likeness]bool{}
	var here []roleHere
	for _, role := range assignments {
		if !role.mayCountIn(s.tenant) || s.isApartFrom(role.Resource) {
			continue
		}
		isAcrossTenant := role.Resource == ResourceRef{}
		countsThroughout := role.countsIn(s.tenant) && (isAcrossTenant || s.liesWhollyIn(role.Resource))
		key := likeness{Role{Name: role.Name, Tenant: role.Tenant}, isAcrossTenant, countsThroughout}
		if !seen[key] {
			seen[key] = true
			here = append(here, roleHere{role, countsThroughout})
		}
	}
	return here
}

// holderOf takes a function that says whether a custom role is sure to count as its base.
func (s *site) holderOf(held []roleHere, countsAsBase func(*CustomRole) bool) *handout.Holder {
	holder := &handout.Holder{Table: s.change.roles}
	for _, role := range held {
		custom := s.change.definitionBefore(role.ResourceRole)
		one := s.change.holderOfOne(role.ResourceRole, custom)
		addNames(&holder.Roles, one.Roles, role.countsThroughout && (custom == nil || countsAsBase(custom)))
		addNames(&holder.RoleNames, one.RoleNames, role.countsThroughout)
	}
	return holder
}

// addNames adds more to names. Unless they count always, they are added as sometimes there.
func addNames(names *handout.Names, more handout.Names, countAlways bool) {
	add := func(list *[]string, added []string) {
		for _, name := range added {
			if !slices.Contains(*list, name) {
				*list = append(*list, name)
			}
		}
	}
	add(&names.Sometimes, more.Sometimes)
	if countAlways {
		add(&names.Always, more.Always)
	} else {
		add(&names.Sometimes, more.Always)
	}
}

// holderOfOne returns what one assignment gives where it counts. custom is its
// definition, or nil.
func (v *version) holderOfOne(role ResourceRole, custom *CustomRole) *handout.Holder {
	name := role.Name
	if custom != nil {
		name = custom.Base
	}
	holder := &handout.Holder{Table: v.roles, Roles: handout.Names{Always: []string{name}}}
	if role.Resource != (ResourceRef{}) {
		return holder // subject.roles has only the roles across the tenant
	}
	var held roles.Held[Role]
	held.Resolve(v.roles, []Role{{Name: name}}, "", func(string) {})
	if custom == nil {
		holder.RoleNames.Always = held.Names(nil)
	} else {
		holder.RoleNames.Sometimes = held.Names([]string{role.Name}) // each is in one reading
	}
	return holder
}

// holderOfAnything returns someone who holds the given roles, and may hold any other.
func (v *version) holderOfAnything(certain ...string) *handout.Holder {
	anything := handout.Names{Any: true}
	return &handout.Holder{Table: v.roles, Roles: handout.Names{Always: certain, Any: true}, RoleNames: anything, Groups: anything}
}
