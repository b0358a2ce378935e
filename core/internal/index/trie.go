package index

import "github.com/usher-authz/usher/core/internal/pattern"

// trie finds the patterns that match a name, in time that depends on the name's
// segments and not on the number of patterns. It mirrors package pattern.
type trie[V any] struct {
	// Edges are keyed by a segment with the separator before it, if it has one.
	literal Table[*trie[V]]
	star    [separators]*trie[V]
	// tail holds the patterns that end in a star after this node; end, those
	// that end at it.
	tail [separators]*V
	end  *V
}

// A segment follows nothing (it is the first), a colon or a dot.
const separators = 3

// cut splits the next segment off name, which is at a separator unless first.
func cut(name string, first bool) (separator int, edge, rest string, empty bool) {
	start := 0
	if !first {
		separator, start = 1, 1
		if name[0] == '.' {
			separator = 2
		}
	}
	end := start + pattern.SegmentLength(name[start:])
	edge = name[:end]
	if edge == "" {
		edge = "*" // a Table has no empty key, and no literal segment is a star
	}
	return separator, edge, name[end:], end == start
}

// add returns the place of a pattern's value.
func (t *trie[V]) add(p string) **V {
	for first := true; first || p != ""; first = false {
		separator, edge, rest, empty := cut(p, first)
		var next **trie[V]
		switch {
		case empty || !pattern.HasWildcard(edge):
			next = t.literal.Add(edge)
		case rest == "":
			return &t.tail[separator]
		default:
			next = &t.star[separator]
		}
		if *next == nil {
			*next = new(trie[V])
		}
		t, p = *next, rest
	}
	return &t.end
}

// matchAction visits the value of each pattern that matches name.
func (t *trie[V]) matchAction(name string, visit func(*V)) { t.match(name, true, false, visit) }

// matchResource also visits the patterns that name lies below by dots.
func (t *trie[V]) matchResource(name string, visit func(*V)) { t.match(name, true, true, visit) }

// match takes what is left of a name. first says that this is all of it.
func (t *trie[V]) match(name string, first, below bool, visit func(*V)) {
	mayEndHere := name == "" || (below && name[0] == '.')
	if !first && t.end != nil && mayEndHere {
		visit(t.end)
	}
	if !first && name == "" {
		return
	}
	separator, edge, rest, empty := cut(name, first)
	if tail := t.tail[separator]; tail != nil && (first || len(name) > 1) {
		visit(tail)
	}
	if star := t.star[separator]; star != nil && !empty {
		star.match(rest, false, below, visit)
	}
	if next := t.literal.Get(edge); next != nil && (empty || edge != "*") {
		(*next).match(rest, false, below, visit)
	}
}
