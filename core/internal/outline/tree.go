package outline

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// Tree holds the outlines of numbered tests. The time of a search depends on the
// string, and not on how many outlines there are. It is immutable.
//
// Its parts lie in three slices, and not behind pointers. A large table then stays in
// the processor's caches, which makes a search several times faster.
type Tree struct {
	nodes []node // the first is the root
	texts []byte
	tests []int
}

// node stands for the forms that share a start. It adds one mark, or some literal text.
type node struct {
	text, children span
	// tests are those whose forms end here.
	tests span
	// first is the first byte of text. Children are sorted by it, so marks come last.
	first    byte
	isEnough bool // for one of tests
}

// span is a part of one of the Tree's slices.
type span struct{ from, to uint32 }

// entry is an outline on its way into a tree, with what is left of its form.
type entry struct {
	Outline
	test int
}

// NewTree takes the outlines of each test.
func NewTree(outlines [][]Outline) Tree {
	var entries []entry
	for test, ofTest := range outlines {
		for _, o := range ofTest {
			entries = append(entries, entry{o, test})
		}
	}
	slices.SortFunc(entries, func(a, b entry) int { return strings.Compare(a.form, b.form) })
	t := Tree{nodes: make([]node, 1)}
	t.fill(0, entries)
	return t
}

// fill makes the node at place from sorted entries, and all the nodes below it.
func (t *Tree) fill(place uint32, entries []entry) {
	shared := sharedStart(entries)
	n := node{text: appendSpan(&t.texts, []byte(shared))}
	if shared != "" {
		n.first = shared[0]
	}
	var ending []int
	var groups [][]entry // by their next byte
	for _, e := range entries {
		e.form = e.form[len(shared):]
		last := len(groups) - 1
		switch {
		case e.form == "":
			ending = append(ending, e.test)
			n.isEnough = n.isEnough || e.isEnough
		case last >= 0 && groups[last][0].form[0] == e.form[0]:
			groups[last] = append(groups[last], e)
		default:
			groups = append(groups, []entry{e})
		}
	}
	n.tests = appendSpan(&t.tests, ending)
	n.children = appendSpan(&t.nodes, make([]node, len(groups)))
	t.nodes[place] = n
	for i, group := range groups {
		t.fill(n.children.from+uint32(i), group)
	}
}

func appendSpan[T any](all *[]T, more []T) span {
	from := len(*all)
	*all = append(*all, more...)
	return span{uint32(from), uint32(len(*all))}
}

// sharedStart returns the one mark, or else the literal text, with which all of the sorted entries start.
func sharedStart(entries []entry) string {
	if len(entries) == 0 {
		return ""
	}
	first, last := entries[0].form, entries[len(entries)-1].form
	n := 0
	for n < len(first) && first[n] == last[n] {
		if isMark(first[n]) {
			return first[:max(n, 1)]
		}
		n++
	}
	return first[:n]
}

// Any reports whether text passes one of the tests. It calls passes for those whose
// outlines leave that open.
func (t *Tree) Any(text string, passes func(test int) bool) bool {
	return t.search(&t.nodes[0], text, text, passes)
}

// search takes the rest of text, which the nodes above n have left.
func (t *Tree) search(n *node, text, rest string, passes func(test int) bool) bool {
	rest, fits := t.cut(n, rest)
	if !fits {
		return false
	}
	if n.isEnough && isOrdinary(text) {
		return true
	}
	if slices.ContainsFunc(t.tests[n.tests.from:n.tests.to], passes) {
		return true
	}
	children := t.nodes[n.children.from:n.children.to]
	for i := range children {
		child := &children[i]
		mayFit := isMark(child.first) || (rest != "" && rest[0] == child.first)
		if mayFit && t.search(child, text, rest, passes) {
			return true
		}
	}
	return false
}

// cut takes n's own part off the start of text.
func (t *Tree) cut(n *node, text string) (rest string, fits bool) {
	switch n.first {
	case oneCharacter[0]:
		_, size := utf8.DecodeRuneInString(text)
		return text[size:], size > 0
	case upToSlash[0]:
		return fromSlash(text), true
	case end[0]:
		return "", text == ""
	default:
		own := t.texts[n.text.from:n.text.to]
		if len(text) < len(own) || text[:len(own)] != string(own) {
			return "", false
		}
		return text[len(own):], true
	}
}
