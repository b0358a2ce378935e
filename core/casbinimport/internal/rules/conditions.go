package rules

import (
	"github.com/usher-authz/usher/core/casbinimport/internal/logic"
	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
	"github.com/usher-authz/usher/core/cond"
)

func condition(f *logic.Formula) cond.Cond {
	var c cond.Cond
	switch f.Op {
	case logic.OpAll, logic.OpAny:
		var members []cond.Cond
		for _, member := range f.Of {
			members = append(members, condition(member))
		}
		if f.Op == logic.OpAll {
			return join(cond.OpAll, members)
		}
		return join(cond.OpAny, members)
	case logic.OpIn:
		c = join(cond.OpAny, setTests(f.Field, f.Set))
	case logic.OpTest:
		c = f.Condition()
	}
	switch {
	case !f.Negated:
		return c
	case c.Op == cond.OpAny:
		return cond.None(c.Of...)
	default:
		return cond.Not(c)
	}
}

// join makes a group, and opens members that are groups of the same kind.
func join(op cond.Op, members []cond.Cond) cond.Cond {
	joined := cond.Cond{Op: op}
	for _, member := range members {
		if member.Op == op {
			joined.Of = append(joined.Of, member.Of...)
		} else {
			joined.Of = append(joined.Of, member)
		}
	}
	if len(joined.Of) == 1 {
		return joined.Of[0]
	}
	return joined
}

// setTests returns conditions of which one holds when the field is in the set. Names that
// do not fit on a line get a condition each, so that a change to one is a change to one line.
func setTests(field logic.Field, set textset.Set) []cond.Cond {
	var tests []cond.Cond
	empty := field.Emptiness()
	if !empty.IsZero() && set.Has("") {
		tests = append(tests, empty)
	}
	if names := shortList(field, set); names != nil {
		return append(tests, cond.In(field.Path, names))
	}
	for _, item := range set {
		switch {
		case item.Kind == textset.Equal && item.Text == "" && !empty.IsZero():
		case item.Kind == textset.Equal && field.IsRoles():
			tests = append(tests, cond.Contains(field.Path, item.Text))
		default:
			tests = append(tests, field.Satisfies(func(path string) cond.Cond { return itemTest(path, item) }))
		}
	}
	return tests
}

// shortList returns the set as a list for the operator in, or nil. An attribute gets
// none: if it were a list itself, in would accept any of its elements.
func shortList(field logic.Field, set textset.Set) []any {
	const room = 70
	if len(set) < 2 || field.Kind == logic.Attribute || !set.Only(textset.Equal) {
		return nil
	}
	var names []any
	length := 0
	for _, item := range set {
		names = append(names, item.Text)
		length += len(item.Text) + len(`"", `)
		if length > room {
			return nil
		}
	}
	return names
}

func itemTest(path string, item textset.Item) cond.Cond {
	switch item.Kind {
	case textset.Equal:
		return cond.Eq(path, item.Text)
	case textset.Prefix:
		return cond.StartsWith(path, item.Text)
	case textset.Regexp:
		return cond.Matches(path, item.Text)
	default:
		return cond.InCIDR(path, item.Text)
	}
}
