package ability

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// The warnings. docs/ability.md lists the same differences.
const (
	innerWildcard = "Ability accepts every key that gets as far as a *, whatever follows it; here * is one segment, and the rest of the key must match too"
	lastWildcard  = "in Ability a.* also matches the bare key a; here it does not"
	letterCase    = "Ability ignores the letter case of keys; here an action must be spelt exactly as in the policy, or it misses the rule"
	priorityTie   = "in Ability an earlier permit wins a tie in priority with this deny; here the deny wins"
	priorityZero  = "Ability reads @priority 0 as -1; here it is 0, above the policies that state none"
	untaggedKept  = "Ability's tag filter drops a policy with no tags; here a tag filter keeps it"

	absentNotEqual = "in Ability two absent or null values are equal; here they are not, so = is false and != is true"
	absentNegative = `with an absent side, Ability's "not in" and "not contains" are false; here they are true`
	absentIsNull   = `in Ability an absent value fails "is null" and passes "is not null"; here it counts as null`
	nullElement    = "Ability finds a null inside a list of the request; here a null element matches nothing"
	timesOrder     = "Ability orders only numbers; here RFC 3339 times are ordered too, and other kinds fail the condition"
	wrongKind      = "this operator cannot compare such a value: Ability gives a fixed answer, and here the condition fails, which never allows"
	identifierText = `a bound id or tenant compares as text, so "42" equals 42; in Ability they differ`
	lengthUnits    = "Ability counts a string's length in UTF-16 units; here it is in characters, so an emoji counts once"
	quotedDot      = "Ability reads a quoted string with a dot as a path; here it is that text, so remove the quotes if a path is meant"
	textWithDot    = "Ability reads every string with a dot as a path; this one cannot be a path, so here it is that text"
	dotlessPath    = "Ability compares a left side with no dot as its own text; here it is read from the request"
	ownRoot        = "the roots subject and resource read the request's own subject and resource, not related objects"

	noCondition     = `this policy has no "if", so it matches every request for its key`
	neverMatches    = "this policy has no rule that could hold, so it never matches"
	emptyGroup      = "this group is empty, so it is false"
	phantomGroup    = "after a note and then a comment, Ability adds an empty group before this one; here there is none, so the policy can match"
	disabledLeftOut = "a disabled group or rule is left out"
	repeatedID      = "this id is used twice, so this rule gets a number after it"
	repeatedAlias   = "this alias was just defined, and the first definition stays"
	unknownNote     = "this note means nothing to Ability, and is ignored"
	disabledComment = `"# @disabled" is only a comment, and disables nothing`
	noteOnReference = "notes above an alias reference are ignored, @disabled too"
	unusualEffect   = `Ability knows only the effects "permit" and "deny"; this one is read by its plain meaning`
)

func (b *builder) warnOfComparison(pos authz.Position, c cond.Cond) {
	if b.Warn == nil {
		return
	}
	ref, isRef := c.Value.(cond.Ref)
	list, isList := c.Value.([]any)
	_, isText := c.Value.(string)
	_, isBool := c.Value.(bool)
	equality := c.Op == cond.OpEq || c.Op == cond.OpNeq
	ordering := c.Op == cond.OpGt || c.Op == cond.OpGte || c.Op == cond.OpLt || c.Op == cond.OpLte
	in := c.Op == cond.OpIn || c.Op == cond.OpNotIn
	contains := c.Op == cond.OpContains || c.Op == cond.OpNotContains
	for _, difference := range []struct {
		touches bool
		message string
	}{
		{equality && isRef, absentNotEqual},
		{(equality && c.Value == nil) || c.Op == cond.OpExists, absentIsNull},
		{c.Op == cond.OpNotIn || c.Op == cond.OpNotContains, absentNegative},
		{(contains && c.Value == nil) || ((in || contains) && slices.Contains(list, nil)), nullElement},
		{ordering && (isRef || isText), timesOrder},
		{(equality && isList) || (ordering && (isList || isBool)) || (in && !isList && !isRef), wrongKind},
		{c.Value != nil && !isText && (isIdentifier(c.Field) || isIdentifier(string(ref))), identifierText},
	} {
		if difference.touches {
			b.warn(pos, difference.message)
		}
	}
}

func isIdentifier(path string) bool {
	return path == "subject.id" || path == "resource.id" || path == "resource.tenant"
}

// warnOfPolicy reports the differences that arise between rules, given in their final order.
func (b *builder) warnOfPolicy(p authz.Policy) {
	tagged := slices.ContainsFunc(p.Rules, func(r authz.Rule) bool { return r.Tags != nil })
	wildcardAllows := slices.ContainsFunc(p.Rules, func(r authz.Rule) bool {
		return r.Effect == authz.EffectAllow && strings.Contains(r.Actions[0], "*")
	})
	allowed := map[string]bool{} // the actions of the earlier allow rules of this priority; "*" for any pattern
	for i, r := range p.Rules {
		if i > 0 && r.Priority != p.Rules[i-1].Priority {
			allowed = map[string]bool{}
		}
		if tagged && r.Tags == nil {
			b.warn(r.Pos, untaggedKept)
		}
		action := r.Actions[0]
		if strings.Contains(action, "*") {
			action = "*"
		}
		if r.Effect == authz.EffectAllow {
			allowed[action] = true
			continue
		}
		// An action in another case would miss this deny, and still meet the wildcard.
		if wildcardAllows && r.Actions[0] != "*" {
			b.warn(r.Pos, letterCase)
		}
		if p.Algorithm == authz.Priority && (allowed[action] || allowed["*"] || (action == "*" && len(allowed) > 0)) {
			b.warn(r.Pos, priorityTie)
		}
	}
}
