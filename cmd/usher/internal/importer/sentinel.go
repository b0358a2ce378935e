package importer

import (
	"regexp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

const (
	sentinelOptions = "Sentinel's export holds no role hierarchy and no engine options: add roles with inherits (denies are inherited too), " +
		"the default effect and strict tenancy by hand"
	sentinelNoTenant = "with no tenant in a request Sentinel counts the roles of every tenant; here only global roles count, " +
		"so a deny for a tenant's role does not apply: use strict tenancy"
	sentinelCondition = "each condition must be written in Go and registered with authz.WithFunc; " +
		"one that fails makes a deny rule match, where Sentinel skipped the rule"
	sentinelStar = "Sentinel's * in a list of actions never crosses a colon, so a condition keeps the rule to the same actions"
	emptyList    = "an empty list matches nothing, so this rule is left out"
)

// sentinelRule is a rule whose resources wait until all the rules have been read.
type sentinelRule struct {
	authz.Rule
	actions []name
	// resources is nil for all of them.
	resources []value
}

func readSentinel(r *report, file File) authz.PolicySet {
	top := parseJSON(r, file).object("Sentinel's export", "version", "rules")
	if version := top.need("version"); version.given() && version.raw != "1" && version.raw != "1.0" {
		version.errorf("the version of the export must be 1, not %.40s", version.raw)
	}
	top.warn(sentinelOptions)

	var rules []sentinelRule
	var types []string
	ids, anyType := idSet{}, false
	for item := range top.need("rules").items() {
		rule, ok := readSentinelRule(r, item)
		if !ok || r.failed() {
			continue
		}
		rule.ID = ids.keep(r, rule.Pos, rule.ID)
		for _, resource := range rule.resources {
			types = append(types, resource.text())
		}
		anyType = anyType || (rule.resources == nil && rule.Effect == authz.EffectAllow)
		rules = append(rules, rule)
	}

	flat := newFlatTypes(types, anyType)
	policy := authz.Policy{ID: "sentinel", Algorithm: authz.Priority}
	for _, rule := range rules {
		var resources []name
		for _, resource := range rule.resources {
			resources = append(resources, flat.name(r, resource.pos(), resource.text()))
		}
		policy.Rules = append(policy.Rules, complete(rule.Rule, rule.actions, resources))
	}
	return authz.PolicySet{Policies: append([]authz.Policy{policy}, flat.guard()...)}
}

// readSentinelRule is not ok for a rule that can match nothing.
func readSentinelRule(r *report, v value) (rule sentinelRule, ok bool) {
	o := v.object("a rule", "id", "effect", "roles", "actions", "resources", "priority", "description", "conditions")
	rule.Rule = authz.Rule{
		Pos: v.pos(), ID: o.need("id").name(), Effect: o.need("effect").effect(),
		Priority: o.get("priority").integer(), Description: o.get("description").text(),
	}
	ok = true
	// target returns nil for the bare "*". Inside a list, that is only a name.
	target := func(key string) []value {
		list := o.need(key)
		if list.isText() && list.text() == "*" {
			return nil
		}
		items := slices.Collect(list.items())
		if items == nil {
			list.warn(emptyList)
			ok = false
		}
		return items
	}
	for _, role := range target("roles") {
		rule.Roles = append(rule.Roles, role.plain("role"))
	}
	if rule.Roles != nil {
		r.warn(rule.Pos, sentinelNoTenant)
	}
	for _, action := range target("actions") {
		rule.actions = append(rule.actions, sentinelAction(action, rule.Effect)...)
	}
	if rule.actions == nil {
		rule.actions = []name{everything}
	}
	rule.resources = target("resources")
	for _, resource := range rule.resources {
		resource.name()
	}
	var calls []cond.Cond
	for item := range o.get("conditions").items() {
		call := cond.Call(item.name())
		if _, err := call.Normalize(); err != nil && call.Func != "" {
			item.errorf("%v; rename the condition", err)
		}
		item.warn(sentinelCondition)
		calls = append(calls, call)
	}
	rule.Condition = allOf(calls...)
	return rule, ok
}

// sentinelAction translates an entry in which each * is any run of characters without a colon.
func sentinelAction(v value, effect authz.Effect) []name {
	text := v.name()
	if !strings.Contains(text, "*") {
		return []name{{pattern: text, literal: text}}
	}
	v.warn(sentinelStar)
	expression := "^" + strings.ReplaceAll(regexp.QuoteMeta(text), `\*`, "[^:]*") + "$"
	n := name{pattern: coveringPattern(text), wider: true, test: cond.Matches(actionPath, expression)}
	// Sentinel's "a:*" matches "a:" too, which a deny must not let through.
	if bare := strings.TrimSuffix(n.pattern, "*"); effect == authz.EffectDeny && bare != "" && bare == strings.TrimRight(text, "*") {
		return []name{n, {pattern: bare}}
	}
	return []name{n}
}
