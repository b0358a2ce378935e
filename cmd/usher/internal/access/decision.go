package access

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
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
	// covering holds all the rules of the cell, also after [Decision.Among].
	covering []Rule
	allows   term
}

// A term is a part of the engine's formula.
type term struct {
	// op is cond.OpAll or cond.OpAny over the members, or else the test of a symbol:
	// cond.OpEq for its being true, and cond.OpNeq for its being false.
	op      cond.Op
	members []term
	// slot is the place of the symbol's meaning in the list that evaluate takes.
	slot int
}

// Each rule has two symbols.
const (
	// ownSymbol is the outcome of the rule itself.
	ownSymbol = iota
	// otherwiseSymbol is true when the rule makes "otherwise: deny" strike.
	otherwiseSymbol
	symbolsPerRule
)

// A meaning is the outcome of a symbol. The zero meaning is false.
type meaning struct{ isTrue, isTrueOrFails sat.Formula }

const symbolPrefix = "symbol"

func symbol(r Rule, which int) cond.Cond {
	return cond.Eq(symbolPrefix+strconv.Itoa(r.number*symbolsPerRule+which), true)
}

// symbolicSet returns the policy set with symbols. Whatever else an algorithm might
// read of a rule stays as it is.
func (p *Policy) symbolicSet() authz.PolicySet {
	set := authz.PolicySet{Default: p.Set.Default, Combine: p.Set.Combine}
	for rules := range byPolicy(p.Rules) {
		own := *rules[0].Policy
		own.Rules, own.Targets.Roles = nil, nil
		own.Lenient, own.OtherwiseDeny = false, false
		// The engine settles a policy's target roles before it makes a formula, so they
		// cannot switch "otherwise: deny" on and off there. It becomes the next policy.
		otherwise := authz.Policy{Targets: own.Targets}
		for _, r := range rules {
			rule := *r.Rule
			rule.Roles, rule.Tenants, rule.Fields = nil, nil, nil
			rule.Condition = symbol(r, ownSymbol)
			own.Rules = append(own.Rules, rule)
			if r.Policy.OtherwiseDeny {
				standIn := authz.Rule{Effect: authz.EffectDeny, Actions: r.Actions, Resources: r.Resources, Condition: symbol(r, otherwiseSymbol)}
				otherwise.Rules = append(otherwise.Rules, standIn)
			}
		}
		set.Policies = append(set.Policies, own)
		if otherwise.Rules != nil {
			set.Policies = append(set.Policies, otherwise)
		}
	}
	return set
}

// Decision asks the engine how the cell's rules combine. The error says why it
// cannot tell, and then nothing may be claimed of the cell.
func (c Cell) Decision() (Decision, error) {
	d := Decision{Cell: c, covering: c.Rules, allows: term{op: cond.OpAny}}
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
	d.allows, err = d.read(formula)
	return d, err
}

// read turns the engine's formula into a term. It refuses any form that it does not know.
func (d Decision) read(formula cond.Cond) (term, error) {
	t := term{op: formula.Op}
	switch formula.Op {
	case cond.OpAll, cond.OpAny:
		for _, member := range formula.Of {
			inner, err := d.read(member)
			if err != nil {
				return term{}, err
			}
			t.members = append(t.members, inner)
		}
		return t.inBlocks(), nil
	case cond.OpEq, cond.OpNeq:
		number, err := strconv.Atoi(strings.TrimPrefix(formula.Field, symbolPrefix))
		place, covers := d.placeOf(number / symbolsPerRule)
		if err == nil && covers && formula.Value == true {
			t.slot = place*symbolsPerRule + number%symbolsPerRule
			return t, nil
		}
	default:
	}
	return term{}, fmt.Errorf("the engine's formula has a part that cannot be analysed: %s", formula)
}

// blockSlots is how many neighbouring slots make a block.
const blockSlots = 16 * symbolsPerRule

// inBlocks returns a wide group with its symbols gathered in blocks. Under
// only-one-applicable the formula has a group of "all the others" for each rule.
// Those groups then share most of their blocks, and the solver has far less to do.
func (t term) inBlocks() term {
	if len(t.members) <= blockSlots {
		return t
	}
	grouped := term{op: t.op}
	blocks := map[int]int{} // the place of each block in grouped.members
	for _, member := range t.members {
		if member.op.IsGroup() {
			grouped.members = append(grouped.members, member)
			continue
		}
		place, exists := blocks[member.slot/blockSlots]
		if !exists {
			place = len(grouped.members)
			blocks[member.slot/blockSlots] = place
			grouped.members = append(grouped.members, term{op: t.op})
		}
		grouped.members[place].members = append(grouped.members[place].members, member)
	}
	return grouped
}

// placeOf returns where the rule of that number is in d.covering, and whether it is.
func (d Decision) placeOf(number int) (int, bool) {
	return slices.BinarySearchFunc(d.covering, number, func(r Rule, number int) int { return r.number - number })
}

// Among returns the decision as it would be if the cell had only these of its rules.
func (d Decision) Among(rules ...Rule) Decision {
	d.Rules = slices.SortedFunc(slices.Values(rules), func(a, b Rule) int { return a.number - b.number })
	return d
}

// evaluate returns the formula of the term, given the meaning of each slot.
func (t *term) evaluate(c *sat.Circuit, meanings []meaning) sat.Formula {
	if t.op == cond.OpEq {
		return meanings[t.slot].isTrue
	}
	if t.op == cond.OpNeq {
		return meanings[t.slot].isTrueOrFails.Not()
	}
	// One true member settles an any, and one false member an all.
	settling := sat.Of(t.op == cond.OpAny)
	var open []sat.Formula
	for i := range t.members {
		member := t.members[i].evaluate(c, meanings)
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
