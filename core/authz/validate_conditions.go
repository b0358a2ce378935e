package authz

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/kinds"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// checkNamedConditions checks each definition, whether or not a rule calls it.
func (v *validator) checkNamedConditions(at *place, defs []ConditionDef) {
	if len(defs) == 0 {
		return
	}
	v.named = new(condition.Named)
	before := len(v.list)
	var sound []ConditionDef
	for i, def := range defs {
		def.Condition = v.define(at.at(def.Name).in(def.Pos), def)
		if def.Condition.IsZero() {
			continue
		}
		sound = append(sound, def)
		if v.keepsCanonical {
			defs[i] = def
		}
	}
	var scope kinds.Scope
	if v.schema != nil {
		scope = v.schema.scopeOfAllTypes()
	}
	for _, def := range sound {
		at := at.at(def.Name).in(def.Pos)
		v.checkCalls(at, def.Condition)
		v.addUnlessReported(at, v.named.Check(def.Name))
		if v.schema != nil {
			v.schema.checkCondition(at, scope, def.Condition)
		}
	}
	v.namedAreFaulty = len(v.list) > before
}

// define returns the condition in canonical form, or the zero Cond if it is not sound.
func (v *validator) define(at *place, def ConditionDef) cond.Cond {
	if _, err := cond.Call(def.Name).Normalize(); err != nil {
		v.add(at, "%q cannot name a condition: start with a letter, use only letters, digits, _, - and dots, and avoid keywords", def.Name)
		return cond.Cond{}
	}
	if v.named.Has(def.Name) {
		v.add(at, "condition %q is defined twice", def.Name)
		return cond.Cond{}
	}
	if _, isRegistered := v.funcs[def.Name]; isRegistered {
		v.add(at, "condition %q is also registered as a Go condition; rename or remove one of the two", def.Name)
	}
	normal, err := v.named.Define(def.Name, def.Condition)
	if err != nil {
		v.add(at, "%v", err)
	}
	return normal
}

// checkCondition returns the rule's condition in canonical form, with the named conditions
// expanded if they are sound. It returns the zero Cond if there is no sound condition.
func (v *validator) checkCondition(at *place, r *Rule) cond.Cond {
	if r.Condition.IsZero() {
		return cond.Cond{}
	}
	when, err := v.conditions.Normalize(r.Condition)
	if err != nil {
		v.add(at, "%v", err)
		return cond.Cond{}
	}
	v.checkCalls(at, when)
	if v.keepsCanonical {
		r.Condition = when
	}
	if v.namedAreFaulty {
		return when // so that their problems are not repeated at each call
	}
	inlined, err := v.named.Inline(when)
	if err == nil {
		err = cmp.Or(v.named.CheckVariables(when), v.named.CountRule(when))
	}
	if err != nil {
		v.addUnlessReported(at, err)
		return cond.Cond{}
	}
	return inlined
}

func (v *validator) addUnlessReported(at *place, err error) {
	if err != nil && !errors.Is(err, condition.ErrReported) {
		v.add(at, "%v", err)
	}
}

func (v *validator) checkCalls(at *place, c cond.Cond) {
	if v.funcs == nil {
		return
	}
	if name := unknownFunc(c, v.funcs, v.named); name != "" {
		known := append(slices.Collect(maps.Keys(v.funcs)), v.named.Names()...)
		slices.Sort(known)
		v.add(at, "Go condition %q is not registered (known: %s)%s", name, listOrNone(known), suggest.Hint(name, known))
	}
}

// unknownFunc returns the name of the first call in c that is neither in funcs nor in
// named, or "".
func unknownFunc(c cond.Cond, funcs condition.Funcs, named *condition.Named) string {
	_, isRegistered := funcs[c.Func]
	if c.Op == cond.OpCall && !isRegistered && !named.Has(c.Func) {
		return c.Func
	}
	for _, member := range c.Of {
		if name := unknownFunc(member, funcs, named); name != "" {
			return name
		}
	}
	return ""
}
