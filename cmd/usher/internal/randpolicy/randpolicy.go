// Package randpolicy draws small policies and requests from few names and
// values, so that they often meet. Tests hold the analyses to the engine with them.
package randpolicy

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// Source is a seeded source of policies and requests.
type Source struct{ *rand.Rand }

// New returns the source for a seed.
func New(seed uint64) Source { return Source{rand.New(rand.NewPCG(seed, 0))} }

func one[T any](s Source, of ...T) T { return of[s.IntN(len(of))] }

func some(s Source, of ...string) []string {
	list := []string{one(s, of...)}
	if next := one(s, of...); s.chance(3) && next != list[0] {
		list = append(list, next)
	}
	return list
}

func (s Source) chance(oneIn int) bool { return s.IntN(oneIn) == 0 }

func (s Source) maybe(oneIn int, of ...string) []string {
	if s.chance(oneIn) {
		return some(s, of...)
	}
	return nil
}

var (
	roles          = []string{"a", "b", "c"}
	actionPatterns = []string{"doc:read", "doc:read", "doc:edit", "doc:*", "*:read", "*", "doc.*", "*:*:x"}
	typePatterns   = []string{"doc", "doc", "doc.page", "doc.*", "file", "*.page"}
	noon           = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	paths          = []string{
		"resource.x", "resource.x", "resource.x", "subject.y", "subject.y", "resource.x.length", "resource.x.z", "rel",
		"subject.id", "resource.id", "tenant", "resource.tenant", "action", "resource.type", "subject.roles", "env.now", "subject.actor",
	}
	scalars = []any{1, 2, 1.5, "a", "b", "1", "t1", "doc", "doc:read", true, false, noon, "2026-01-01T12:00:00Z", "10.0.0.1"}
	// Fields are paths that tell the globs of the rules apart.
	Fields = []string{"p", "q", "q.r", "q.s", "other"}
)

// Condition returns a condition that nests at most depth deep.
func (s Source) Condition(depth int) cond.Cond {
	if depth > 0 && s.chance(2) {
		return one(s, cond.All, cond.All, cond.Any, cond.None)(s.Condition(depth-1), s.Condition(depth-1))
	}
	if s.chance(12) {
		return s.quantifier(depth)
	}
	c := cond.Cond{Field: one(s, paths...), Op: one(s, cond.Comparisons()...), Value: one(s, scalars...)}
	switch {
	case s.chance(12):
		return cond.Call(one(s, "f", "g"))
	case s.chance(11):
		return one(s, cond.Contains, cond.NotContains)("subject.roles", one(s, "a", "a", "c", "stranger", "custom:x"))
	case s.chance(25):
		return cond.Cond{Field: "subject.actor", Op: one(s, cond.OpDefined, cond.OpNotDefined)}
	case s.chance(3):
		c.Op, c.Value = one(s, cond.OpEq, cond.OpNeq, cond.OpLt, cond.OpGte), one[any](s, 1, 2)
	case c.Op.IsUnary():
		c.Value = nil
	case c.Op == cond.OpMatches:
		c.Value = one(s, "^a", "d")
	case s.chance(5):
		c.Value = cond.Ref(one(s, paths...))
	case c.Op == cond.OpInCIDR:
		c.Value = "10.0.0.0/8"
	case c.Op == cond.OpWithin:
		c.Value = "1h"
	case s.chance(10):
		c.Value = one[any](s, nil, []any{}, cond.ID("1"), uint64(math.MaxUint64), int64(1<<53+1))
	case s.chance(2) && c.Op != cond.OpEq && c.Op != cond.OpNeq:
		c.Value = []any{one(s, scalars...), one(s, append([]any{nil}, scalars...)...)}
	default:
		c.Reversed = s.chance(4)
	}
	return c
}

// quantifier returns an any or an all. Its variable may hide the related object.
func (s Source) quantifier(depth int) cond.Cond {
	variable := one(s, "e", "rel")
	body := one(s, cond.Eq, cond.Neq, cond.Lt)(one(s, variable, variable, variable+".z"), one[any](s, 1, 1, "a", cond.Ref("subject.actor")))
	if depth > 0 && s.chance(2) {
		body = one(s, cond.All, cond.Any, cond.None)(body, s.when(depth-1))
	}
	return one(s, cond.AnyElement, cond.AllElements)(variable, one(s, "resource.x", "resource.x", "subject.y", "subject.roles"), body)
}

// when is Condition, with a call of a named condition now and then.
func (s Source) when(depth int) cond.Cond {
	if !s.chance(6) {
		return s.Condition(depth)
	}
	call := cond.Call(one(s, "m", "n"))
	return one(s, call, cond.Not(call), cond.All(call, s.Condition(0)))
}

// conditions defines m and n, or else leaves their calls to Go.
func (s Source) conditions() []authz.ConditionDef {
	if s.chance(3) {
		return nil
	}
	return []authz.ConditionDef{{Name: "m", Condition: s.Condition(1)}, {Name: "n", Condition: s.when(1)}}
}

func (s Source) rule() authz.Rule {
	r := authz.Rule{
		Effect: one(s, authz.EffectAllow, authz.EffectAllow, authz.EffectDeny), Actions: some(s, actionPatterns...),
		Roles: s.maybe(2, "a", "b", "c", "*"), Resources: s.maybe(3, typePatterns...), Tenants: s.maybe(8, "t1", "t2"),
		Priority: s.IntN(2), Disabled: s.chance(15),
	}
	r.Anyone = r.Roles == nil
	if s.chance(2) {
		r.Condition = s.when(2)
	}
	if s.chance(6) {
		r.Fields = one(s, []string{"p"}, []string{"*", "!q.r"}, []string{"q", "p"}, []string{"*"}, []string{"!p"})
	}
	return r
}

