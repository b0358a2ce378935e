package authz_test

import (
	"encoding/json"
	"errors"
	"maps"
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
			hasRole := pick(g, cond.Contains("subject.roles", g.role()), cond.Contains("subject.groups", pick(g, groupIDs...)))
			isOdd := cond.Call("isOdd")
			r.Condition = pick(g, cond.Cond{}, cond.Cond{}, cond.Cond{}, cond.Cond{}, isOdd, isOdd, r.Condition,
				pick(g, hasRole, cond.Not(hasRole), cond.All(hasRole, isOdd), cond.Defined("subject.actor")))
		}
	}
	// Each resource lies in at most one of each type.
	set.Parents = map[string]map[string]string{"doc": {"org": "org"}}
	return set
}

var groupIDs = []string{"g1", "g2"}

// assignment returns a role or, with only Group set, a membership.
func (g *generator) assignment() authz.ResourceRole {
	if g.chance(8) {
		return authz.ResourceRole{Group: pick(g, groupIDs...)}
	}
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
	groups := []string{}
	for _, role := range slices.Concat(lists...) {
		switch {
		case role.Group != "":
			groups = append(groups, role.Group)
		case role.Resource == authz.ResourceRef{}:
			subject.Roles = append(subject.Roles, authz.Role{Name: role.Name, Tenant: role.Tenant})
		default:
			onResources = append(onResources, role)
		}
	}
	subject.Attrs = authz.Attrs{"groups": groups}
	subject.ResourceRoles = mustHold(onResources...)
	return subject
}

// handoutTrial is a change of roles, and the people whom it concerns.
type handoutTrial struct {
	*generator
	// changed is engine with the custom roles as they are after the change.
	engine, changed *authz.Engine
	giver, others   []authz.ResourceRole
	delegation      *authz.Delegation
	before, after   authz.Subject
}

// permittedTo returns whether the action, and then each field, is permitted to a holder of
// the given roles who has the request's own id and attributes.
func permittedTo(engine *authz.Engine, req authz.Request, holder authz.Subject, d *authz.Delegation) []bool {
	attrs := maps.Clone(holder.Attrs.(authz.Attrs))
	own, _ := req.Subject.Attrs.(authz.Attrs)
	maps.Copy(attrs, own)
	holder.ID, holder.Type, holder.Attrs, holder.Delegation = req.Subject.ID, req.Subject.Type, attrs, d
	req.Subject = holder
	fields := engine.Fields(ctx, req)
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
		had, has := permittedTo(tr.engine, req, tr.before, nil), permittedTo(tr.changed, req, tr.after, nil)
		alone := permittedTo(tr.engine, req, subjectWith(tr.giver), tr.delegation)
		// Some rights take two roles together, of which the change gave only one.
		jointly := permittedTo(tr.engine, req, subjectWith(tr.giver, tr.others), tr.delegation)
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

// change returns a change of a kind, and sets what the receiver holds before and after it.
func (tr *handoutTrial) change(kind string) authz.RoleChange {
	var given, taken, kept []authz.ResourceRole
	var change authz.RoleChange
	switch kind {
	case "gift":
		given = append(given, tr.assignment())
	case "removal":
		taken = append(taken, tr.assignment())
	case "several":
		given = append(tr.assignments(1), tr.assignment())
		taken = append(tr.assignments(1), tr.assignment())
	case "edit":
		edited := pick(tr.generator, tr.defined...)
		edited.Base = pick(tr.generator, edited.Base, tr.role())
		edited.Actions = tr.some(0, "*", "doc:*", "*:read", "doc:edit")
		change.Define = []authz.CustomRole{edited}
		kept = append(kept, authz.ResourceRole{Name: edited.Name, Tenant: edited.Tenant})
	}
	tr.before, tr.after = subjectWith(tr.others, kept, taken), subjectWith(tr.others, kept, given)
	change.Give, change.TakeAway = subjectWith(given), subjectWith(taken)
	change.Remaining = pick(tr.generator, nil, &tr.after, &tr.after)
	return change
}

// redefine gives tr.changed the custom roles of tr.engine, with the edited ones in their place.
func (tr *handoutTrial) redefine(t *testing.T, edited []authz.CustomRole) {
	t.Helper()
	all := slices.Clone(tr.defined)
	for _, role := range edited {
		isTheOne := func(old authz.CustomRole) bool { return old.Tenant == role.Tenant && old.Name == role.Name }
		all[slices.IndexFunc(all, isTheOne)] = role
	}
	if err := tr.changed.ReplaceCustomRoles(all); err != nil {
		t.Fatal(err)
	}
}

func TestAChangeOfRolesThatPassesGivesNothingThatTheGiverLacks(t *testing.T) {
	kinds := []string{"gift", "removal", "several", "edit"}
	gave := map[string]int{}
	for seed := range *seeds {
		g := newGenerator(2*seed + 1)
		g.strict = false
		g.roles = g.roles[:4]
		set := g.handoutSet()
		engine, changed := g.engine(t, set), g.engine(t, set)
		for i := range 32 {
			kind := kinds[i%len(kinds)]
			if kind == "edit" && g.defined == nil {
				continue
			}
			tr := handoutTrial{generator: g, engine: engine, changed: changed, others: g.assignments(2)}
			tr.giver = append(g.assignments(2), g.assignment())
			if g.chance(6) {
				tr.delegation = g.delegation()
			}
			change := tr.change(kind)
			by := subjectWith(tr.giver)
			by.Delegation = tr.delegation

			err := engine.CheckRoleChange(by, change)
			var invalid *authz.InvalidError
			if err != nil && !errors.Is(err, authz.ErrDenied) && !errors.Is(err, authz.ErrUnknownName) && !errors.As(err, &invalid) {
				t.Errorf("an error of no known kind: %v", err)
			}
			if err == nil {
				tr.redefine(t, change.Define)
			}
			if err == nil && tr.gainsAreTheGivers(t) {
				gave[kind]++
			}
			if t.Failed() {
				t.Fatalf("seed %d: %v changes %s to %s, and defines %v", seed, tr.giver, must(json.Marshal(tr.before)), must(json.Marshal(tr.after)), change.Define)
			}
		}
	}
	for _, kind := range kinds {
		if gave[kind] < int(*seeds)/100 {
			t.Errorf("only %d changes of the kind %q gave anything", gave[kind], kind)
		}
	}
	t.Log(gave)
}
