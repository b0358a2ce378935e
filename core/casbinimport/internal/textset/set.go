// Package textset says which texts the pattern of one of Casbin's functions matches,
// in the plainest terms that are exact: a name before a prefix, and that before a
// regular expression.
package textset

import (
	"net"
	"regexp"
	"slices"
	"strings"
)

// Kind is a way to test a text.
type Kind uint8

// The kinds of item.
const (
	Equal Kind = iota
	Prefix
	Regexp
	Network
)

// Test is a kind of test with its operand.
type Test struct {
	Kind Kind
	Text string
}

// Item is one test of a set.
type Item struct {
	Test
	// Start is how every text that passes begins.
	Start string
	// compiled is called for few patterns, so they are not compiled in advance.
	compiled func() *regexp.Regexp
}

// Set holds the texts that pass any of its items. It is never changed once it is made.
type Set []Item

// Of returns the set of just these texts.
func Of(texts ...string) Set {
	set := make(Set, len(texts))
	for i, text := range texts {
		set[i] = Item{Test: Test{Equal, text}, Start: text}
	}
	return set
}

func startingWith(prefix string) Item { return Item{Test: Test{Prefix, prefix}, Start: prefix} }

// Has reports whether text is in the set.
func (s Set) Has(text string) bool {
	return slices.ContainsFunc(s, func(item Item) bool { return item.passes(text) })
}

func (i Item) passes(text string) bool {
	switch i.Kind {
	case Equal:
		return text == i.Text
	case Prefix:
		return strings.HasPrefix(text, i.Text)
	case Regexp:
		return strings.HasPrefix(text, i.Start) && i.compiled().MatchString(text)
	default:
		_, network, err := net.ParseCIDR(i.Text)
		return err == nil && network.Contains(net.ParseIP(text))
	}
}

// HasAll reports whether the set plainly holds every text.
func (s Set) HasAll() bool {
	return slices.ContainsFunc(s, func(item Item) bool { return item.Test == Test{Prefix, ""} })
}

// Excludes reports whether the sets plainly have no text in common. It does not look through long ones.
func (s Set) Excludes(other Set) bool {
	const mostPairs = 64
	return len(s)*len(other) <= mostPairs && !slices.ContainsFunc(s, func(item Item) bool {
		return slices.ContainsFunc(other, item.mayOverlap)
	})
}

func (i Item) mayOverlap(other Item) bool {
	switch {
	case i.Kind == Equal:
		return other.passes(i.Text)
	case other.Kind == Equal:
		return i.passes(other.Text)
	default:
		return strings.HasPrefix(i.Start, other.Start) || strings.HasPrefix(other.Start, i.Start)
	}
}

// Only reports whether all items are of one kind.
func (s Set) Only(kind Kind) bool {
	return !slices.ContainsFunc(s, func(item Item) bool { return item.Kind != kind })
}

// Texts returns the operand of each item.
func (s Set) Texts() []string {
	texts := make([]string, len(s))
	for i, item := range s {
		texts[i] = item.Text
	}
	return texts
}

// Union joins sets in their order, without repeats.
func Union(sets ...Set) Set {
	var union Set
	seen := map[Test]bool{}
	for _, set := range sets {
		for _, item := range set {
			if !seen[item.Test] {
				seen[item.Test] = true
				union = append(union, item)
			}
		}
	}
	return union
}

// Reduced leaves out the items that plainly add nothing. It takes a set without repeats.
func (s Set) Reduced() Set {
	wide := slices.DeleteFunc(slices.Clone(s), func(item Item) bool { return item.Kind == Equal })
	return slices.DeleteFunc(slices.Clone(s), func(item Item) bool {
		return slices.ContainsFunc(wide, func(other Item) bool { return other.covers(item) })
	})
}

func (i Item) covers(other Item) bool {
	if other.Kind == Equal {
		return i.Kind != Network && i.passes(other.Text)
	}
	return i.Kind == Prefix && i.Test != other.Test && strings.HasPrefix(other.Start, i.Text)
}
