package importer

import (
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// The paths on which conditions narrow a pattern.
const (
	actionPath = "action"
	typePath   = "resource.type"
)

// name is one entry of a source's list of actions or resources.
type name struct {
	// pattern covers at least what the entry does.
	pattern string
	// wider says that it covers more.
	wider bool
	// The entry matches exactly literal, and whatever passes test. Either may be zero.
	literal string
	test    cond.Cond
}

// literalName is an entry that the source compares as plain text.
func literalName(r *report, pos authz.Position, text string) name {
	if !strings.Contains(text, "*") {
		return name{pattern: text, literal: text}
	}
	r.warn(pos, "a * here is plain text in the source, not a wildcard, so a condition keeps the rule to that very name")
	return name{pattern: coveringPattern(text), wider: true, literal: text}
}

// coveringPattern returns a pattern for every name that starts as text does, up
// to the segment with its first *.
func coveringPattern(text string) string {
	end := 0 // of the whole segments so far
	for i := 0; text[i] != '*'; i++ {
		if text[i] == ':' || text[i] == '.' {
			if i == end {
				break // a pattern cannot have an empty segment
			}
			end = i + 1
		}
	}
	return text[:end] + "*"
}

// narrow returns the patterns for a rule's list and, if they cover more than the
// source's entries did, the condition on path that makes up for it.
func narrow(path string, names []name) (patterns []string, c cond.Cond) {
	var literals []any
	var tests []cond.Cond
	wider, seen := false, map[string]bool{}
	for _, n := range names {
		if n.pattern == "*" && !n.wider {
			return []string{"*"}, cond.Cond{}
		}
		wider = wider || n.wider
		if !seen[n.pattern] {
			patterns, seen[n.pattern] = append(patterns, n.pattern), true
		}
		if n.literal != "" {
			literals = append(literals, n.literal)
		}
		if !n.test.IsZero() {
			tests = append(tests, n.test)
		}
	}
	switch {
	case !wider:
		return patterns, cond.Cond{}
	case len(literals) == 1:
		tests = slices.Insert(tests, 0, cond.Eq(path, literals[0]))
	case len(literals) > 1:
		tests = slices.Insert(tests, 0, cond.In(path, literals))
	}
	if seen["*"] {
		patterns = []string{"*"}
	}
	if len(tests) == 1 {
		return patterns, tests[0]
	}
	return patterns, cond.Any(tests...)
}

// everything is the entry that matches every name.
var everything = name{pattern: "*"}

// complete sets what a rule is about. Its condition comes after those on names.
func complete(rule authz.Rule, actions, resources []name) authz.Rule {
	var onAction, onType cond.Cond
	rule.Actions, onAction = narrow(actionPath, actions)
	rule.Resources, onType = narrow(typePath, resources)
	if slices.Equal(rule.Resources, []string{"*"}) {
		rule.Resources = nil
	}
	rule.Condition = allOf(onAction, onType, rule.Condition)
	rule.Anyone = rule.Effect == authz.EffectAllow && rule.Roles == nil && rule.Condition.IsZero()
	return rule
}

// allOf joins the conditions that are not zero. It is zero if they always hold.
func allOf(conditions ...cond.Cond) cond.Cond {
	var members []cond.Cond
	for _, c := range conditions {
		if c.Op == cond.OpAll {
			members = append(members, c.Of...)
		} else if !c.IsZero() {
			members = append(members, c)
		}
	}
	switch len(members) {
	case 0:
		return cond.Cond{}
	case 1:
		return members[0]
	default:
		return cond.All(members...)
	}
}

// flatTypes keeps the resource types of a source that has no hierarchy from
// covering what lies below them by dots. One deny rule does that for most of
// them, which spares every other rule a condition. It holds the guarded types.
type flatTypes map[string]bool

// newFlatTypes takes every type that the source names. If reachable says that
// the source can allow other types too, none can be guarded.
func newFlatTypes(types []string, reachable bool) flatTypes {
	guarded := flatTypes{}
	if reachable {
		return guarded
	}
	for _, t := range types {
		if !strings.ContainsAny(t, ".*") {
			guarded[t] = true
		}
	}
	for _, t := range types {
		if top, _, dotted := strings.Cut(t, "."); dotted {
			delete(guarded, top)
		}
	}
	return guarded
}

func (f flatTypes) name(r *report, pos authz.Position, text string) name {
	n := literalName(r, pos, text)
	n.wider = !f[text]
	return n
}

// guard returns the policy with the deny rule, or none.
func (f flatTypes) guard() []authz.Policy {
	if len(f) == 0 {
		return nil
	}
	return []authz.Policy{{
		ID:          "exact-resource-names",
		Description: "In Usher a resource also covers the names below it by dots. The source had no such hierarchy. Delete this policy to use it.",
		Rules: []authz.Rule{{
			ID: "nothing-below", Effect: authz.EffectDeny, Actions: []string{"*"},
			Resources: slices.Sorted(maps.Keys(f)), Condition: cond.Matches(typePath, "[.]"),
		}},
	}}
}
