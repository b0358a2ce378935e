package access

import (
	"cmp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// Model returns an unknown request for the action and type of the cells.
func Model(cells ...Cell) *logic.Model {
	var rules []Rule
	for _, cell := range cells {
		rules = append(rules, cell.Rules...)
	}
	m := ModelOf(rules...)
	m.Pin("action", cells[0].Action.Text, cells[0].Action.Exact)
	m.Pin("resource.type", cells[0].Type.Text, cells[0].Type.Exact)
	return m
}

// ModelOf returns an unknown request for any action and type.
func ModelOf(rules ...Rule) *logic.Model {
	var conditions []cond.Cond
	for _, rule := range rules {
		conditions = append(conditions, rule.Condition, rule.inTenants())
	}
	return logic.New(conditions...)
}

func (r Rule) inTenants() cond.Cond {
	if r.Tenants == nil {
		return cond.Cond{}
	}
	var tenants []any
	for _, tenant := range slices.Sorted(slices.Values(r.Tenants)) {
		tenants = append(tenants, tenant)
	}
	return cond.In("tenant", tenants)
}

// FieldsOnly reports whether the rule has no say on the action itself.
func (r Rule) FieldsOnly() bool {
	grants := slices.ContainsFunc(r.Fields, func(glob string) bool { return !strings.HasPrefix(glob, "!") })
	return r.Fields != nil && (r.Effect == authz.EffectDeny || !grants)
}

// Assigned says whether the subject is given a role in the request's tenant.
type Assigned func(role string) sat.Formula

// AnyRoles leaves the subject's roles open.
func AnyRoles(m *logic.Model) Assigned {
	return func(role string) sat.Formula { return m.Var("assigned " + role) }
}

// Just gives the subject these roles and no others.
func Just(roles ...string) Assigned {
	return func(role string) sat.Formula { return sat.Of(slices.Contains(roles, role)) }
}

// Subject is a subject as one policy set sees it, in a model.
type Subject struct {
	m        *logic.Model
	policy   *Policy
	assigned Assigned
	holds    map[string]sat.Formula
}

// Subject returns a subject with the assigned roles.
func (p *Policy) Subject(m *logic.Model, assigned Assigned) *Subject {
	return &Subject{m: m, policy: p, assigned: assigned, holds: map[string]sat.Formula{}}
}

func (s *Subject) assignedAny(roles []string) sat.Formula {
	each := make([]sat.Formula, len(roles))
	for i, role := range roles {
		each[i] = s.assigned(role)
	}
	return s.m.Or(each...)
}

// passes tests the roles list of a rule or of targets.
func (s *Subject) passes(roles []string) sat.Formula {
	each := []sat.Formula{sat.Of(roles == nil)}
	for _, role := range roles {
		if _, known := s.holds[role]; !known && role == "*" {
			s.holds[role] = s.assignedAny(s.policy.known)
		} else if !known {
			s.holds[role] = s.assignedAny(s.policy.Bringing(role))
		}
		each = append(each, s.holds[role])
	}
	return s.m.Or(each...)
}

// Reading returns how the conditions of a policy read for this subject.
func (s *Subject) Reading(p *authz.Policy) logic.Reading {
	holds := func(role string) sat.Formula { return s.assignedAny(s.policy.Bringing(role)) }
	return logic.Reading{Lenient: p.Lenient, Holds: holds, Hierarchy: s.policy.hierarchy}
}

// InScope says when the subject and the tenant are those that the rule is for.
func (s *Subject) InScope(r Rule) sat.Formula {
	return s.m.And(s.passes(r.Policy.Targets.Roles), s.passes(r.Roles), s.m.Truth(r.inTenants(), logic.Reading{}).True)
}

// Matches says when the rule matches. A deny rule does so when its condition fails, too.
func (s *Subject) Matches(r Rule) sat.Formula {
	truth := s.m.Truth(r.Condition, s.Reading(r.Policy))
	if r.Effect == authz.EffectDeny {
		return s.m.And(s.InScope(r), truth.False.Not())
	}
	return s.m.And(s.InScope(r), truth.True)
}

// Allowed says when the action of the cell is allowed.
func (s *Subject) Allowed(c Cell) sat.Formula {
	return s.decide(c, func(r Rule) (counts, covers sat.Formula) {
		return sat.Of(!r.FieldsOnly()), sat.Of(r.Fields == nil || r.Effect == authz.EffectAllow)
	})
}

// FieldAllowed says when the rules allow a field, of which selects says whether
// a list of globs takes it in. The action must be allowed besides.
func (s *Subject) FieldAllowed(c Cell, selects func(globs []string) sat.Formula) sat.Formula {
	return s.decide(c, func(r Rule) (counts, covers sat.Formula) {
		if r.Fields == nil {
			return sat.True, sat.True
		}
		return selects(r.Fields), selects(r.Fields)
	})
}

// AnyField leaves open which lists of globs take the field in.
func AnyField(m *logic.Model) func(globs []string) sat.Formula {
	return func(globs []string) sat.Formula {
		key := strings.Join(slices.Sorted(slices.Values(globs)), "\n")
		return m.Or(sat.Of(key == "*"), m.Var("selects "+key))
	}
}

// An opinion is allow, deny or, when both are false, none.
type opinion struct{ allow, deny sat.Formula }

// A part says whether a rule counts in a decision, and whether it brings
// "otherwise: deny" into play.
type part func(Rule) (counts, covers sat.Formula)

func (s *Subject) decide(c Cell, partOf part) sat.Formula {
	var opinions []opinion
	for rules := c.Rules; len(rules) > 0; {
		n := 1
		for n < len(rules) && rules[n].Policy == rules[0].Policy {
			n++
		}
		opinions, rules = append(opinions, s.opinionOf(rules[:n], partOf)), rules[n:]
	}
	joined := s.join(cmp.Or(c.Policy.Set.Combine, authz.DenyOverrides), opinions)
	byDefault := s.m.And(joined.deny.Not(), sat.Of(c.Policy.Set.Default == authz.EffectAllow))
	return s.m.And(sat.Of(!c.Undeclared), s.m.Or(joined.allow, byDefault))
}

// opinionOf decides for one policy.
func (s *Subject) opinionOf(rules []Rule, partOf part) opinion {
	policy := rules[0].Policy
	algorithm := policy.Algorithm.Canonical()
	if algorithm == authz.Priority {
		rules = slices.SortedStableFunc(slices.Values(rules), func(a, b Rule) int {
			return cmp.Or(cmp.Compare(b.Priority, a.Priority), cmp.Compare(b.Effect, a.Effect)) // "deny" > "allow"
		})
	}
	var opinions []opinion
	var covering []sat.Formula
	for _, rule := range rules {
		counts, covers := partOf(rule)
		said := opinion{allow: s.m.And(counts, s.Matches(rule))}
		if rule.Effect == authz.EffectDeny {
			said = opinion{deny: said.allow}
		} else if algorithm == authz.OnlyOneApplicable {
			truth := s.m.Truth(rule.Condition, s.Reading(policy))
			said.deny = s.m.And(counts, s.InScope(rule), truth.True.Not(), truth.False.Not())
		}
		opinions, covering = append(opinions, said), append(covering, covers)
	}
	joined := s.join(algorithm, opinions)
	if policy.OtherwiseDeny {
		joined.deny = s.m.Or(joined.deny, s.m.And(joined.allow.Not(), s.m.Or(covering...), s.passes(policy.Targets.Roles)))
	}
	return joined
}

func (s *Subject) join(algorithm authz.Algorithm, opinions []opinion) opinion {
	m := s.m
	var allows, denies []sat.Formula
	for _, o := range opinions {
		allows, denies = append(allows, o.allow), append(denies, o.deny)
	}
	someAllow, someDeny := m.Or(allows...), m.Or(denies...)
	var allow sat.Formula
	switch algorithm.Canonical() {
	case authz.DenyOverrides:
		allow = m.And(someAllow, someDeny.Not())
	case authz.AllowOverrides:
		allow = someAllow
	case authz.OnlyOneApplicable:
		one, several := sat.False, sat.False
		for _, next := range allows {
			one, several = m.Or(one, next), m.Or(several, m.And(one, next))
		}
		allow = m.And(one, several.Not(), someDeny.Not())
	case authz.LastMatch:
		slices.Reverse(opinions)
		fallthrough
	default:
		earlierDeny := sat.False
		for i, o := range opinions {
			allows[i], earlierDeny = m.And(o.allow, earlierDeny.Not()), m.Or(earlierDeny, o.deny)
		}
		allow = m.Or(allows...)
	}
	return opinion{allow, m.And(m.Or(someAllow, someDeny), allow.Not())}
}