func (s Source) settings(p *authz.Policy) {
	p.Algorithm = one(s, "", authz.DenyOverrides, authz.AllowOverrides, authz.FirstMatch, authz.LastMatch, authz.OnlyOneApplicable)
	p.OtherwiseDeny, p.Lenient = s.chance(5), s.chance(3)
	p.Targets = authz.Targets{Actions: s.maybe(8, actionPatterns...), Resources: s.maybe(8, typePatterns...), Roles: s.maybe(8, "a", "*")}
}

func (s Source) roleDefs() []authz.RoleDef {
	if s.chance(3) {
		return nil
	}
	defs := []authz.RoleDef{{Name: "a"}, {Name: "b", Inherits: s.maybe(2, "a")}, {Name: "c", Inherits: s.maybe(3, "a", "b")}}
	if s.chance(3) {
		defs = append(defs, authz.RoleDef{Name: "d"})
	}
	for i := range defs {
		defs[i].Customizable = s.chance(5)
	}
	return defs
}

func (s Source) parents() map[string]map[string]string {
	return one(s, nil, nil, nil, nil,
		map[string]map[string]string{"doc": {"file": "in"}},
		map[string]map[string]string{"doc": {"file": "x", "doc": "in"}},
		map[string]map[string]string{"doc": {"file": "in"}, "doc.page": {"doc": "in"}},
		map[string]map[string]string{"doc.page": {"file": "attrs.in"}, "file": {"doc": "in"}})
}

func (s Source) scopes() map[string][]string {
	if s.chance(2) {
		return nil
	}
	return map[string][]string{"s": some(s, actionPatterns...), one(s, "t", "doc:read"): some(s, actionPatterns...)}
}

func (s Source) schema() *authz.Schema {
	if !s.chance(4) {
		return nil
	}
	return &authz.Schema{Resources: map[string]authz.ResourceType{
		"doc":                      {Actions: append([]string{"doc:read", "doc:edit"}, s.maybe(2, "doc:zap", "doc.list")...)},
		one(s, "file", "doc.page"): {Actions: some(s, "doc:read", "file:read")},
	}}
}

// Policy returns a valid policy set in which every rule has an id of its own.
func (s Source) Policy() authz.PolicySet {
	for {
		set := authz.PolicySet{
			Default: one(s, "", "", authz.EffectDeny, authz.EffectAllow), Combine: one(s, "", authz.AllowOverrides, authz.FirstMatch),
			Roles: s.roleDefs(), Schema: s.schema(), Parents: s.parents(), Scopes: s.scopes(), Conditions: s.conditions(),
			Policies: make([]authz.Policy, 1+s.IntN(2)),
		}
		for i := range set.Policies {
			s.settings(&set.Policies[i])
			for j := range 1 + s.IntN(4) {
				set.Policies[i].Rules = append(set.Policies[i].Rules, s.rule().Named(fmt.Sprint("r", i, j)))
			}
		}
		if set.Validate() == nil {
			return set
		}
	}
}

// Edit returns set with a small change or two, which may make no difference.
func (s Source) Edit(original authz.PolicySet) authz.PolicySet {
	edited := s.editOnce(original)
	if s.chance(2) {
		return s.editOnce(edited)
	}
	return edited
}

func (s Source) editOnce(original authz.PolicySet) authz.PolicySet {
	for {
		set, other := original.Clone(), s.rule()
		p := &set.Policies[s.IntN(len(set.Policies))]
		r := &p.Rules[s.IntN(len(p.Rules))]
		one(s,
			func() { set.Default = one(s, authz.EffectAllow, authz.EffectDeny) },
			func() { set.Combine = one(s, authz.DenyOverrides, authz.AllowOverrides, authz.FirstMatch) },
			func() { set.Roles = s.roleDefs() },
			func() { set.Schema = s.schema() },
			func() { set.Parents = s.parents() },
			func() { set.Conditions = s.conditions() },
			func() { set = set.Inlined() },
			func() { set.Scopes = s.scopes() },
			func() {
				for i := range set.Roles {
					set.Roles[i].Customizable = s.chance(3)
				}
			},
			func() { s.settings(p) },
			func() { p.Lenient = !p.Lenient },
			func() { p.Rules = append(p.Rules, other) },
			func() { p.Rules[0], *r = *r, p.Rules[0] },
			func() { r.Roles, r.Anyone = other.Roles, other.Anyone },
			func() { // the same for roles across the tenant
				if r.Roles != nil {
					r.Roles, r.Anyone, r.Condition = nil, true, cond.Contains("subject.roles", r.Roles[0])
				}
			},
			func() { r.Actions = other.Actions },
			func() { r.Resources = other.Resources },
			func() { r.Tenants = s.maybe(1, "t1", "t2") },
			func() { r.Fields = other.Fields },
			func() { r.Effect, r.Priority = other.Effect, other.Priority },
			func() { r.Disabled = !r.Disabled },
			func() { r.Condition = s.Condition(1) },
			func() { r.Condition = one(s, cond.All, cond.Any)(r.Condition, s.Condition(0)) },
		)()
		if set.Validate() == nil {
			return set
		}
	}
}
