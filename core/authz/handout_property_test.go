package authz_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// handoutSet is a small random set, whose conditions often read who the subject is.
// A large one would hardly ever let a change pass.
func (g *generator) handoutSet() authz.PolicySet {
	set := g.set()
	for i := range set.Policies {
		p := &set.Policies[i]
		p.Rules = p.Rules[:min(len(p.Rules), 2+g.IntN(5))]
		for j := range p.Rules {
			r := &p.Rules[j]
			r.Actions = g.some(0, "*", "*", "doc:*", "*:read", "doc:read", "doc:edit")
			r.Resources = g.some(1+g.IntN(2), "doc", "doc.page", "org")
			hasRole := cond.Contains("subject.roles", g.role())
			isOdd := cond.Call("isOdd")
			r.Condition = pick(g, cond.Cond{}, cond.Cond{}, cond.Cond{}, cond.Cond{}, isOdd, isOdd, r.Condition,
				pick(g, hasRole, cond.Not(hasRole), cond.All(hasRole, isOdd), cond.Defined("subject.actor")))
		}
	}
	// Each resource lies in at most one of each type.
	set.Parents = map[string]map[string]string{"doc": {"org": "org"}}
	return set
}

func (g *generator) assignment() authz.ResourceRole {
	role := authz.ResourceRole{Name: g.role(), Tenant: pick(g, "t1", "t1", "t1", "t1", "t1", "t2", "")}
	if role.Tenant != "" && g.chance(5) {
		role.Name = pick(g, customNames...)
	}
	if g.chance(4) {
		role.Resource = authz.ResourceRef{Type: pick(g, "doc", "org"), ID: pick(g, "1", "77")}
	}
	return role
}

func (g *generator) assignments(most int) []authz.ResourceRole {
	var list []authz.ResourceRole
	for range g.IntN(most + 1) {
		list = append(list, g.assignment())
	}
	return list
}

func subjectWith(lists ...[]authz.ResourceRole) authz.Subject {
	var subject authz.Subject
	var onResources []authz.ResourceRole
	for _, role := range slices.Concat(lists...) {
		if role.Resource == (authz.ResourceRef{}) {
			subject.Roles = append(subject.Roles, authz.Role{Name: role.Name, Tenant: role.Tenant})
		} else {
			onResources = append(onResources, role)
		}
	}
	subject.ResourceRoles = mustHold(onResources...)
	return subject
}

// handoutTrial is a change of one role that CheckRoleChange has let pass.
type handoutTrial struct {
	*generator
	engine        *authz.Engine
	giver, others []authz.ResourceRole
	delegation    *authz.Delegation
	before, after authz.Subject
}

// permitted returns whether the action, and then each field, is permitted to a holder of
// the given roles who has the request's own id and attributes.
func (tr handoutTrial) permitted(req authz.Request, holder authz.Subject, d *authz.Delegation) []bool {
	holder.ID, holder.Type, holder.Attrs, holder.Delegation = req.Subject.ID, req.Subject.Type, req.Subject.Attrs, d
	req.Subject = holder
	fields := tr.engine.Fields(ctx, req)
	answers := []bool{fields.Decision().Allowed}
	for _, name := range fieldNames {
		answers = append(answers, fields.Allows(name))
	}
	return answers
}

func (tr handoutTrial) request() authz.Request {
	req := tr.generator.request()
	req.Action = pick(tr.generator, "doc:read", "doc:edit", "x:read", "doc:other")
	req.Tenant = pick(tr.generator, "t1", "t1", "t1", "t2")
	attrs := tr.attrs().(authz.Attrs)
	attrs["org"] = pick[any](tr.generator, "1", "77", nil)
	req.Resource = authz.Resource{Type: pick(tr.generator, "doc", "doc", "doc.page", "org", "x"), ID: pick(tr.generator, "1", "77"), Attrs: attrs}
	if own, ok := req.Subject.Attrs.(authz.Attrs); ok {
		delete(own, "actor")
	}
	return req
}

// gainsAreTheGivers reports whether the change gave anything.
func (tr handoutTrial) gainsAreTheGivers(t *testing.T) (gave bool) {
	t.Helper()
	for range 12 {
		req := tr.request()
		had, has := tr.permitted(req, tr.before, nil), tr.permitted(req, tr.after, nil)
		alone := tr.permitted(req, subjectWith(tr.giver), tr.delegation)
		// Some rights take two roles together, of which the change gave only one.
		jointly := tr.permitted(req, subjectWith(tr.giver, tr.others), tr.delegation)
		for i := range has {
			gained := has[i] && !had[i]
			gave = gave || gained
			if gained && !alone[i] && !jointly[i] {
				req.Subject = subjectWith(tr.giver)
				req.Subject.Delegation = tr.delegation
				t.Errorf("the receiver gains answer %d to %+v, which the giver lacks:\n%v", i, req, tr.engine.Explain(ctx, req))
				return true
			}
		}
	}
	return gave
}

func TestAChangeOfRolesThatPassesGivesNothingThatTheGiverLacks(t *testing.T) {
	gave := map[bool]int{}
	for seed := range *seeds {
		g := newGenerator(2*seed + 1)
		g.strict = false
		g.roles = g.roles[:4]
		engine := g.engine(t, g.handoutSet())
		for range 20 {
			tr := handoutTrial{generator: g, engine: engine, giver: g.assignments(3), others: g.assignments(2)}
			if g.chance(6) {
				tr.delegation = g.delegation()
			}
			role := []authz.ResourceRole{g.assignment()}
			tr.before, tr.after = subjectWith(tr.others), subjectWith(tr.others, role)
			change := authz.RoleChange{Give: subjectWith(role)}
			takesAway := g.chance(2)
			if takesAway {
				tr.before, tr.after = tr.after, tr.before
				change = authz.RoleChange{TakeAway: subjectWith(role), Left: pick(g, nil, &tr.after, &tr.after)}
			}
			by := subjectWith(tr.giver)
			by.Delegation = tr.delegation

			err := engine.CheckRoleChange(by, change)
			if err != nil && !errors.Is(err, authz.ErrDenied) && !errors.Is(err, authz.ErrUnknownName) {
				t.Errorf("an error of no known kind: %v", err)
			}
			if err == nil && tr.gainsAreTheGivers(t) {
				gave[takesAway]++
			}
			if t.Failed() {
				t.Fatalf("seed %d: %v changes %v (taking away: %v) of someone with %v", seed, tr.giver, role, takesAway, tr.others)
			}
		}
	}
	if gave[false] < int(*seeds)/5 || gave[true] < int(*seeds)/20 {
		t.Errorf("only %d gifts and %d removals gave anything", gave[false], gave[true])
	}
	t.Log(gave)
}
