package authz_test

import (
	"fmt"

	"github.com/usher-authz/usher/core/authz"
)

// The generator's part for roles on resources, custom roles and delegation. It is used
// for every other seed, so that plain policies and subjects are tried as much.

var (
	holderTypes     = []string{"doc", "doc", "org", "org", "folder"}
	holderIDs       = []string{"1", "7", "u1", "t1"}
	customNames     = []string{"custom:a", "custom:b"}
	scopeNames      = []string{"s1", "s2", "s3"}
	malformedScopes = []string{"doc*", "doc::*", ""}
)

// addModel gives a set its parents, scopes and bases, and defines the custom roles.
func (g *generator) addModel(set *authz.PolicySet) {
	attribute := func() string { return pick(g, "a", "a", "b", "o.a", "b.a", "tenant") }
	set.Parents = map[string]map[string]string{"doc": {"org": attribute(), pick(g, "doc", "folder"): attribute()}}
	if g.chance(2) {
		set.Parents["doc.page"] = pick(g, map[string]string{}, map[string]string{"doc": attribute()})
	}
	if g.chance(2) {
		set.Scopes = map[string][]string{}
		for _, name := range scopeNames[:g.IntN(len(scopeNames)+1)] {
			set.Scopes[name] = g.some(0, actionPatterns...)
		}
		for i := range pick(g, 0, 0, 12) { // enough for the index to split them
			set.Scopes[fmt.Sprint("unused", i)] = []string{"*"}
		}
	}
	switch {
	case set.Roles == nil:
	case g.chance(5):
		set.Roles = append(set.Roles, authz.RoleDef{Name: "custom:a", Inherits: []string{g.role()}})
	default:
		for i := range set.Roles {
			set.Roles[i].Customizable = !g.chance(4)
		}
	}
	for _, tenant := range []string{"t1", "t2"} {
		for _, name := range customNames {
			if !g.chance(8) {
				base := pick(g, g.role(), g.role(), g.role(), "stranger")
				g.defined = append(g.defined, authz.CustomRole{Tenant: tenant, Name: name, Base: base, Actions: g.some(10, actionPatterns...)})
			}
		}
	}
}

func (g *generator) resourceRef() authz.ResourceRef {
	return authz.ResourceRef{Type: pick(g, holderTypes...), ID: pick(g, holderIDs...)}
}

func (g *generator) addHoldings(subject *authz.Subject) {
	if g.chance(3) {
		subject.Roles = append(subject.Roles, authz.Role{Name: pick(g, customNames...), Tenant: pick(g, "t1", "t1", "t1", "t1", "t2", "7", "")})
	}
	var held []authz.ResourceRole
	for range pick(g, 0, 1, 2, 3, 6) {
		role := authz.ResourceRole{Name: pick(g, g.role(), g.role(), g.role(), "stranger"), Tenant: pick(g, "", "t1", "t1", "t2"), Resource: g.resourceRef()}
		if role.Tenant != "" && g.chance(6) {
			role.Name = pick(g, customNames...)
		}
		held = append(held, role)
	}
	if held != nil && g.chance(6) { // enough for a filter to index its ids
		for i := range 12 {
			more := held[0]
			more.Resource.ID = fmt.Sprint(100 + i)
			held = append(held, more)
		}
	}
	subject.ResourceRoles = mustHold(held...)
	if g.chance(5) {
		subject.Delegation = g.delegation()
	}
}

func (g *generator) delegation() *authz.Delegation {
	d := &authz.Delegation{AnyScope: g.chance(3), AnyTenant: !g.chance(3), AnyResource: !g.chance(3), Actor: pick(g, "", "u1", "7")}
	if !d.AnyScope {
		for range g.IntN(5) {
			d.Scopes = append(d.Scopes, pick(g, pick(g, scopeNames...), pick(g, actionPatterns...), pick(g, actionPatterns...), pick(g, malformedScopes...)))
		}
	}
	if !d.AnyTenant {
		d.Tenant = pick(g, "t1", "t1", "t1", "t2", "t9", "")
	}
	if !d.AnyResource {
		for range g.IntN(6) {
			d.Resources = append(d.Resources, g.resourceRef())
		}
	}
	return d
}

func mustHold(roles ...authz.ResourceRole) *authz.ResourceRoles {
	held, err := authz.NewResourceRoles(roles...)
	if err != nil {
		panic(err)
	}
	return held
}
