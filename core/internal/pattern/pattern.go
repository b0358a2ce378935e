// Package pattern matches action and resource names against patterns.
//
// Names split into segments at ':' and '.'. In a pattern, * is one whole,
// non-empty segment; as the last segment it is all that remains; alone it is
// everything. A resource pattern also covers what lies below it by dots.
package pattern

import (
	"fmt"
	"strings"
)

// Check reports why p is not a valid pattern.
func Check(p string) error {
	if !HasWildcard(p) {
		return nil
	}
	for rest := p; ; {
		n := SegmentLength(rest)
		switch segment := rest[:n]; {
		case segment == "":
			return fmt.Errorf("pattern %q has an empty segment", p)
		case segment != "*" && HasWildcard(segment):
			return fmt.Errorf(`pattern %q: * stands for a whole segment, as in "invoice:*"; to match part of a name, use a condition`, p)
		}
		if n == len(rest) {
			return nil
		}
		rest = rest[n+1:]
	}
}

// HasWildcard reports whether p is more than a plain name.
func HasWildcard(p string) bool { return strings.IndexByte(p, '*') >= 0 }

// SegmentLength returns the length of the first segment of name.
func SegmentLength(name string) int {
	for i := range len(name) {
		if name[i] == ':' || name[i] == '.' {
			return i
		}
	}
	return len(name)
}

// AnyAction reports whether some pattern matches action. A nil list matches all.
func AnyAction(patterns []string, action string) bool { return matchAny(patterns, action, false) }

// UncheckedMatches reports whether p, which may be any text, is a valid pattern that
// matches action.
func UncheckedMatches(p, action string) bool {
	star := strings.IndexByte(p, '*')
	if star < 0 {
		return p == action
	}
	// Up to its first star a pattern matches only itself, which rules most out at once.
	if len(action) <= star || action[:star] != p[:star] {
		return false
	}
	takesTheRest := star == len(p)-1
	return (takesTheRest || match(p, action, false)) && Check(p) == nil
}

// AnyResource reports whether some pattern covers the type. A nil list covers all.
func AnyResource(patterns []string, resourceType string) bool {
	return matchAny(patterns, resourceType, true)
}

func matchAny(patterns []string, name string, below bool) bool {
	for _, p := range patterns {
		if p == "*" || match(p, name, below) {
			return true
		}
	}
	return patterns == nil
}

// match takes one segment of each at a time. With below, the name may go on after
// the pattern ends, from a dot.
func match(p, name string, below bool) bool {
	for p != "*" {
		wanted := p[:SegmentLength(p)]
		given := name[:SegmentLength(name)]
		starMatches := wanted == "*" && given != ""
		if wanted != given && !starMatches {
			return false
		}
		p = p[len(wanted):]
		name = name[len(given):]
		if p == "" {
			return name == "" || (below && name[0] == '.')
		}
		if name == "" || p[0] != name[0] {
			return false // the separators differ
		}
		p = p[1:]
		name = name[1:]
	}
	return name != "" // a last star takes all that remains
}
