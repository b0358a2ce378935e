package logic

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/core/cond"
)

// quantifier knows what a list that is null or missing gives. Otherwise the outcome is an
// unknown of its own, which equal quantifiers share.
func (m *Model) quantifier(c cond.Cond, r Reading) Truth {
	key := fmt.Sprint(Canonical(c), "\n", r.Lenient)
	if ReadsInside(c, RolesPath) {
		key += "\n" + r.Hierarchy
	}
	if r.NoActor && ReadsInside(c, ActorPath) {
		key += "\nno actor"
	}
	list, outcome := m.path(c.Field, r), m.opaque(key)
	return Truth{
		True:  m.And(list.value, outcome.True),
		False: m.Or(m.readsNull(list, r), m.And(list.value, outcome.False)),
	}
}

// ReadsInside is [Reads] for all of a condition, inside its quantifiers too.
func ReadsInside(c cond.Cond, path string) bool {
	for leaf := range c.DeepLeaves() {
		if Reads(leaf, path) {
			return true
		}
	}
	return false
}

// Canonical returns a text that normalized conditions share if they differ only in labels,
// in the names of variables, in order and nesting, and in where "not" stands.
func Canonical(c cond.Cond) string { return formOf(c, false, nil).String() }

// A form is a condition with "not" only before leaves: a group with members, or else a leaf.
type form struct {
	op      cond.Op
	members []string
	leaf    string
}

func (f form) String() string {
	if f.op == "" {
		return f.leaf
	}
	return string(f.op) + "(" + strings.Join(slices.Sorted(slices.Values(f.members)), ", ") + ")"
}

// formOf takes the variables in scope, outermost first.
func formOf(c cond.Cond, negated bool, variables []string) form {
	switch {
	case c.Op.IsGroup():
		return groupForm(c, negated, variables)
	case families[c.Op] == negation:
		return formOf(Positive(c), !negated, variables)
	case c.Op.IsQuantifier():
		body := formOf(c.Of[0], false, append(slices.Clip(variables), c.Var))
		return form{leaf: fmt.Sprintf("%v %s(%q: %s)", negated, c.Op, numbered(c.Field, variables), body)}
	}
	other := cond.Eq("x", c.Value).String()
	if ref, isRef := c.Value.(cond.Ref); isRef {
		other = numbered(string(ref), variables)
	}
	return form{leaf: fmt.Sprintf("%v %s(%q %q %v %q)", negated, c.Op, numbered(c.Field, variables), other, c.Reversed, c.Func)}
}

func groupForm(c cond.Cond, negated bool, variables []string) form {
	op := c.Op
	if op == cond.OpNone {
		op, negated = cond.OpAny, !negated
	}
	if len(c.Of) == 1 {
		return formOf(c.Of[0], negated, variables)
	}
	group := form{op: cond.OpAny}
	if (op == cond.OpAll) != negated {
		group.op = cond.OpAll
	}
	for _, member := range c.Of {
		inner := formOf(member, negated, variables)
		if inner.op == group.op {
			group.members = append(group.members, inner.members...)
		} else {
			group.members = append(group.members, inner.String())
		}
	}
	return group
}

// numbered writes a path with the depth of its variable in place of the variable's name.
func numbered(path string, variables []string) string {
	keys, _ := cond.SplitPath(path) // the path is normalized, or it is a call's and empty
	for depth, variable := range slices.Backward(variables) {
		if len(keys) > 0 && keys[0] == variable {
			return "variable " + strconv.Itoa(depth) + fmt.Sprintf(" %q", keys[1:])
		}
	}
	return "path " + path
}

// OnOneElement returns what c comes to where each list that it quantifies over is
// null, missing, or has just one element. The result has no quantifier.
func OnOneElement(c cond.Cond) cond.Cond {
	leaves := slices.Collect(c.DeepLeaves())
	var rebuild func(c cond.Cond) cond.Cond
	rebuild = func(c cond.Cond) cond.Cond {
		if c.IsZero() {
			return c
		}
		if c.Op.IsGroup() {
			c.Of = slices.Clone(c.Of)
			for i := range c.Of {
				c.Of[i] = rebuild(c.Of[i])
			}
			return c
		}
		leaf := leaves[0]
		leaves = leaves[1:]
		if leaf.Op.IsQuantifier() {
			return cond.All(cond.Exists(leaf.Field), rebuild(c.Of[0]))
		}
		return leaf
	}
	return rebuild(c)
}
