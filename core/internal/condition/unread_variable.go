package condition

import (
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
)

// In any(share in resource.shares: s.userId == subject.id), s is no variable, so it is a
// related object. A lenient policy reads that as null, and would skip a deny without a
// word. This file finds such a mistake on load.

// CheckVariables returns an error if a quantifier in c never reads its variable, and reads
// a related object instead. c is in canonical form, and has been expanded without an error.
func (n *Named) CheckVariables(c cond.Cond) error { return n.checkVariables(c, nil) }

// checkVariables takes the variables of the quantifiers around c.
func (n *Named) checkVariables(c cond.Cond, variables []string) error {
	if c.Op.IsQuantifier() {
		variables = append(slices.Clip(variables), c.Var)
	}
	for _, member := range c.Of {
		if err := n.checkVariables(member, variables); err != nil {
			return err
		}
	}
	if !c.Op.IsQuantifier() || readsVariable(c.Of[0], c.Var) {
		return nil
	}
	path, call := n.firstRelated(c.Of[0], variables)
	switch {
	case path == "":
		return nil
	case call != "":
		return fmt.Errorf("the variable %s of %s is never read; a named condition does not see it, so %s in %s() is a related object",
			c.Var, c.Field, path, call)
	default:
		return fmt.Errorf("the variable %s of %s is never read, and %s is a related object; to read the element, start the path with %[1]s",
			c.Var, c.Field, path)
	}
}

func readsVariable(c cond.Cond, variable string) bool {
	ref, _ := c.Value.(cond.Ref)
	if attrpath.First(c.Field) == variable || attrpath.First(string(ref)) == variable {
		return true
	}
	if c.Var == variable {
		return false // inside, the name is that of another variable
	}
	return slices.ContainsFunc(c.Of, func(member cond.Cond) bool { return readsVariable(member, variable) })
}

// firstRelated returns the first path in c that reads a related object, or "". If that path
// is in a named condition, call is the name by which c comes to it.
func (n *Named) firstRelated(c cond.Cond, variables []string) (path, call string) {
	if n.Has(c.Func) {
		return n.byName[c.Func].firstRelated, c.Func
	}
	ref, _ := c.Value.(cond.Ref)
	for _, side := range []string{c.Field, string(ref)} {
		parsed, err := attrpath.Parse(side)
		if err == nil && parsed.Root == attrpath.Related && !slices.Contains(variables, parsed.Keys[0]) {
			return side, ""
		}
	}
	if c.Op.IsQuantifier() {
		variables = append(slices.Clip(variables), c.Var)
	}
	for _, member := range c.Of {
		path, call = n.firstRelated(member, variables)
		if path != "" {
			return path, call
		}
	}
	return "", ""
}
