package condition

import (
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/outline"
	"github.com/usher-authz/usher/core/internal/value"
)

// A table of URL paths becomes a long "or" of tests of one string, as in
// resource.type == "/users" or resource.type matches "^/users/[^/]+$". This file is a
// short cut for those. The members' outlines settle most of them for a given string, and
// the Evaluator decides the others.

// alternatives is the index of a group whose members all compare one path with literal text.
type alternatives struct {
	path     Operand
	outlines outline.Tree
}

// alternativesOf returns nil unless the group is an Any that suits the short cut.
func alternativesOf(group *Node) *alternatives {
	if group.Kind != Any || len(group.Members) < 2 {
		return nil
	}
	path := &group.Members[0].Left
	var outlines [][]outline.Outline
	for i := range group.Members {
		ofMember := group.Members[i].outlinesFor(path)
		if ofMember == nil {
			return nil
		}
		outlines = append(outlines, ofMember)
	}
	return &alternatives{path: *path, outlines: outline.NewTree(outlines)}
}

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
	text := e.Read(&n.alternatives.path)
	if !text.IsPlainText() {
		return e.group(n, value.True, vars)
	}
	result := Outcome{Truth: value.False}
	isTrue := n.alternatives.outlines.Any(text.Str(), func(i int) bool {
		// A member fails only if the user's Getter gives another value the second time.
		member := e.EvaluateWith(&n.Members[i], vars)
		if member.Truth == value.Failed {
			result = member
		}
		return member.Truth == value.True
	})
	if isTrue {
		return Outcome{Truth: value.True}
	}
	return result
}
