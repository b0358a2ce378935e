// Package algorithm describes each combining algorithm once. Validation, the
// decision and the list filters all read the table here.
//
// An algorithm is an order in which to try the rules, and a way to choose among
// those that match. Most are "the first match in this order decides".
package algorithm

import (
	"cmp"
	"fmt"
	"slices"
)

// Algorithm is one row of the table. The zero Algorithm is not valid.
type Algorithm struct {
	// Name is what policy files call the algorithm, and Aliases its other names.
	Name    string
	Aliases []string
	// Rank returns all of a policy's rules, given in list order, in the order to try them.
	Rank   func([]Rule) []Rule
	Choice Choice
	// Join is set if the algorithm can also combine policies.
	Join *Join
}

// Rule is what an algorithm may know of a rule.
type Rule struct {
	// Place is the rule's index in its policy.
	Place    int
	Priority int
	Deny     bool
}

// Choice is how a policy's opinion follows from its matching rules. The zero Choice
// is not valid: whoever meets one that it does not know must deny.
type Choice uint8

// The choices.
const (
	FirstMatch Choice = iota + 1 // the first in order of rank decides
	OnlyMatch                    // the only one decides, and two deny
	Custom                       // the user's function sees them all
)

// Join is how the opinions of policies become one decision. The first opinion that
// is final decides. If there is none, the first opinion does.
type Join struct{ AllowIsFinal, DenyIsFinal bool }

// IsFinal reports whether an opinion makes the later ones irrelevant.
func (j Join) IsFinal(deny bool) bool {
	if deny {
		return j.DenyIsFinal
	}
	return j.AllowIsFinal
}

var table = []Algorithm{
	{Name: "priority", Aliases: []string{"", "highest-priority"}, Rank: byPriority, Choice: FirstMatch},
	{Name: "deny-overrides", Aliases: []string{"all-must-allow"}, Rank: deniesFirst, Choice: FirstMatch, Join: &Join{DenyIsFinal: true}},
	{Name: "allow-overrides", Aliases: []string{"any-allow"}, Rank: allowsFirst, Choice: FirstMatch, Join: &Join{AllowIsFinal: true}},
	{Name: "first-match", Rank: asListed, Choice: FirstMatch, Join: &Join{AllowIsFinal: true, DenyIsFinal: true}},
	{Name: "last-match", Rank: lastFirst, Choice: FirstMatch},
	// Allows go first for the early refusal, which stops at the first rule that could match.
	{Name: "only-one-applicable", Rank: allowsFirst, Choice: OnlyMatch},
}

// UserDefined stands for every algorithm that a user registers.
var UserDefined = &Algorithm{Name: "custom", Rank: asListed, Choice: Custom}

func asListed(rules []Rule) []Rule { return rules }

func lastFirst(rules []Rule) []Rule {
	slices.Reverse(rules)
	return rules
}

func deniesFirst(rules []Rule) []Rule {
	return append(withEffect(rules, true), withEffect(rules, false)...)
}

func allowsFirst(rules []Rule) []Rule {
	return append(withEffect(rules, false), withEffect(rules, true)...)
}

func withEffect(rules []Rule, deny bool) []Rule {
	return slices.DeleteFunc(slices.Clone(rules), func(r Rule) bool { return r.Deny != deny })
}

// byPriority puts the highest first. In a tie, a deny comes before an allow.
func byPriority(rules []Rule) []Rule {
	rules = deniesFirst(rules)
	slices.SortStableFunc(rules, func(a, b Rule) int { return cmp.Compare(b.Priority, a.Priority) })
	return rules
}

var byName = func() map[string]*Algorithm {
	index := map[string]*Algorithm{}
	for i := range table {
		a := &table[i]
		if !a.isComplete() {
			panic(fmt.Sprintf("algorithm %q needs a Name, a Rank, a built-in Choice, and a Join in which something is final, or none", a.Name))
		}
		for _, name := range append([]string{a.Name}, a.Aliases...) {
			if index[name] != nil {
				panic(fmt.Sprintf("two algorithms are called %q", name))
			}
			index[name] = a
		}
	}
	return index
}()

func (a *Algorithm) isComplete() bool {
	choiceIsBuiltIn := a.Choice == FirstMatch || a.Choice == OnlyMatch
	joinIsSound := a.Join == nil || *a.Join != Join{}
	return a.Name != "" && a.Rank != nil && choiceIsBuiltIn && joinIsSound
}

// Named returns the built-in algorithm with the given name or alias, or nil. Do not
// change it.
func Named[S ~string](name S) *Algorithm { return byName[string(name)] }

// Names returns the names of the built-in algorithms.
func Names() []string {
	var names []string
	for _, a := range table {
		names = append(names, a.Name)
	}
	return names
}

// JoinNames returns the names of the algorithms that can combine policies.
func JoinNames() []string {
	return slices.DeleteFunc(Names(), func(name string) bool { return Named(name).Join == nil })
}
