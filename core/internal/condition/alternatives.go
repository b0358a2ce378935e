package condition

import (
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/outline"
	"github.com/usher-authz/usher/core/internal/value"
)

// A table of URL paths becomes a long "or" of tests of one string, as in
// resource.type == "/users" or resource.type matches "^/users/[^/]+$". This file is a
// short cut for those. It passes over the members that are plainly false for the string.
// The Evaluator decides the others.

// alternativesOf files the members of a group by their outlines. It returns nil unless
// the group is an Any, and all of its members compare one path with literal text.
func alternativesOf(group *Node) *outline.Tree {
	const fewest = 3
	if group.Kind != Any || len(group.Members) < fewest {
		return nil
	}
	tree := new(outline.Tree)
	for i := range group.Members {
		outlines := group.Members[i].outlinesFor(group.sharedPath())
		if outlines == nil {
			return nil
		}
		for _, o := range outlines {
			tree.Add(o, i)
		}
	}
	return tree
}

// sharedPath returns what all the members of a group with alternatives read.
func (n *Node) sharedPath() *Operand { return &n.Members[0].Left }

// outlinesFor returns nil unless n tests path against a literal, in a way that has outlines.
func (n *Node) outlinesFor(path *Operand) []outline.Outline {
	if n.Kind != Comparison || n.Negated || n.Test.Outlines == nil || n.Right.literal == nil {
		return nil
	}
	if n.Left.Path != path.Path || n.Left.Root == attrpath.Element {
		return nil
	}
	return n.Test.Outlines(*n.Right.literal)
}

// anyOf evaluates a group of the kind Any, apart from its negation.
func (e *Evaluator) anyOf(n *Node, vars *Variables) Outcome {
	if n.alternatives == nil {
		return e.group(n, value.True, vars)
	}
	text := e.Read(n.sharedPath())
	if !text.IsPlainText() {
		return e.group(n, value.True, vars)
	}
	result := Outcome{Truth: value.False}
	n.alternatives.Any(text.Str(), func(i int) bool {
		// A member fails only if the user's Getter gives another value the second time.
		member := e.EvaluateWith(&n.Members[i], vars)
		if member.Truth != value.False {
			result = member
		}
		return member.Truth == value.True
	})
	return result
}
