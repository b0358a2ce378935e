package main

import (
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

func projectsTable() {
	header("Case", "Baseline", "Usher", "Ratio", "Allocations")
	compare := func(name string, baseline, usher decider) {
		c := measure(baseline, usher)
		row(name, c[0].String(), c[1].String(), c[1].times(c[0]), c[1].allocations())
	}
	w := newProjectWorkload(subjectCount, 3)
	compare("Through a project role, beside hand-written with a map of memberships", w.handWritten(), w.usher())
	compare("A subject with 10,000 roles on projects, beside one with 3", newProjectWorkload(1, 3).usher(), newProjectWorkload(1, 10_000).usher())
	compare("Defining a custom role: 10,000 tenants and 10,000 rules, beside 10 and 100", definer(10, 100), definer(10_000, 10_000))
}

// definer validates and installs one role of a tenant that has 10, as an admin page does.
func definer(tenants, rules int) decider {
	set := policySet(newRules(rules, true), ownerCondition)
	base := &set.Roles[chainLength-1]
	base.Customizable = true
	engine := newEngine(set)
	actions := engine.OfferedActions()[base.Name][:3]

	byTenant := make([][]authz.CustomRole, tenants)
	for t := range byTenant {
		for i := range 10 {
			role := authz.CustomRole{Tenant: tenantName(t), Name: fmt.Sprint("custom:", i), Base: base.Name, Actions: actions}
			byTenant[t] = append(byTenant[t], role)
		}
	}
	check(engine.ReplaceCustomRoles(slices.Concat(byTenant...)))
	return func(i int) bool {
		roles := byTenant[i%tenants]
		check(engine.ValidateCustomRole(roles[0]))
		check(engine.SetCustomRoles(roles[0].Tenant, roles))
		return true
	}
}

// delegationTable gives each request five scopes, of which the last covers its action.
func delegationTable() {
	header("A check with 5 scopes", "With none", "With 5", "Ratio", "Allocations")
	w := newWorkload(newRules(1000, true))
	compare := func(name string, set authz.PolicySet, scopeOf func(resourceType, action string) string) {
		engine := newEngine(set)
		delegated := &workload{rules: w.rules}
		for i, req := range w.requests {
			d := &authz.Delegation{AnyTenant: true, AnyResource: true}
			for _, other := range []int{1, 2, 3, 4, 0} {
				about := w.requests[(i+other)%requestCount]
				d.Scopes = append(d.Scopes, scopeOf(about.Resource.Type, about.Action))
			}
			req.Subject.Delegation = d
			delegated.requests = append(delegated.requests, req)
		}
		c := measure(w.usher(engine), delegated.usher(engine))
		row(name, c[0].String(), c[1].String(), c[1].times(c[0]), c[1].allocations())
	}

	set := policySet(w.rules, ownerCondition)
	compare("Scopes that are actions", set, func(_, action string) string { return fmt.Sprint(action) })
	compare("Scopes that are patterns", set, func(resourceType, _ string) string { return resourceType + ":*" })
	set.Scopes = map[string][]string{}
	for _, rule := range w.rules {
		set.Scopes[rule.resourceType+".all"] = []string{rule.resourceType + ":*"}
	}
	compare("Scopes that the policy names", set, func(resourceType, _ string) string { return resourceType + ".all" })
}
