package lint

import (
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// checkConditions looks at each rule's condition on its own.
func (l *linter) checkConditions() {
	objects := l.relatedObjects()
	for _, rule := range l.Rules {
		if rule.Condition.IsZero() {
			continue
		}
		c := l.conditionCheckOf(rule)
		elementwise := c.onOneElement()
		c.checkBareWords(objects)
		explained := elementwise.checkAlwaysFails()
		c.checkNeverHolds(explained)
		if rule.Policy.Lenient && rule.Effect == authz.EffectAllow && logic.Understands(rule.Condition) {
			elementwise.checkMissing()
		}
		if c.m.GaveUp || elementwise.m.GaveUp {
			l.skip(l.mention(rule) + ": its condition is too complex")
		}
	}
}

type conditionCheck struct {
	*linter
	// rule is what is analysed, and about what findings name.
	rule, about access.Rule
	m           *logic.Model
	reading     logic.Reading
	inScope     sat.Formula
}

func (l *linter) conditionCheckOf(rule access.Rule) conditionCheck {
	m := access.ModelOf(rule)
	subject := l.Subject(m, access.AnyRoles(m, l.usualWays()...))
	return conditionCheck{linter: l, rule: rule, m: m, reading: subject.Reading(rule.Policy), inScope: subject.InScope(rule), about: rule}
}

// onOneElement returns the check for lists of one element, in which the model sees
// inside the quantifiers.
func (c conditionCheck) onOneElement() conditionCheck {
	for leaf := range c.rule.Condition.Leaves() {
		if leaf.Op.IsQuantifier() {
			rule, flat := c.rule, *c.rule.Rule
			flat.Condition = logic.OnOneElement(flat.Condition)
			rule.Rule = &flat
			check := c.conditionCheckOf(rule)
			check.about = c.rule
			return check
		}
	}
	return c
}

// checkAlwaysFails reports whether it found anything.
func (c conditionCheck) checkAlwaysFails() (found bool) {
	for leaf := range c.rule.Condition.DeepLeaves() {
		if leaf.Op == cond.OpCall {
			continue
		}
		truth := c.m.Truth(leaf, c.reading)
		if !c.m.Possible(c.m.HasValue(leaf.Field, c.reading), c.m.Or(truth.True, truth.False)) {
			found = true
			c.reportRule(AlwaysFails, c.about, fmt.Sprintf("compares kinds that cannot be compared: %s fails for every value", leafIn(c.about, leaf)), kindFix(leaf))
		}
	}
	return found
}

func kindFix(leaf cond.Cond) string {
	_, isList := leaf.Value.([]any)
	switch op := leaf.Op; {
	case leaf.Field == logic.RolesPath:
		return `subject.roles is a list of names: write subject.roles contains "name", or give the rule roles`
	case isList && (op == cond.OpEq || op == cond.OpNeq):
		return `to test for one of several values, use "in" or "not in"`
	case !isList && slices.Contains([]cond.Op{cond.OpIn, cond.OpNotIn, cond.OpSubsetOf, cond.OpSupersetOf}, op):
		return "put the right side in brackets, to make it a list"
	case op == cond.OpContains || op == cond.OpNotContains:
		return `contains looks in a list; for part of a string use "starts with", "ends with" or "matches"`
	case slices.Contains([]cond.Op{cond.OpGt, cond.OpGte, cond.OpLt, cond.OpLte}, op):
		return "only numbers and times have an order: write a number without quotes, or a time in RFC 3339; an id is text"
	default:
		return "compare it with a quoted string"
	}
}

// checkNeverHolds stays quiet if the cause is already reported.
func (c conditionCheck) checkNeverHolds(explained bool) {
	holds := c.m.Truth(c.rule.Condition, c.reading).True
	if c.m.Possible(c.inScope, holds, c.m.PlainValues()) {
		return
	}
	if c.m.Possible(c.inScope, holds) {
		c.reportRule(NeverHolds, c.about,
			fmt.Sprintf("can never hold for plain values: %s needs one value to be a text and also a number or a time", c.rule.Written),
			`join alternatives with "or", or compare with one kind; if the value is both, as a Go enum or decimal is, silence this finding`)
		return
	}
	c.dead[c.rule.Rule] = true
	if explained {
		return
	}
	message := fmt.Sprintf("can never hold: no request makes %s true", c.rule.Written)
	fix := `join alternatives with "or", correct the values, or remove the rule`
	if c.m.Possible(holds) {
		message = fmt.Sprintf("can never hold: %s is never true for the roles and tenants that it is for", c.rule.Written)
		fix = "make the condition agree with the rule's roles and tenants, or remove the rule"
	}
	anybody := c.Subject(c.m, access.AnyRoles(c.m, access.AllWays...))
	if c.m.Possible(anybody.InScope(c.rule), c.m.Truth(c.rule.Condition, anybody.Reading(c.rule.Policy)).True) {
		message += unlessHeldOtherwise
	}
	c.reportRule(NeverHolds, c.about, message, fix)
}

// checkMissing looks for a request that the rule allows only because a missing key reads as null.
func (c conditionCheck) checkMissing() {
	strict := c.reading
	strict.Lenient = false
	byLeniency := c.m.And(c.inScope, c.m.Truth(c.rule.Condition, c.reading).True, c.m.Truth(c.rule.Condition, strict).True.Not())
	if !c.m.Possible(byLeniency) {
		return
	}
	// Keep to the keys that must be missing: the others are taken to be there.
	var missing []string
	for leaf := range c.rule.Condition.DeepLeaves() {
		for _, path := range logic.Paths(leaf) {
			if there := c.m.Missing(path, strict).Not(); c.m.Possible(byLeniency, there) {
				byLeniency = c.m.And(byLeniency, there)
			} else if !slices.Contains(missing, path) {
				missing = append(missing, path)
			}
		}
	}
	if missing == nil {
		return // the search gave up
	}
	for i, path := range missing {
		missing[i] = pathIn(c.about, path)
	}
	c.reportRule(MissingSatisfies, c.about,
		fmt.Sprintf("can allow because %s is missing, which this lenient policy reads as null", strings.Join(missing, " or ")),
		fmt.Sprintf("also require %s is defined, or make the policy strict", missing[0]))
}

func (c conditionCheck) checkBareWords(objects map[string]bool) {
	for leaf := range c.rule.Condition.DeepLeaves() {
		ref, isRef := leaf.Value.(cond.Ref)
		if keys, _ := cond.SplitPath(string(ref)); isRef && len(keys) == 1 && !objects[keys[0]] {
			quoted := leafIn(c.about, leaf)
			quoted.Value = keys[0]
			c.reportRule(BareWord, c.about, fmt.Sprintf("compares %s with a related object named %s, not with the text %q", quoted.Field, ref, keys[0]),
				fmt.Sprintf("quote it: %s; or declare %s under schema.related", quoted, ref))
		}
	}
}

// relatedObjects returns the roots that the policy shows to be meant as roots.
func (l *linter) relatedObjects() map[string]bool {
	objects := map[string]bool{"action": true, "tenant": true}
	add := func(path string, minKeys int) {
		if keys, _ := cond.SplitPath(path); len(keys) >= minKeys {
			objects[keys[0]] = true
		}
	}
	if l.Set.Schema != nil {
		for path := range l.Set.Schema.Related {
			add(path, 1)
		}
	}
	for _, rule := range l.Rules {
		for leaf := range rule.Condition.DeepLeaves() {
			for side, path := range logic.Paths(leaf) {
				add(path, 1+side)
			}
		}
	}
	return objects
}
