package condition

import (
	"slices"

	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/value"
)

// Most conditions compare strings, as in resource.ownerId == subject.id and
// resource.status != "final". This file is a short cut for those, which builds no
// Values. It is what keeps a check with a condition near a hand-written one. As
// soon as it meets anything but a string it gives up, and the Evaluator decides.

// shortCut holds the leading members of an "and" that compare text.
type shortCut struct {
	tests []textTest
	// isWhole says that the condition has no other members.
	isWhole bool
	// waitsForResource says that, besides, each test reads an attribute of the resource
	// and none of the subject.
	waitsForResource bool
}

// textTest is == or != between a top-level attribute and another such attribute,
// subject.id or a string literal.
type textTest struct {
	attr, other *Operand
	wantsEqual  bool
}

// HoldsOnText reports whether n, the root of a condition, is true. If known is
// false the answer means nothing, and the caller must use an [Evaluator].
func (n *Node) HoldsOnText(subjectID string, subjectAttrs, resourceAttrs any) (holds, known bool) {
	read := func(o *Operand) (string, bool) {
		if o.Root == attrpath.SubjectAttrs {
			return value.ReadText(subjectAttrs, &o.Keys[0])
		}
		return value.ReadText(resourceAttrs, &o.Keys[0])
	}
	for _, test := range n.shortCut.tests {
		text, isText := read(test.attr)
		var other string
		var otherIsText bool
		switch {
		case test.other.Root == attrpath.SubjectID:
			other, otherIsText = subjectID, subjectID != "" // an empty id is missing
		case test.other.IsPath():
			other, otherIsText = read(test.other)
		default:
			other, otherIsText = test.other.literal.Str(), true
		}
		if !isText || !otherIsText {
			return false, false
		}
		if (text == other) != test.wantsEqual {
			return false, true
		}
	}
	return n.shortCut.isWhole, n.shortCut.isWhole
}

// WaitsForResource reports whether n, the root of a condition, plainly may be true while
// the resource's attributes are unknown. If it reports false, ask a [Partial].
func (n *Node) WaitsForResource(subjectID string) bool {
	return n.shortCut.waitsForResource && subjectID != "" // an empty id is missing
}

// shortCutFor takes as many members of root as suit the short cut. If only the
// first ones do, one of them can still show that the condition is false.
func shortCutFor(root *Node) shortCut {
	var tests []textTest
	for _, member := range root.appendConjuncts(nil) {
		test, ok := textTestOf(member)
		if !ok {
			return shortCut{tests: tests}
		}
		tests = append(tests, test)
	}
	return shortCut{tests: tests, isWhole: true, waitsForResource: !slices.ContainsFunc(tests, textTest.readsSubjectAttr)}
}

func (t textTest) readsSubjectAttr() bool {
	return t.attr.Root == attrpath.SubjectAttrs || t.other.Root == attrpath.SubjectAttrs
}

// appendConjuncts appends the parts of n that must all be true. It looks into an "and"
// inside an "and", which is what a named condition often becomes.
func (n *Node) appendConjuncts(parts []*Node) []*Node {
	if n.Kind != All {
		return append(parts, n)
	}
	for i := range n.Members {
		parts = n.Members[i].appendConjuncts(parts)
	}
	return parts
}

func textTestOf(n *Node) (textTest, bool) {
	if n.Kind != Comparison || !n.Test.IsEquality() {
		return textTest{}, false
	}
	attr, other := &n.Left, &n.Right
	if !attr.isTopLevelAttr() {
		attr, other = other, attr
	}
	suits := attr.isTopLevelAttr() && (other.isTopLevelAttr() || other.isFixedText())
	return textTest{attr: attr, other: other, wantsEqual: !n.Negated}, suits
}

func (o *Operand) isTopLevelAttr() bool {
	if o.IsActor() {
		return false // it may be read from a delegation instead
	}
	return (o.Root == attrpath.ResourceAttrs || o.Root == attrpath.SubjectAttrs) && len(o.Keys) == 1
}

func (o *Operand) isFixedText() bool {
	if o.IsPath() {
		return o.Root == attrpath.SubjectID && len(o.Keys) == 0
	}
	return o.literal.IsPlainText()
}
