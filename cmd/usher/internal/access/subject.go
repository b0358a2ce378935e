package access

import (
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

// Subject is a subject as one policy set sees it, in a model.
type Subject struct {
	m        *logic.Model
	policy   *Policy
	assigned Assigned
	// inPerson says that nobody acts for the subject.
	inPerson bool
	// held and outcomes keep the results of holds and outcome.
	held     map[string]logic.Truth
	outcomes map[*authz.Rule]logic.Truth
}

// Subject returns a subject with the assigned roles.
func (p *Policy) Subject(m *logic.Model, assigned Assigned) *Subject {
	return &Subject{m: m, policy: p, assigned: assigned, held: map[string]logic.Truth{}, outcomes: map[*authz.Rule]logic.Truth{}}
}

// InPerson returns the same subject with no subject.actor.
func (s *Subject) InPerson() *Subject {
	same := s.policy.Subject(s.m, s.assigned)
	same.inPerson = true
	return same
}

func (s *Subject) assignedAny(roles []string, way Way) sat.Formula {
	var each []sat.Formula
	for _, role := range roles {
		if assigned := s.assigned(Holding{role, way}); assigned != sat.False {
			each = append(each, assigned)
		}
	}
	return s.m.Or(each...)
}

// holds tests one name in the roles of a rule or of targets. It is the only place
// that says when a role counts for a request.
func (s *Subject) holds(role string) logic.Truth {
	truth, known := s.held[role]
	if known {
		return truth
	}
	passing := s.policy.passing(role)
	counts := s.m.Or(s.assignedAny(passing, Across), s.assignedAny(passing, Here))
	truth = logic.Truth{True: counts, False: s.m.And(counts.Not(), s.assignedAny(passing, InDoubt).Not())}
	s.held[role] = truth
	return truth
}

// passes tests the roles of a rule or of targets.
func (s *Subject) passes(roles []string) logic.Truth {
	if roles == nil {
		return logic.Either(sat.True)
	}
	each := make([]logic.Truth, len(roles))
	for i, role := range roles {
		each[i] = s.holds(role)
	}
	return s.m.Any(each...)
}

// Reading returns how the conditions of a policy read for this subject.
func (s *Subject) Reading(p *authz.Policy) logic.Reading {
	holds := func(role string) sat.Formula {
		return s.m.Or(s.assignedAny(s.policy.Bringing(role), Across), s.assigned(Holding{role, ByName}))
	}
	return logic.Reading{Lenient: p.Lenient, Holds: holds, Hierarchy: s.policy.hierarchy, NoActor: s.inPerson}
}

func (s *Subject) scope(r Rule) logic.Truth {
	inTenants := s.m.Truth(r.inTenants(), logic.Reading{}).True
	return s.m.All(s.passes(r.Policy.Targets.Roles), s.passes(r.Roles), logic.Either(inTenants))
}

// InScope says when the subject and the tenant are those that the rule is for.
func (s *Subject) InScope(r Rule) sat.Formula { return s.scope(r).True }

// outcome is that of the rule's roles, tenants and condition together.
func (s *Subject) outcome(r Rule) logic.Truth {
	truth, known := s.outcomes[r.Rule]
	if known {
		return truth
	}
	truth = s.scope(r)
	if truth.False != sat.True {
		truth = s.m.All(truth, s.m.Truth(r.Condition, s.Reading(r.Policy)))
	}
	s.outcomes[r.Rule] = truth
	return truth
}

// Matches says when the rule matches. A deny rule does so when its condition fails, too.
func (s *Subject) Matches(r Rule) sat.Formula {
	if r.Effect == authz.EffectDeny {
		return s.outcome(r).False.Not()
	}
	return s.outcome(r).True
}

// Allowed says when the action of the cell is allowed.
func (s *Subject) Allowed(d Decision) sat.Formula {
	return s.decide(d, func(r Rule) (counts, covers sat.Formula) {
		hidesFields := r.Fields != nil && r.Effect == authz.EffectDeny
		return sat.Of(!r.FieldsOnly()), sat.Of(!hidesFields)
	})
}

// FieldAllowed says when the rules allow a field, of which selects says whether
// a list of globs takes it in. The action must be allowed besides.
func (s *Subject) FieldAllowed(d Decision, selects func(globs []string) sat.Formula) sat.Formula {
	return s.decide(d, func(r Rule) (counts, covers sat.Formula) {
		if r.Fields == nil {
			return sat.True, sat.True
		}
		selected := selects(r.Fields)
		return selected, selected
	})
}

// Beyond says when the subject is allowed the action, or a field, and the other is not.
func (s *Subject) Beyond(other *Subject, d Decision) sat.Formula {
	m, field := s.m, AnyField(s.m)
	moreFields := m.And(s.FieldAllowed(d, field), other.FieldAllowed(d, field).Not())
	return m.And(s.Allowed(d), m.Or(other.Allowed(d).Not(), moreFields))
}

// AnyField leaves open which lists of globs take the field in.
func AnyField(m *logic.Model) func(globs []string) sat.Formula {
	return func(globs []string) sat.Formula {
		key := strings.Join(slices.Sorted(slices.Values(globs)), "\n")
		return m.Or(sat.Of(key == "*"), m.Var("selects "+key))
	}
}

// A part says whether a rule counts in a decision, and whether it brings
// "otherwise: deny" into play.
type part func(Rule) (counts, covers sat.Formula)

// decide gives the symbols of the decision their meaning. Those of a rule that
// [Decision.Among] left out stay false.
func (s *Subject) decide(d Decision, partOf part) sat.Formula {
	m := s.m
	ms := meanings{}
	for rules := range byPolicy(d.Rules) {
		policy := rules[0].Policy
		strikes := sat.False
		if policy.OtherwiseDeny {
			strikes = s.targetedButUnmatched(rules, partOf)
		}
		for _, rule := range rules {
			counts, covers := partOf(rule)
			outcome := s.outcome(rule)
			ms.addOutcome(m.Circuit, rule, meaning{isTrue: m.And(counts, outcome.True), isTrueOrFails: m.And(counts, outcome.False.Not())})

			otherwise := m.And(covers, strikes)
			ms.add(m.Circuit, symbolOf(rule.number, otherwiseStrikes), meaning{isTrue: otherwise, isTrueOrFails: otherwise})
		}
	}
	return d.allows.evaluate(m.Circuit, ms)
}

// targetedButUnmatched says when the policy of the rules is for this subject, and
// none of them matches.
func (s *Subject) targetedButUnmatched(rules []Rule, partOf part) sat.Formula {
	facts := []sat.Formula{s.passes(rules[0].Policy.Targets.Roles).False.Not()}
	for _, rule := range rules {
		counts, _ := partOf(rule)
		facts = append(facts, s.m.And(counts, s.Matches(rule)).Not())
	}
	return s.m.And(facts...)
}
