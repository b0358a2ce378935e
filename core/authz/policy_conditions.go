package authz

import (
	"slices"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/sorted"
)

// ConditionDef names a condition, so that rules and other named conditions can call it
// with [cond.Call], or as name() in text. It is as lenient as the policy that calls it,
// and sees none of its caller's variables.
//
// It is checked on load even if no rule calls it. Under a schema, each call is also checked
// against the resource types of its rule. A call costs as much as the condition itself.
//
// A set does not load if its calls expand to too many parts. A part is a comparison, a call,
// a group, an any(…) or an all(…). The limits are:
//
//   - 10,000 parts for the calls in one condition.
//   - 1,000,000 for all the distinct conditions of the set. Each element of a literal list
//     and each byte of a pattern counts too.
//   - 5,000,000, counted in the same way, for all the rules, even equal ones. The first 100
//     parts of each rule do not count.
type ConditionDef struct {
	Name      string
	Condition cond.Cond
	Pos       Position
}

// Funcs returns the sorted names of the Go conditions that the rules and the named
// conditions call.
func (s PolicySet) Funcs() []string {
	isNamed := map[string]bool{}
	for _, def := range s.Conditions {
		isNamed[def.Name] = true
	}
	var names []string
	collect := func(c cond.Cond) {
		for leaf := range c.DeepLeaves() {
			if leaf.Op == cond.OpCall && !isNamed[leaf.Func] {
				names = append(names, leaf.Func)
			}
		}
	}
	for _, def := range s.Conditions {
		collect(def.Condition)
	}
	for _, rule := range s.Rules() {
		collect(rule.Condition)
	}
	return sorted.Set(names)
}

// Inlined returns a set that decides as s does, and has no named conditions. It is for
// programs that read rules. Each call of a named condition is replaced by that condition,
// with the call as its label, as in "mine()". The calls that remain are Go conditions.
//
// The result shares memory with s, so [PolicySet.Clone] it before you change it. If
// [PolicySet.Validate] would refuse a condition, the result is s as it is.
func (s PolicySet) Inlined() PolicySet {
	if s.Conditions == nil {
		return s
	}
	var v validator
	v.checkNamedConditions(&place{}, s.Conditions)
	inlined := s
	inlined.Conditions = nil
	inlined.Policies = slices.Clone(s.Policies)
	for i := range inlined.Policies {
		inlined.Policies[i].Rules = slices.Clone(inlined.Policies[i].Rules)
	}
	for _, rule := range inlined.Rules() {
		rule.Condition = v.checkCondition(&place{}, rule)
	}
	if v.err() != nil {
		return s
	}
	return inlined
}

// callOf returns the call that an inlined part of a condition stands for, if there is one.
func (s *PolicySet) callOf(part cond.Cond) (call cond.Cond, ok bool) {
	name := condition.NameOf(part)
	if name == "" {
		return cond.Cond{}, false
	}
	isNamed := slices.ContainsFunc(s.Conditions, func(def ConditionDef) bool { return def.Name == name })
	return cond.Call(name), isNamed
}
