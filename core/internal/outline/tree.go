package outline

import (
	"strings"
	"unicode/utf8"
)

// Tree holds the outlines of numbered tests. The time of a search depends on the
// string, and not on how many outlines there are. Fill it once; it is then safe for
// concurrent use. The zero Tree is empty.
type Tree struct {
	// text leads from the parent to this node. No two children start with the same
	// byte, and firstBytes has those in the order of children.
	text       string
	firstBytes string
	children   []Tree
	// These go on after a gap.
	afterCharacter, atSlash *Tree
	// open has the tests whose outlines end here and allow more text; whole has those that do not.
	open, whole []int
}

// Add files a test under one of its outlines.
func (t *Tree) Add(o Outline, test int) {
	node := t
	for _, p := range o.pieces {
		node = node.past(p.after).descend(p.text)
	}
	if o.isWhole {
		node.whole = append(node.whole, test)
	} else {
		node.open = append(node.open, test)
	}
}

// past returns the node after a gap, and makes it if need be.
func (t *Tree) past(g gap) *Tree {
	if g == noGap {
		return t
	}
	next := &t.atSlash
	if g == oneCharacter {
		next = &t.afterCharacter
	}
	if *next == nil {
		*next = new(Tree)
	}
	return *next
}

// descend returns the node that text leads to, and makes it if need be.
func (t *Tree) descend(text string) *Tree {
	if text == "" {
		return t
	}
	i := strings.IndexByte(t.firstBytes, text[0])
	if i < 0 {
		t.firstBytes += text[:1]
		t.children = append(t.children, Tree{text: text})
		return &t.children[len(t.children)-1]
	}
	child := &t.children[i]
	shared := sharedLength(child.text, text)
	if shared < len(child.text) {
		child.split(shared)
	}
	return child.descend(text[shared:])
}

// split makes t end after n bytes of its text, and moves all that it had to a child.
func (t *Tree) split(n int) {
	lower := *t
	lower.text = t.text[n:]
	*t = Tree{text: t.text[:n], firstBytes: lower.text[:1], children: []Tree{lower}}
}

func sharedLength(a, b string) int {
	n := 0
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}

// Any reports whether holds is true for one of the tests whose outlines text has.
func (t *Tree) Any(text string, holds func(test int) bool) bool {
	for node := t; ; {
		if anyOf(node.open, holds) || (text == "" && anyOf(node.whole, holds)) {
			return true
		}
		if node.atSlash != nil && node.atSlash.Any(fromSlash(text), holds) {
			return true
		}
		if node.afterCharacter != nil && node.afterCharacter.Any(withoutFirst(text), holds) {
			return true
		}
		node = node.childFor(text)
		if node == nil {
			return false
		}
		text = text[len(node.text):]
	}
}

// childFor returns the child that text starts with, or nil.
func (t *Tree) childFor(text string) *Tree {
	if text == "" {
		return nil
	}
	i := strings.IndexByte(t.firstBytes, text[0])
	if i < 0 || !strings.HasPrefix(text, t.children[i].text) {
		return nil
	}
	return &t.children[i]
}

func withoutFirst(text string) string {
	_, size := utf8.DecodeRuneInString(text)
	return text[size:]
}

func anyOf(tests []int, holds func(test int) bool) bool {
	for _, test := range tests {
		if holds(test) {
			return true
		}
	}
	return false
}
