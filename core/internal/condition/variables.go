package condition

import (
	"slices"
	"strconv"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
)

// This file renames variables, so that a condition keeps its meaning when it is put
// inside a quantifier.

// rootsOf returns the first key of each path of the request that c reads.
func rootsOf(c cond.Cond) map[string]bool {
	roots := map[string]bool{}
	for leaf := range c.DeepLeaves() {
		ref, _ := leaf.Value.(cond.Ref)
		roots[attrpath.First(leaf.Field)] = true
		roots[attrpath.First(string(ref))] = true
	}
	return roots
}

// namesIn returns the variables of c, and the first key of each of its paths.
func namesIn(c cond.Cond) map[string]bool {
	ref, _ := c.Value.(cond.Ref)
	names := map[string]bool{c.Var: true, attrpath.First(c.Field): true, attrpath.First(string(ref)): true}
	for _, member := range c.Of {
		for name := range namesIn(member) {
			names[name] = true
		}
	}
	return names
}

// freshVariable returns name, with a number after it if it is taken.
func freshVariable(name string, taken map[string]bool) string {
	fresh := name
	for number := 2; taken[fresh]; number++ {
		fresh = name + strconv.Itoa(number)
	}
	return fresh
}

// renamed returns a copy of c that reads the variable to where c reads the variable from.
func renamed(c cond.Cond, from, to string) cond.Cond {
	if attrpath.First(c.Field) == from {
		c.Field = attrpath.Rebase(c.Field, to)
	}
	if ref, ok := c.Value.(cond.Ref); ok && attrpath.First(string(ref)) == from {
		c.Value = cond.Ref(attrpath.Rebase(string(ref), to))
	}
	if c.Var == from {
		return c // inside, the name is that of another variable
	}
	c.Of = slices.Clone(c.Of)
	for i := range c.Of {
		c.Of[i] = renamed(c.Of[i], from, to)
	}
	return c
}
