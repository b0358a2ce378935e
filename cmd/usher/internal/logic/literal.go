package logic

import (
	"context"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

var failed = Truth{sat.False, sat.False}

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
	if p.samples == nil || undeclared || families[c.Op] == clock || isUnusual(c.Value) {
		return m.opaque(key)
	}
	truth := m.compareSamples(p, p.samples, c, key)
	if textual, ok := againstText(c); ok && m.textsOf(p) != nil {
		// A value with a text passes as either, and fails only if it fails as both.
		asText := m.compareSamples(p, m.textsOf(p), textual, key)
		holds := m.Or(truth.True, asText.True)
		truth = Truth{holds, m.And(holds.Not(), m.Or(truth.False, asText.False))}
	}
	m.compared[key] = truth
	return truth
}

// againstText returns the part of a comparison that the text of a number or a time
// can meet, and whether there is one.
func againstText(c cond.Cond) (cond.Cond, bool) {
	if families[c.Op] == order || families[c.Op] == sets {
		return c, false
	}
	isNoString := func(literal any) bool {
		_, isString := literal.(string)
		return !isString
	}
	list, isList := c.Value.([]any)
	if !isList {
		return c, !isNoString(c.Value)
	}
	list = slices.DeleteFunc(slices.Clone(list), isNoString)
	c.Value = list
	return c, len(list) > 0
}

// compareSamples gives the outcome for whichever of the samples is chosen. It is
// neither true nor false if none is.
func (m *Model) compareSamples(p *path, samples []sample, c cond.Cond, key string) Truth {
	var trues, falses []sat.Formula
	var try func(value any) Truth
	for i, s := range samples {
		if i == 0 || s.identifier != samples[i-1].identifier {
			var err error
			if try, err = probe(c, s.identifier); err != nil {
				return m.opaque(key)
			}
		}
		outcome := try(s.value)
		_, isList := s.value.([]any)
		switch {
		case isList && outcome != failed:
			outcome = m.compareList(p, c, key)
		case s.manyStrings && families[c.Op] == network:
			outcome = m.opaque(key)
		case s.manyStrings && families[c.Op] == text && outcome != failed:
			outcome = Either(m.Var("holds " + key))
		}
		trues = append(trues, m.And(s.chosen, outcome.True))
		falses = append(falses, m.And(s.chosen, outcome.False))
	}
	return Truth{m.Or(trues...), m.Or(falses...)}
}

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
	c.Field = "sample"
	if identifier {
		c.Field = "tenant"
	}
	engine, err := authz.New(authz.Rules(authz.Allow("try").When(c)))
	if err != nil {
		return nil, err
	}
	related := authz.Attrs{}
	return func(value any) Truth {
		related["sample"] = value
		req := authz.Request{Action: "try", Related: related}
		req.Tenant, _ = value.(string)
		decision := engine.Check(context.Background(), req)
		if decision.Err() != nil {
			return failed
		}
		return Either(sat.Of(decision.Allowed))
	}, nil
}
