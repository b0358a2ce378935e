package playground

import (
	"fmt"
	"regexp/syntax"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// weight adds up the sizes of rules. It stops soon after a limit is passed.
type weight struct {
	combinations, conditions, literals, steps int

	named       map[string]cond.Cond
	longestList int
}

func newWeight(set authz.PolicySet, longestList int) *weight {
	w := &weight{named: map[string]cond.Cond{}, longestList: max(longestList, 1)}
	for _, def := range set.Conditions {
		w.named[def.Name] = def.Condition
	}
	return w
}

func (w *weight) addLists(lists ...[]string) {
	product := 1
	for _, list := range lists {
		product = min(product, maxCombinations+1) * min(max(len(list), 1), maxCombinations+1) // no overflow
	}
	w.combinations += min(product, maxCombinations+1)
}

func (w *weight) addCondition(c cond.Cond) { w.addRepeated(c, 1) }

// addRepeated adds a condition that one decision may evaluate so many times.
func (w *weight) addRepeated(c cond.Cond, times int) {
	if c.IsZero() || w.literals > maxLiterals || w.conditions > maxConditions {
		return
	}
	w.conditions++
	w.steps += times
	w.literals += len(c.Name) + len(c.Field) + weighLiteral(c)
	if called, isNamed := w.named[c.Func]; isNamed {
		w.addRepeated(called, times)
	}
	if c.Op.IsQuantifier() {
		length := w.longestList
		if strings.HasPrefix(c.Field, "subject.roles") {
			length = maxRoles + maxRolesHeld // it has the inherited ones too
		}
		times = min(times*length, maxSteps+1) // no overflow
	}
	for _, member := range c.Of {
		w.addRepeated(member, times)
	}
}

func weighLiteral(leaf cond.Cond) int {
	if text, ok := leaf.Value.(string); ok && leaf.Op == cond.OpMatches {
		if pattern, err := syntax.Parse(text, syntax.Perl); err == nil {
			return patternSteps(pattern)
		}
	}
	return len(fmt.Sprint(leaf.Value))
}

// patternSteps estimates the size of a pattern once its repeats are written out.
func patternSteps(pattern *syntax.Regexp) int {
	steps := 1 + len(pattern.Rune)
	for _, part := range pattern.Sub {
		steps += patternSteps(part)
	}
	return steps * max(pattern.Min, pattern.Max, 1)
}
