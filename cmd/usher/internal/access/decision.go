package access

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/cond"
)

// Decision is how the rules of a cell become one answer. It comes from the engine,
// so that the algorithms, the combining of policies and the default are written
// only there.
//
// The engine is given a copy of the policy set in which each rule's roles, tenants,
// fields and condition are one symbol, a comparison on a path of its own. Asked
// for its [authz.Engine.Access], it returns a formula over the symbols. A [Subject]
// then puts in what each symbol means.
type Decision struct {
	Cell
	allows term
}

// A term is a part of the engine's formula.
type term struct {
	// op is cond.OpAll or cond.OpAny over the members, or else the test of a symbol:
	// cond.OpEq for its being true, and cond.OpNeq for its being false.
	op      cond.Op
	members []term
	symbol  symbol
}

// Decision asks the engine how the cell's rules combine. The error says why it
// cannot tell, and then nothing may be claimed of the cell.
func (c Cell) Decision() (Decision, error) {
	d := Decision{Cell: c, allows: term{op: cond.OpAny}}
	if c.Undeclared {
		return d, nil
	}
	engine, err := c.Policy.symbolic()
	if err != nil {
		return Decision{}, err
	}
	formula, err := engine.Access(nil, c.Action.Text, c.Type.Text)
	if err != nil {
		return Decision{}, cmp.Or(errors.Unwrap(err), err) // without the "authz:" before it
	}
	d.allows, err = termOf(formula)
	return d, err
}

// termOf turns the engine's formula into a term. It refuses any form that it does not know.
func termOf(formula cond.Cond) (term, error) {
	t := term{op: formula.Op}
	switch formula.Op {
	case cond.OpAll, cond.OpAny:
		for _, member := range formula.Of {
			inner, err := termOf(member)
			if err != nil {
				return term{}, err
			}
			t.members = append(t.members, inner)
		}
		return t, nil
	case cond.OpEq, cond.OpNeq:
		s, isSymbol := symbolAt(formula.Field)
		if isSymbol && formula.Value == true {
			t.symbol = s
			return t, nil
		}
	default:
	}
	return term{}, fmt.Errorf("the engine's formula has a part that cannot be analysed: %s", formula)
}

// Among returns the decision as it would be if the cell had only these of its rules.
func (d Decision) Among(rules ...Rule) Decision {
	d.Rules = slices.SortedFunc(slices.Values(rules), func(a, b Rule) int { return a.number - b.number })
	return d
}

// evaluate returns the formula of the term, given the meaning of each symbol.
func (t *term) evaluate(c *sat.Circuit, ms meanings) sat.Formula {
	if t.op == cond.OpEq {
		return ms[t.symbol].isTrue
	}
	if t.op == cond.OpNeq {
		return ms[t.symbol].isTrueOrFails.Not()
	}
	// One true member settles an any, and one false member an all.
	settling := sat.Of(t.op == cond.OpAny)
	var open []sat.Formula
	for i := range t.members {
		member := t.members[i].evaluate(c, ms)
		if member == settling {
			return settling
		}
		if member != settling.Not() {
			open = append(open, member)
		}
	}
	if t.op == cond.OpAny {
		return c.Or(open...)
	}
	return c.And(open...)
}
