package logic

import (
	"context"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// compareLiteral gives the outcome of a positive comparison with a literal,
// where p has a value. The engine itself compares each sample.
func (m *Model) compareLiteral(p *path, c cond.Cond, r Reading) Truth {
	if r.Holds != nil && AsksForRoles(c) {
		return m.holdsRoles(c, r)
	}
	key := p.key + "\n" + c.String()
	if known, ok := m.compared[key]; ok {
		return known
	}
	undeclared := slices.ContainsFunc(telling(c), func(literal any) bool { return !m.literals[c.Field][literal] })
	try, err := probe(c, p.identifier)
	if err != nil || p.samples == nil || undeclared || families[c.Op] == clock || isUnusual(c.Value) {
		return m.opaque(key)
	}
	var trues, falses []sat.Formula
	for _, s := range p.samples {
		outcome := try(s.value)
		_, isList := s.value.([]any)
		switch {
		case isList && outcome != failed:
			outcome = m.compareList(p, c, key)
		case s.manyStrings && families[c.Op] == network:
			outcome = m.opaque(key)
		case s.manyStrings && outcome != failed && families[c.Op] == text:
			outcome = Either(m.Var("holds " + key))
		}
		trues, falses = append(trues, m.And(s.chosen, outcome.True)), append(falses, m.And(s.chosen, outcome.False))
	}
	m.compared[key] = Truth{m.Or(trues...), m.Or(falses...)}
	return m.compared[key]
}

var failed = Truth{sat.False, sat.False}

func (m *Model) holdsRoles(c cond.Cond, r Reading) Truth {
	var held []sat.Formula
	for _, role := range Names(c, RolesPath) {
		held = append(held, r.Holds(role))
	}
	if c.Op == cond.OpSupersetOf {
		return Either(m.And(held...))
	}
	return Either(m.Or(held...))
}

// compareList gives the outcome where p is a list: it has each literal, or not.
func (m *Model) compareList(p *path, c cond.Cond, key string) Truth {
	if c.Op != cond.OpIn && c.Op != cond.OpContains {
		return m.opaque(key)
	}
	var has []sat.Formula
	for _, literal := range elements(c.Value) {
		if literal != nil {
			has = append(has, m.Var(p.key+"\n"+cond.Contains(c.Field, literal).String()))
		}
	}
	slices.Sort(has) // so that the order of a list makes no difference
	shared := m.Or(has...)
	return m.orFails(shared, fmt.Sprint(p.key, c.Op, has))
}

// probe returns a function that evaluates c with a value in place of its path.
func probe(c cond.Cond, identifier bool) (func(value any) Truth, error) {
	if c.Field = "sample"; identifier {
		c.Field = "tenant"
	}
	engine, err := authz.New(authz.Rules(authz.Allow("try").When(c)))
	return func(value any) Truth {
		req := authz.Request{Action: "try", Related: authz.Attrs{"sample": value}}
		req.Tenant, _ = value.(string)
		decision := engine.Check(context.Background(), req)
		if decision.Err() != nil {
			return failed
		}
		return Either(sat.Of(decision.Allowed))
	}, err
}
