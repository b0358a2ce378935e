package pattern

import (
	"slices"
	"strings"
)

// This file compares patterns with each other. It reads them all as patterns of actions;
// OfResources turns those of resources into such.

// OfActions returns a rule's list of actions, in which nil is everything.
func OfActions(patterns []string) []string {
	if patterns == nil {
		return []string{"*"}
	}
	return patterns
}

// OfResources returns patterns that match what a rule's list of resources covers.
func OfResources(patterns []string) []string {
	var spelledOut []string
	for _, p := range OfActions(patterns) {
		spelledOut = append(spelledOut, p)
		if !strings.HasSuffix(p, "*") {
			spelledOut = append(spelledOut, p+".*")
		}
	}
	return spelledOut
}

// Meet returns the pattern that matches just the names which both a and b match. It
// reports false if there is no such name.
func Meet(a, b string) (string, bool) {
	var both strings.Builder
	for a != "*" && b != "*" {
		first := a[:SegmentLength(a)]
		second := b[:SegmentLength(b)]
		switch {
		case first == second, second == "*" && first != "":
			both.WriteString(first)
		case first == "*" && second != "":
			both.WriteString(second)
		default:
			return "", false
		}
		a = a[len(first):]
		b = b[len(second):]
		if a == "" || b == "" {
			return both.String(), a == b
		}
		if a[0] != b[0] {
			return "", false // the separators differ
		}
		both.WriteByte(a[0])
		a = a[1:]
		b = b[1:]
	}
	// A last star takes all that remains of the other.
	rest := a
	if a == "*" {
		rest = b
	}
	return both.String() + rest, rest != ""
}

// MeetAll returns patterns for the names that both lists match, or nil if there are none.
func MeetAll(a, b []string) []string {
	var met []string
	for _, first := range a {
		for _, second := range b {
			if both, ok := Meet(first, second); ok {
				met = append(met, both)
			}
		}
	}
	return met
}

// AnyIncludes reports whether one of the patterns matches every name that inner does.
func AnyIncludes(patterns []string, inner string) bool {
	return slices.ContainsFunc(patterns, func(outer string) bool {
		both, ok := Meet(outer, inner)
		return ok && both == inner
	})
}

// AnyMeets reports whether one of the patterns matches some name that other does.
func AnyMeets(patterns []string, other string) bool {
	return slices.ContainsFunc(patterns, func(p string) bool {
		_, ok := Meet(p, other)
		return ok
	})
}
