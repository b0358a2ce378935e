// Package glob matches the fields of a document against a rule's globs, such as
// ["*", "!salary", "!cards.number"].
//
// A glob covers a field and all below it. * is one whole key. Lists are looked
// through, so cards.number, cards[*].number and cards.*.number all reach the
// number of every card. A negation holds unless a positive glob names a strict
// part of what it names.
//
// In cards.*.number, the * could be each card of a list, or any key inside a card, as
// in cards[0].backup.number. A glob that hides fields is read in both ways. One that
// shows fields is read only in the first, so that it never shows more than was meant.
package glob

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Step is one step into a document: a key, or the index of a list element.
type Step struct {
	Key     string
	Element bool
	// Guessed marks an element of a list that may not be there. Any glob looks through it.
	Guessed bool
}

// IsIndex reports whether key can stand for list elements: it is a number, or *.
func IsIndex(key string) bool {
	return key == "*" || (key != "" && strings.Trim(key, "0123456789") == "")
}

// SameKey reports whether encoding/json may take two keys for one: a struct's
// fields match in any letter case, and "01" is "1" in a map of integers.
func SameKey(a, b string) bool {
	if strings.EqualFold(a, b) {
		return true
	}
	x, ok := wholeNumber(a)
	y, also := wholeNumber(b)
	return ok && also && x == y
}

// wholeNumber returns the shortest spelling of a key that is a whole number.
func wholeNumber(key string) (string, bool) {
	digits, negative := strings.CutPrefix(key, "-")
	if !negative {
		digits = strings.TrimPrefix(digits, "+")
	}
	if digits == "*" || !IsIndex(digits) {
		return "", false
	}
	digits = strings.TrimLeft(digits, "0")
	if negative && digits != "" {
		return "-" + digits, true
	}
	return digits, true
}

// Element returns the step into element i of a list.
func Element(i int) Step { return Step{Key: strconv.Itoa(i), Element: true} }

// Path is the place of a field.
type Path []Step

// ParsePath reads "cards[0].number" or "home.city".
func ParsePath(text string) (Path, error) {
	var path Path
	for part := range strings.SplitSeq(text, ".") {
		key, _, _ := strings.Cut(part, "[")
		if key == "" || strings.Contains(key, "]") {
			return nil, fmt.Errorf("field %q has an empty or malformed key", text)
		}
		path = append(path, Step{Key: key})
		for rest := part[len(key):]; rest != ""; {
			inner, after, closed := strings.Cut(rest[1:], "]")
			if rest[0] != '[' || !closed || !IsIndex(inner) {
				return nil, fmt.Errorf("field %q: brackets hold * or an index", text)
			}
			path = append(path, Step{Key: inner, Element: true})
			rest = after
		}
	}
	return path, nil
}

// String returns the keys of p joined by dots, without list indexes.
func (p Path) String() string {
	var keys []string
	for _, step := range p {
		if !step.Element {
			keys = append(keys, step.Key)
		}
	}
	return strings.Join(keys, ".")
}

// Then returns a new path that goes on from p by step.
func (p Path) Then(step Step) Path { return append(slices.Clip(p), step) }

// Glob is the keys of one glob.
type Glob []string

// List is the globs of one rule.
type List struct {
	Include, Exclude []Glob
	// Denies says that the rule hides what the list covers. Set it before [List.Add].
	Denies bool
}

// Add parses a glob into l.
func (l *List) Add(text string) error {
	body, negated := strings.CutPrefix(text, "!")
	path, err := ParsePath(body)
	if err != nil {
		return err
	}
	var g Glob
	shows := negated == l.Denies
	for i, step := range path {
		switch {
		case step.Key != "*" && strings.Contains(step.Key, "*"):
			return fmt.Errorf("field %q: * stands for a whole key", text)
		case step.Key != strings.TrimSpace(step.Key) || strings.HasPrefix(step.Key, "!"):
			return fmt.Errorf("field %q has a stray ! or space", text)
		}
		// Lists are looked through, so [*] need not be kept. It is kept before a * that
		// shows fields, which would otherwise be taken for the element and not for its keys.
		isEveryElement := step.Element && step.Key == "*"
		if !isEveryElement || (shows && path[i:].nextKey() == "*") {
			g = append(g, step.Key)
		}
	}
	if negated {
		l.Exclude = append(l.Exclude, g)
		return nil
	}
	for len(g) > 1 && g[len(g)-1] == "*" { // home.* grants what home grants
		g = g[:len(g)-1]
	}
	l.Include = append(l.Include, g)
	return nil
}

// nextKey returns the first key of p that is not an index.
func (p Path) nextKey() string {
	if i := slices.IndexFunc(p, func(step Step) bool { return !step.Element }); i >= 0 {
		return p[i].Key
	}
	return ""
}

// Covers reports whether the list selects the field at path.
func (l *List) Covers(path Path) bool {
	return slices.ContainsFunc(l.Include, func(include Glob) bool {
		return include.covers(path, l.Denies) && !slices.ContainsFunc(l.Exclude, func(exclude Glob) bool {
			return exclude.covers(path, !l.Denies) && !include.isStrictPartOf(exclude)
		})
	})
}

func (g Glob) covers(path Path, hides bool) bool {
	switch {
	case len(g) == 0:
		return true
	case len(path) == 0:
		return false
	case (g[0] == "*" || g[0] == path[0].Key) && g[1:].covers(path[1:], hides):
		return true
	default:
		return path[0].Element && (hides || g[0] != "*" || path[0].Guessed) && g.covers(path[1:], hides)
	}
}

func (g Glob) isStrictPartOf(wider Glob) bool {
	if len(g) < len(wider) {
		return false
	}
	for i, key := range wider {
		if key != "*" && key != g[i] {
			return false
		}
	}
	return !slices.Equal(g, wider)
}

// Rest is the part of a glob that lies below some path.
type Rest struct {
	Keys Glob
	// Spelled says that the glob named the path's last key, rather than *.
	Spelled bool
}

// Below returns what g names under path, for each way in which it can reach path.
func (g Glob) Below(path Path) []Rest { return g.below(path, false) }

func (g Glob) below(path Path, spelled bool) (rests []Rest) {
	switch {
	case len(g) == 0:
		return nil
	case len(path) == 0:
		return []Rest{{g, spelled}}
	case g[0] == "*" || g[0] == path[0].Key:
		rests = g[1:].below(path[1:], g[0] != "*")
	}
	if path[0].Element {
		rests = append(rests, g.below(path[1:], false)...)
	}
	return rests
}
