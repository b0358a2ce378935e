package condition

import (
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/value"
)

// A path such as resource.shares.userId asks a list for a key. This file works out the
// quantifier that its author meant.

// keysPastList returns how many of the last keys of side come after the list.
func (e *Evaluator) keysPastList(side *Operand, vars *Variables) int {
	start := *side
	past := 1
	for ; past < len(side.Keys); past++ {
		start.Keys = side.Keys[:len(side.Keys)-past]
		if e.ReadWith(&start, vars).Kind != value.KeyOnList {
			break
		}
	}
	return past
}

// asQuantifier rewrites the leaf n, whose side has past keys after a list, to test each
// element of that list. otherIsList says that its other side is a list too.
func asQuantifier(n *Node, side *Operand, past int, otherIsList bool) cond.Cond {
	keys, _ := attrpath.Split(side.Path) // it has compiled
	cut := len(keys) - past
	name := freshVariable("x", namesIn(n.Source))
	list := attrpath.Join(keys[:cut])
	path := attrpath.Join(append([]string{name}, keys[cut:]...))

	body := n.Source.Named("")
	field, _ := n.Sides()
	other := body.Value
	if side == field {
		body.Field = path
	} else {
		body.Value = cond.Ref(path)
		other = cond.Ref(body.Field)
	}
	switch body.Op {
	case cond.OpIn, cond.OpNotIn, cond.OpContains, cond.OpNotContains:
	default:
		return cond.AnyElement(name, list, body)
	}

	// A test of membership took the path for a list of values. An element has only one.
	body = cond.Eq(path, other)
	if otherIsList {
		body = cond.In(path, other)
	}
	if n.Negated {
		return cond.None(cond.AnyElement(name, list, body))
	}
	return cond.AnyElement(name, list, body)
}
