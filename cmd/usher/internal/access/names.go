package access

import (
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// Name is an action or a resource type that stands for all those which the
// policies cannot tell from it.
type Name struct {
	// Text is one of those names.
	Text string
	// Exact says that there is no other.
	Exact bool
	// Remainder marks a wildcard that leaves out names which have cells of their own.
	Remainder bool

	among *patterns
}

// other is a segment that no pattern spells out, as * is never part of a name there.
const other = "<*>"

// IsWildcard reports whether the policies reach the name only by patterns, or not at all.
func (n Name) IsWildcard() bool { return !n.Exact && strings.Contains(n.Text, other) }

// StandsFor reports whether name is among those that n stands for.
func (n Name) StandsFor(name string) bool {
	return n.among.signature(name) == n.among.signature(n.Text)
}

// IsAmong reports whether one of the patterns matches the action that n stands for. They
// must be in the [Split] that n came from.
func (n Name) IsAmong(actions []string) bool {
	return len(actions) > 0 && authz.Targets{Actions: actions}.Covers(n.Text, "")
}

// Pattern returns the name, with * for the segments that no rule spells out.
func (n Name) Pattern() string { return strings.ReplaceAll(n.Text, other, "*") }

// String returns the pattern, and says so if it stands only for the names that
// the rules do not single out.
func (n Name) String() string {
	if n.Remainder {
		return n.Pattern() + " (others)"
	}
	return n.Pattern()
}

// patterns finds which of many lists of patterns match a name.
type patterns struct {
	// ofTypes says that a pattern also covers what lies below it by dots.
	ofTypes bool
	// users holds, for each pattern, the numbers that it was added with.
	users map[string][]int
	// wild holds the patterns with a *, by what stands before the first one.
	wild map[string][]string
	// pinned are names that something tests for exactly.
	pinned map[string]bool
}

func newPatterns(ofTypes bool) *patterns {
	return &patterns{ofTypes: ofTypes, users: map[string][]int{}, wild: map[string][]string{}, pinned: map[string]bool{}}
}

// add files a list under number. A nil list matches everything.
func (p *patterns) add(list []string, number int) {
	if list == nil {
		list = []string{"*"}
	}
	for _, pattern := range list {
		prefix, _, isWild := strings.Cut(pattern, "*")
		if isWild && p.users[pattern] == nil {
			p.wild[prefix] = append(p.wild[prefix], pattern)
		}
		p.users[pattern] = append(p.users[pattern], number)
	}
}

// covers asks the engine whether the pattern matches name.
func (p *patterns) covers(pattern, name string) bool {
	if p.ofTypes {
		return authz.Targets{Resources: []string{pattern}}.Covers("", name)
	}
	return authz.Targets{Actions: []string{pattern}}.Covers(name, "")
}

// matching returns the patterns that match name.
func (p *patterns) matching(name string) (found []string) {
	// A * is a whole segment, so it stands at the start or after a separator.
	for end := range len(name) + 1 {
		if end > 0 && name[end-1] != ':' && name[end-1] != '.' {
			continue
		}
		for _, pattern := range p.wild[name[:end]] {
			if p.covers(pattern, name) {
				found = append(found, pattern)
			}
		}
	}
	// A plain pattern matches itself and, for types, what lies below it by dots.
	for end := len(name); end >= 0; end = strings.LastIndexByte(name[:end], '.') {
		if whole := name[:end]; p.users[whole] != nil && !strings.Contains(whole, "*") {
			found = append(found, whole)
		}
		if !p.ofTypes {
			break
		}
	}
	return found
}

// signature is the same for names that are treated alike.
func (p *patterns) signature(name string) string {
	if p.pinned[name] {
		return "=" + name
	}
	return "~" + strings.Join(p.matching(name), "\n") // a pattern has no line break
}

// usersOf returns the sorted numbers of the lists that match name.
func (p *patterns) usersOf(name string) (numbers []int) {
	for _, pattern := range p.matching(name) {
		numbers = append(numbers, p.users[pattern]...)
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

// classes returns one name for each way in which a name can match the patterns:
// first those that are spelled out, then the rest.
func (p *patterns) classes() []Name {
	all := slices.Sorted(maps.Keys(p.users))
	whole := slices.AppendSeq(slices.Clone(all), maps.Keys(p.pinned))
	whole = slices.DeleteFunc(whole, func(name string) bool { return strings.Contains(name, "*") && !p.pinned[name] })
	slices.Sort(whole)

	var tidy, odd []string
	explore("", all, func(name string) {
		// A name with an empty segment is shown only if no other is treated like it.
		if slices.Contains(strings.Split(strings.ReplaceAll(name, ":", "."), "."), "") {
			odd = append(odd, name)
		} else {
			tidy = append(tidy, name)
		}
	})
	slices.SortStableFunc(tidy, func(a, b string) int { return segments(a) - segments(b) })

	var names []Name
	seen := map[string]bool{}
	for _, name := range slices.Concat(slices.Compact(whole), tidy, odd) {
		signature := p.signature(name)
		if seen[signature] || (name == "" && !p.ofTypes) {
			continue
		}
		seen[signature] = true
		plainAction := !p.ofTypes && p.users[name] != nil && !strings.Contains(name, "*")
		names = append(names, Name{Text: name, Exact: p.pinned[name] || plainAction, among: p})
	}
	markRemainders(names)
	slices.SortStableFunc(names, func(a, b Name) int { return strings.Compare(a.sortKey(), b.sortKey()) })
	return names
}

// markRemainders marks each wildcard whose pattern also matches another of the names.
func markRemainders(names []Name) {
	shapes := newPatterns(false)
	for i, name := range names {
		if name.IsWildcard() {
			shapes.add([]string{name.Pattern()}, i)
		}
	}
	for i, name := range names {
		for _, wildcard := range shapes.usersOf(name.Text) {
			if wildcard != i {
				names[wildcard].Remainder = true
			}
		}
	}
}

func segments(name string) int { return strings.Count(name, ":") + strings.Count(name, ".") + 1 }

// sortKey puts a wildcard after the names that it leaves out.
func (n Name) sortKey() string { return strings.ReplaceAll(n.Text, other, "\xff") }

// explore visits names that start with prefix, enough to meet every way of
// matching. rests is what remains of the patterns that match so far.
func explore(prefix string, rests []string, visit func(name string)) {
	bySegment := map[string][]string{other: nil, "": nil}
	var afterWildcard []string
	for _, rest := range rests {
		end := strings.IndexAny(rest+":", ":.")
		if segment := rest[:end]; segment == "*" {
			afterWildcard = append(afterWildcard, rest[end:])
		} else {
			bySegment[segment] = append(bySegment[segment], rest[end:])
		}
	}
	// The unnamed segment goes first, so that it stands for the names that are like it.
	named := slices.DeleteFunc(slices.Sorted(maps.Keys(bySegment)), func(segment string) bool { return segment == other })
	for _, segment := range slices.Insert(named, 0, other) {
		visit(prefix + segment)
		for _, separator := range []string{":", "."} {
			var deeper []string
			for _, tail := range slices.Concat(bySegment[segment], afterWildcard) {
				if rest, ok := strings.CutPrefix(tail, separator); ok {
					deeper = append(deeper, rest)
				}
			}
			if start := prefix + segment + separator; deeper != nil {
				explore(start, deeper, visit)
			} else {
				visit(start + other)
				visit(start)
			}
		}
	}
}
