package access

import (
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// A symbol is a condition that the engine cannot settle, so it stays in the engine's
// formula. It is a rule's number and a symbolKind in one.
type symbol int

type symbolKind int

const (
	// ownOutcome is the outcome of the rule itself.
	ownOutcome symbolKind = iota
	// otherwiseStrikes is true when the rule makes "otherwise: deny" strike.
	otherwiseStrikes

	// The rest are the tallies of a policy, and go by the number of its first rule.
	// See [isTallied].
	someAllow
	severalAllows
	someDeny

	symbolKinds
)

func symbolOf(ruleNumber int, kind symbolKind) symbol {
	return symbol(ruleNumber*int(symbolKinds) + int(kind))
}

const symbolPrefix = "symbol"

func (s symbol) condition() cond.Cond { return cond.Eq(symbolPrefix+strconv.Itoa(int(s)), true) }

// symbolAt returns the symbol whose condition reads the path, and whether there is one.
func symbolAt(path string) (symbol, bool) {
	digits, hasPrefix := strings.CutPrefix(path, symbolPrefix)
	number, err := strconv.Atoi(digits)
	return symbol(number), hasPrefix && err == nil
}

// A meaning is the outcome of a symbol. The zero meaning is false.
type meaning struct{ isTrue, isTrueOrFails sat.Formula }

// isTallied reports whether three rules stand in for all those of the policy: one that
// matches when some allow does, one when a second allow does, and one when some deny
// does. That is all that only-one-applicable asks, and the engine's formula for it
// would otherwise grow with the square of the rules.
func isTallied(p *authz.Policy) bool { return p.Algorithm.Canonical() == authz.OnlyOneApplicable }

// symbolicSet returns the policy set with symbols for conditions.
func (p *Policy) symbolicSet() authz.PolicySet {
	set := authz.PolicySet{Default: p.Set.Default, Combine: p.Set.Combine}
	for rules := range byPolicy(p.Rules) {
		own := *rules[0].Policy
		own.Targets.Roles = nil
		own.Lenient, own.OtherwiseDeny = false, false
		if isTallied(&own) {
			own.Rules = tallyRules(rules)
		} else {
			own.Rules = symbolicRules(rules)
		}
		set.Policies = append(set.Policies, own)

		// The engine settles a policy's target roles before it makes a formula, so they
		// cannot switch "otherwise: deny" on and off there. It becomes the next policy.
		if rules[0].Policy.OtherwiseDeny {
			set.Policies = append(set.Policies, authz.Policy{Targets: own.Targets, Rules: otherwiseRules(rules)})
		}
	}
	return set
}

// symbolicRules keeps whatever an algorithm might read of a rule, such as its priority.
func symbolicRules(rules []Rule) []authz.Rule {
	symbolic := make([]authz.Rule, len(rules))
	for i, r := range rules {
		rule := *r.Rule
		rule.Roles, rule.Tenants, rule.Fields = nil, nil, nil
		rule.Condition = symbolOf(r.number, ownOutcome).condition()
		symbolic[i] = rule
	}
	return symbolic
}

func otherwiseRules(rules []Rule) []authz.Rule {
	denies := make([]authz.Rule, len(rules))
	for i, r := range rules {
		strikes := symbolOf(r.number, otherwiseStrikes).condition()
		denies[i] = authz.Rule{Effect: authz.EffectDeny, Actions: r.Actions, Resources: r.Resources, Condition: strikes}
	}
	return denies
}

// tallyRules cover every action of the rules, on any type. In a cell with none of
// the rules, their symbols are false.
func tallyRules(rules []Rule) []authz.Rule {
	var actions []string
	for _, r := range rules {
		actions = append(actions, r.Actions...)
	}
	slices.Sort(actions)
	actions = slices.Compact(actions)

	first := rules[0].firstInPolicy
	return []authz.Rule{
		authz.Allow(actions...).When(symbolOf(first, someAllow).condition()),
		authz.Allow(actions...).When(symbolOf(first, severalAllows).condition()),
		authz.Deny(actions...).When(symbolOf(first, someDeny).condition()),
	}
}

// meanings holds what the symbols mean for one subject. One that is left out is false.
type meanings map[symbol]meaning

// add makes the symbol true, or failed, also where more is.
func (ms meanings) add(c *sat.Circuit, s symbol, more meaning) {
	if more == (meaning{}) {
		return
	}
	soFar := ms[s]
	ms[s] = meaning{isTrue: c.Or(soFar.isTrue, more.isTrue), isTrueOrFails: c.Or(soFar.isTrueOrFails, more.isTrueOrFails)}
}

// addOutcome enters the outcome of a rule under the symbols that stand for the rule.
func (ms meanings) addOutcome(c *sat.Circuit, r Rule, outcome meaning) {
	switch {
	case !isTallied(r.Policy):
		ms.add(c, symbolOf(r.number, ownOutcome), outcome)
	case r.Effect == authz.EffectDeny:
		ms.add(c, symbolOf(r.firstInPolicy, someDeny), outcome)
	default:
		some := symbolOf(r.firstInPolicy, someAllow)
		earlier := ms[some]
		both := meaning{isTrue: c.And(earlier.isTrue, outcome.isTrue), isTrueOrFails: c.And(earlier.isTrueOrFails, outcome.isTrueOrFails)}
		ms.add(c, symbolOf(r.firstInPolicy, severalAllows), both)
		ms.add(c, some, outcome)
	}
}
