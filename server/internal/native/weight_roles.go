package native

import (
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// holdings are a subject's roles, as they add to a filter.
type holdings struct {
	// roles has each assignment once, with a custom role's base in its place.
	roles []authz.Role
	// ids has, for each of those that is held on resources, the weight of their ids. A
	// filter lists them for every rule that wants the role.
	ids map[authz.Role]float64
	// setApart has the tenants whose formula depends on more than the names of the roles.
	setApart map[string]bool
	// readings is how many times each formula is built: twice if a role is custom.
	readings float64
}

func holdingsOf(engine *authz.Engine, req *authz.Request) holdings {
	h := holdings{ids: map[authz.Role]float64{}, setApart: map[string]bool{}, readings: 1}
	bases := customBases{engine: engine, byTenant: map[string]map[string]string{}}
	seen := map[authz.Role]bool{}
	hold := func(role authz.Role) authz.Role {
		if base := bases.of(role); base != "" {
			role.Name = base
			h.readings = 2
			h.setApart[role.Tenant] = true
		}
		if !seen[role] {
			seen[role] = true
			h.roles = append(h.roles, role)
		}
		return role
	}
	for _, role := range req.Subject.Roles {
		hold(role)
	}

	parents := engine.Parents(req.Resource.Type)
	for role := range req.Subject.ResourceRoles.All() {
		inOtherTenant := req.Tenant != "" && role.Tenant != "" && role.Tenant != req.Tenant
		if inOtherTenant {
			continue
		}
		held := hold(authz.Role{Name: role.Name, Tenant: role.Tenant})
		h.setApart[role.Tenant] = true
		if role.Resource.Type == req.Resource.Type {
			h.ids[held] += float64(weighText(role.Resource.ID))
		}
		if _, isParent := parents[role.Resource.Type]; isParent {
			h.ids[held] += float64(weighText(role.Resource.ID))
		}
	}
	return h
}

// customBases asks the engine once for each tenant.
type customBases struct {
	engine   *authz.Engine
	byTenant map[string]map[string]string
}

// of returns the base of a custom role, or "" for any other.
func (c customBases) of(role authz.Role) string {
	if !strings.HasPrefix(role.Name, "custom:") {
		return ""
	}
	if c.byTenant[role.Tenant] == nil {
		c.byTenant[role.Tenant] = map[string]string{}
		for _, custom := range c.engine.CustomRoles(role.Tenant) {
			c.byTenant[role.Tenant][custom.Name] = custom.Base
		}
	}
	return c.byTenant[role.Tenant][role.Name]
}

// idWeights are the weights of the ids that a filter lists, in all of its formulas.
type idWeights struct {
	all float64
	// byRole has those on which the subject holds a role, also by inheritance.
	byRole map[string]float64
}

// weighIDs takes the number of the filter's formulas. A role with no tenant is in each.
func (p policyWeights) weighIDs(h holdings, formulas float64) idWeights {
	var all float64
	byRole := map[string]float64{}
	for role, weight := range h.ids {
		if role.Tenant == "" {
			weight *= formulas
		}
		all += weight
		byRole[role.Name] += weight
	}
	return idWeights{all: all, byRole: p.withInherited(byRole)}
}

// in returns the weight of the ids that say where a rule's roles, and its policy's, are held.
func (w idWeights) in(rule *ruleWeight) float64 {
	var weight float64
	for _, roles := range [][]string{rule.scope.Roles, rule.targets.Roles} {
		if roles != nil {
			weight += shareOf(roles, w.byRole, w.all)
		}
	}
	return weight
}

// weighDelegation weighs the ids to which a delegation limits a filter.
func weighDelegation(d *authz.Delegation) float64 {
	if d == nil {
		return 0
	}
	var weight float64
	for _, resource := range d.Resources {
		weight += 2 * float64(weighText(resource.ID)) // a type may also lie in itself
	}
	return weight
}
