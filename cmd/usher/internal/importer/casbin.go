package importer

import (
	"cmp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func readCasbin(r *report, model, file File) (authz.PolicySet, []authz.Subject) {
	c := casbinPolicy{report: r, casbinModel: readModel(r, model), file: file.Name, seen: map[string]bool{}}
	if !r.failed() {
		c.checkCounts(file.Text, casbinLimits{rules: maxRules, assignments: maxAssignments})
	}
	if !r.failed() {
		c.read(file.Text)
	}
	if r.failed() || c.grants == nil {
		return authz.PolicySet{}, nil
	}
	c.seen = nil
	graph := newRoleGraph(&c)
	roles, subjects := graph.translate()
	if r.failed() {
		return authz.PolicySet{}, nil
	}

	types := make([]string, 0, len(c.grants))
	for _, g := range c.grants {
		if g.parts[partObject] != "" {
			types = append(types, g.parts[partObject])
		}
	}
	flat := newFlatTypes(types, c.effect == effectNoDeny)
	set, policy := authz.PolicySet{Roles: roles}, authz.Policy{ID: "casbin", Algorithm: authz.DenyOverrides}
	switch c.effect {
	case effectNoDeny:
		set.Default = authz.EffectAllow
	case effectPriority:
		// The lowest number comes first, and a tie goes to the earlier line.
		slices.SortStableFunc(c.grants, func(a, b grant) int { return cmp.Compare(a.priority, b.priority) })
		policy.Algorithm = authz.FirstMatch
	}
	ids := idSet{}
	for _, grants := range c.groups() {
		policy.Rules = append(policy.Rules, c.rule(grants, graph, flat, ids))
	}
	set.Policies = append([]authz.Policy{policy}, flat.guard()...)
	return set, subjects
}

// groups puts together the lines that differ only in their action, unless their order matters.
func (c *casbinPolicy) groups() [][]grant {
	var groups [][]grant
	places := map[grant]int{}
	for i, g := range c.grants {
		key := c.ruleKey(g)
		if place, ok := places[key]; ok {
			groups[place] = append(groups[place], g)
			continue
		}
		if c.effect != effectPriority {
			places[key] = len(groups)
		}
		groups = append(groups, c.grants[i:i+1:i+1])
	}
	return groups
}

// ruleKey is the same for the lines that can make one rule.
func (c *casbinPolicy) ruleKey(g grant) grant {
	g.line = 0
	if c.effect != effectPriority {
		g.parts[partAction] = ""
	}
	return g
}

func (c *casbinPolicy) rule(grants []grant, graph *roleGraph, flat flatTypes, ids idSet) authz.Rule {
	first := grants[0]
	subject, domain, object := first.parts[partSubject], first.parts[partDomain], first.parts[partObject]
	rule := authz.Rule{Effect: first.effect, Pos: c.at(first.line)}
	rule.ID = ids.derive(string(first.effect), subject, domain, object)
	switch {
	case graph.isRole[subject]:
		rule.Roles = []string{subject}
	case subject != "":
		rule.Condition = cond.Eq("subject.id", subject)
		if strings.Contains(subject, "*") {
			c.warn(rule.Pos, "a * in a subject is plain text in this model, so the rule is only for the subject with that very id")
		} else if c.usesRoles && graph.domainsOf[subject] == nil {
			c.warn(rule.Pos, "no g line names this subject, so it is read as a user's id; if it is a role, give it a member and import again")
		}
	}
	if domain != "" {
		rule.Tenants = []string{domain}
	}
	actions, resources := []name{everything}, []name{everything}
	if first.parts[partAction] != "" {
		actions = nil
		for _, g := range grants {
			actions = append(actions, literalName(c.report, c.at(g.line), g.parts[partAction]))
		}
	}
	if object != "" {
		resources[0] = flat.name(c.report, rule.Pos, object)
	}
	return complete(rule, actions, resources)
}
