package importer

import (
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

const (
	duckAbstains = "as in duck-iam 2.0 and later, a policy or the roles have no say on a request that they do not cover, " +
		"so another policy can allow it; version 1.6.1 denied it"
	duckNoRoles    = "with no roles duck-iam 1.6.1 denied everything; here, as in 2.0 and later, the policies decide alone"
	duckTie        = "in duck-iam an earlier allow wins a tie in priority with this deny; here the deny wins"
	duckFirstMatch = "first-match goes by list order, as in duck-iam 1.6.1; 2.0 and later go by priority, which gives another order here"
	duckColons     = "in duck-iam 1.6.1 a resource such as org also covers org:project; here it does not, so list org:* as well where that is meant"
	duckDots       = "here a resource such as dashboard also covers dashboard.users; duck-iam 1.6.1 agrees only in development mode and never in targets, " +
		"and later versions not at all"
	duckColonStar = "in duck-iam 1.6.1 a resource such as org:* misses a type with a dot, such as org:p.x; here it covers it"
	duckMetadata  = "metadata has no place here, and is left out"
)

// duck reads duck-iam's policies, roles and assignments.
type duck struct {
	*report
	policyIDs idSet
	roles     duckRoles
	// flatNames are the places of the resources in role permissions that would
	// cover others by colons, and hasColons says that the file has such others.
	flatNames []authz.Position
	hasColons bool
}

func readDuck(r *report, file File) (authz.PolicySet, []authz.Subject) {
	d := duck{report: r, policyIDs: idSet{}}
	root := parseJSON(r, file)
	policies, top := root, object{}
	if root.given() && !root.isList() && !hasKey(root, "rules") {
		top = root.object("a duck-iam file", "policies", "roles", "assignments", "schemaVersion", "exportedAt")
		policies = top.get("policies")
	}
	var set authz.PolicySet
	if policy := d.readRoles(top.get("roles")); policy.Rules != nil {
		policy.ID = d.policyIDs.claim("roles")
		set.Policies = append(set.Policies, policy)
	} else {
		root.warn(duckNoRoles)
	}
	for item := range policies.items() {
		item.warn(duckAbstains)
		set.Policies = append(set.Policies, d.policy(item))
	}
	subjects := d.assignments(top.get("assignments"))
	set.Roles = d.roles.defs
	for _, pos := range d.flatNames {
		if d.hasColons {
			r.warn(pos, duckColons)
		}
	}
	return set, subjects
}

func hasKey(v value, want string) bool {
	if v.isObject() {
		for key := range v.children() {
			if key == want {
				return true
			}
		}
	}
	return false
}

func (d *duck) policy(v value) authz.Policy {
	o := v.object("a policy", "id", "name", "description", "version", "algorithm", "rules", "targets")
	algorithm := o.need("algorithm").keyword("algorithm", "deny-overrides", "allow-overrides", "first-match", "highest-priority")
	p := authz.Policy{
		ID: d.policyIDs.keep(d.report, v.pos(), o.need("id").name()), Name: o.get("name").text(), Description: o.get("description").text(),
		Algorithm: authz.Algorithm(algorithm).Canonical(), Lenient: true, OtherwiseDeny: true, Pos: v.pos(),
		Version: o.get("version").raw, Targets: d.targets(o.get("targets")),
	}
	if version := o.get("version"); !version.isNumber() {
		p.Version = version.text()
	}
	ids := idSet{}
	for item := range o.need("rules").items() {
		if rule, ok := d.rule(item, p.Algorithm); ok {
			rule.ID = ids.keep(d.report, rule.Pos, rule.ID)
			p.Rules = append(p.Rules, rule)
		}
	}
	d.settlePriorities(&p)
	return p
}

// settlePriorities warns of the orders that differ, and drops the priorities that decide nothing.
func (d *duck) settlePriorities(p *authz.Policy) {
	allowedAt := map[int]bool{}
	for i, rule := range p.Rules {
		switch {
		case p.Algorithm == authz.FirstMatch && i > 0 && rule.Priority > p.Rules[i-1].Priority:
			d.warn(rule.Pos, duckFirstMatch)
		case p.Algorithm == authz.Priority && rule.Effect == authz.EffectAllow:
			allowedAt[rule.Priority] = true
		case allowedAt[rule.Priority]:
			d.warn(rule.Pos, duckTie)
		}
	}
	if p.Algorithm != authz.Priority {
		for i := range p.Rules {
			p.Rules[i].Priority = 0
		}
	}
}

// rule is not ok for a rule that can match nothing.
func (d *duck) rule(v value, algorithm authz.Algorithm) (authz.Rule, bool) {
	o := v.object("a rule", "id", "effect", "priority", "actions", "resources", "conditions", "description", "metadata")
	o.get("metadata").warn(duckMetadata)
	if algorithm == authz.Priority {
		o.need("priority")
	}
	if !o.get("conditions").given() {
		v.warn(`duck-iam needs "conditions" in a rule; without them this one always applies`)
	}
	rule := authz.Rule{
		Pos: v.pos(), ID: o.need("id").name(), Effect: o.need("effect").effect(), Priority: o.get("priority").integer(),
		Description: o.get("description").text(), Condition: d.conditions(o.get("conditions")),
	}
	var actions, resources []name
	for item := range o.need("actions").items() {
		actions = append(actions, d.action(item))
	}
	for item := range o.need("resources").items() {
		resources = append(resources, d.resource(item, true))
	}
	if actions == nil || resources == nil {
		v.warn(emptyList)
		return rule, false
	}
	return complete(rule, actions, resources), true
}

// targets leaves out an empty list, which in duck-iam restricts nothing.
func (d *duck) targets(v value) authz.Targets {
	var t authz.Targets
	o := v.object("targets", "actions", "resources", "roles")
	pattern := func(item value, n name) string {
		if n.wider {
			item.errorf("the * in this target is plain text in duck-iam, and would be a wildcard here")
		}
		return n.pattern
	}
	for item := range o.get("actions").items() {
		t.Actions = append(t.Actions, pattern(item, d.action(item)))
	}
	for item := range o.get("resources").items() {
		t.Resources = append(t.Resources, pattern(item, d.resource(item, true)))
		if strings.HasSuffix(item.raw, `.*"`) {
			item.warn("in the targets of duck-iam 1.6.1 a resource such as dashboard.* covers nothing below dashboard; here, as in later versions, it does")
		}
	}
	for item := range o.get("roles").items() {
		roles := d.withCycle(d.knownRole(item))
		t.Roles = append(t.Roles, roles...)
		d.spell(item.pos(), roles...)
		d.warnOfParents(item)
	}
	return t
}

// action reads "*", a prefix such as "posts:*", or else plain text.
func (d *duck) action(v value) name {
	text := v.name()
	if n, ok := prefixName(actionPath, text, ":"); ok {
		return n
	}
	return literalName(d.report, v.pos(), text)
}

// resource reads "*", a prefix, or a name that covers those below it. A pattern
// with a dot has its prefix end in a dot.
func (d *duck) resource(v value, inPolicy bool) name {
	text, separator := v.name(), ":"
	if strings.Contains(text, ".") {
		separator = "."
	}
	d.hasColons = d.hasColons || strings.Contains(text, ":")
	if n, ok := prefixName(typePath, text, separator); ok {
		if text != "*" && separator == ":" {
			v.warn(duckColonStar)
		}
		return n
	}
	n := literalName(d.report, v.pos(), text)
	n.test = cond.StartsWith(typePath, text+".")
	v.warn(duckDots)
	if separator == ":" && inPolicy {
		v.warn(duckColons)
	} else if separator == ":" {
		d.flatNames = append(d.flatNames, v.pos())
	}
	return n
}

// prefixName reads "*", or a name that ends in the separator and a *.
func prefixName(path, text, separator string) (name, bool) {
	if text == "*" {
		return everything, true
	}
	if !strings.HasSuffix(text, separator+"*") {
		return name{}, false
	}
	pattern := coveringPattern(text)
	return name{pattern: pattern, wider: pattern != text, test: cond.StartsWith(path, strings.TrimSuffix(text, "*"))}, true
}
