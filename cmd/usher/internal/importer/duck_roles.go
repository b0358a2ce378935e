package importer

import (
	"cmp"

	"github.com/usher-authz/usher/core/authz"
)

const (
	duckInheritedScope = "an inherited permission keeps the scope of the role that declares it, as in later versions of duck-iam; " +
		"in 1.6.1 it took this role's, which is another"
	duckParents = "the roles that a scoped role inherits count as the subject's roles, as in later versions of duck-iam; in 1.6.1 they did not"
)

type duckRoles struct {
	// defs is nil if the file defines no roles.
	defs []authz.RoleDef
	// scopes holds the scope of each role, which is empty for everywhere.
	scopes map[string]string
	// cycles holds, for each role, those that it inherits and is inherited by.
	cycles     map[string][]string
	anyInherit bool
}

// readRoles returns the policy that holds the roles' permissions.
func (d *duck) readRoles(list value) authz.Policy {
	policy := authz.Policy{Algorithm: authz.AllowOverrides, Lenient: true, OtherwiseDeny: true}
	d.roles.scopes = map[string]string{}
	var roles []object
	for item := range list.items() {
		o := item.object("a role", "id", "name", "description", "permissions", "inherits", "scope", "metadata")
		o.get("metadata").warn(duckMetadata)
		def := authz.RoleDef{Name: o.need("id").plain("role"), Description: o.get("description").text(), Pos: item.pos()}
		if title := o.get("name").text(); title != def.Name {
			def.Description = cmp.Or(def.Description, title)
		}
		if _, twice := d.roles.scopes[def.Name]; twice && def.Name != "" {
			item.errorf("role %q is defined twice", def.Name)
		}
		d.roles.scopes[def.Name] = scope(o.get("scope"), "")
		d.roles.defs, roles = append(d.roles.defs, def), append(roles, o)
	}
	for i, o := range roles {
		for item := range o.get("inherits").items() {
			parent := d.knownRole(item)
			def := &d.roles.defs[i]
			def.Inherits, d.roles.anyInherit = append(def.Inherits, parent), true
			if d.roles.scopes[parent] != d.roles.scopes[def.Name] {
				item.warn(duckInheritedScope)
			}
		}
	}
	d.breakCycles()
	ids := idSet{}
	for i, o := range roles {
		for item := range o.need("permissions").items() {
			policy.Rules = append(policy.Rules, d.permission(item, d.roles.defs[i].Name, ids))
		}
	}
	return policy
}

func (d *duck) permission(v value, role string, ids idSet) authz.Rule {
	o := v.object("a permission", "action", "resource", "scope", "conditions")
	rule := authz.Rule{Effect: authz.EffectAllow, Roles: d.withCycle(role), Pos: v.pos(), Condition: d.conditions(o.get("conditions"))}
	if tenant := scope(o.get("scope"), d.roles.scopes[role]); tenant != "" {
		rule.Tenants = []string{tenant}
	}
	action, resource := d.action(o.need("action")), d.resource(o.need("resource"), false)
	rule.ID = ids.derive(role, action.pattern, resource.pattern)
	d.spell(rule.Pos, rule.ID)
	d.spell(rule.Pos, rule.Roles...)
	d.spell(rule.Pos, rule.Tenants...)
	return complete(rule, []name{action}, []name{resource})
}

// scope reads the scope of a role or a permission. It is empty for everywhere.
func scope(v value, ifAbsent string) string {
	switch {
	case !v.given():
		return ifAbsent
	case v.raw == `"*"`:
		return ""
	default:
		return v.name()
	}
}

// knownRole reads the name of a role, and declares the role if the file defines
// others but not this one. In duck-iam a subject can hold it all the same.
func (d *duck) knownRole(v value) string {
	name := v.plain("role")
	if _, defined := d.roles.scopes[name]; !defined && d.roles.defs != nil && name != "" {
		v.warn("this role is not defined, so it is declared with no permissions")
		d.roles.scopes[name], d.roles.defs = "", append(d.roles.defs, authz.RoleDef{Name: name, Pos: v.pos()})
	}
	return name
}

// warnOfParents is called for what tests the subject's roles by name.
func (d *duck) warnOfParents(v value) {
	if d.roles.anyInherit {
		v.warn(duckParents)
	}
}

func (d *duck) assignments(list value) []authz.Subject {
	var subjects []authz.Subject
	places := map[string]int{}
	for item := range list.items() {
		o := item.object("an assignment", "subject", "role", "scope")
		id := o.need("subject").name()
		if _, known := places[id]; !known {
			places[id], subjects = len(subjects), append(subjects, authz.Subject{ID: id})
		}
		subject := &subjects[places[id]]
		subject.Roles = append(subject.Roles, authz.Role{Name: d.knownRole(o.need("role")), Tenant: o.get("scope").plain("scope")})
	}
	return subjects
}
