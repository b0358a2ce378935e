package authz_test

import (
	"regexp"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
)

// The generator's part for quantifiers and named conditions.

var (
	listPaths = []string{
		"resource.l", "resource.l", "resource.l", "resource.b", "resource.o.a", "resource.l.l", "resource.id",
		"subject.l", "subject.l", "subject.b", "subject.roles", "env.l", "team.l", "tenant",
	}
	// "team" is also a related object, which the variable hides, but not from a named condition.
	variableNames  = []string{"x", "y", "team", "team", "team2"}
	mayReadRelated = regexp.MustCompile(`team|n[123]\(\)`)
)

// namedConditions defines a few. Each may call those before it.
func (g *generator) namedConditions() []authz.ConditionDef {
	var defs []authz.ConditionDef
	for _, name := range []string{"n1", "n2", "n3"}[:g.IntN(4)] {
		g.quantifiersLeft = 1 // so that three of them and a rule stay within the limit
		c := g.condition(2)
		if g.chance(3) {
			c = cond.Any(cond.Exists("team.a"), c)
		}
		if g.chance(4) {
			c = c.Named("label")
		}
		defs = append(defs, authz.ConditionDef{Name: name, Condition: c})
		g.named = append(g.named, name)
	}
	g.quantifiersLeft = 2
	g.Shuffle(len(defs), func(i, j int) { defs[i], defs[j] = defs[j], defs[i] })
	return defs
}

// callable returns the named conditions that can be called here without too deep a nesting.
func (g *generator) callable() []string {
	return g.named[:min(len(g.named), attrpath.MaxVariables-len(g.variables))]
}

func (g *generator) quantifier(depth int) cond.Cond {
	list := pick(g, listPaths...)
	if g.variables != nil && g.chance(2) {
		list = pick(g, g.variables...) + pick(g, ".l", ".l", ".a", "")
	}
	variable := pick(g, variableNames...)
	outer := g.variables
	g.variables = append(slices.Clip(outer), variable)
	body := g.condition(depth)
	g.variables = outer
	if mayReadRelated.MatchString(body.String()) {
		body = cond.All(body, cond.Defined(variable)) // it loads only if it reads the variable too
	}
	return pick(g, cond.AnyElement, cond.AllElements)(variable, list, body)
}

// path returns one of the choices or, mostly if there is one, a path from a variable.
func (g *generator) path(choices ...string) string {
	if g.variables == nil || g.chance(3) {
		return pick(g, choices...)
	}
	return pick(g, g.variables...) + pick(g, "", ".a", ".a", ".a", ".l", ".l.a", ".length")
}

// objects mostly returns a list of objects, which have such lists in turn.
func (g *generator) objects(depth int) any {
	if g.chance(8) {
		return g.value()
	}
	list := []any{}
	for range g.IntN(4) {
		object := authz.Attrs{}
		if !g.chance(8) {
			object["a"] = pick(g, "u1", "7", g.value(), g.value())
		}
		if depth > 0 && !g.chance(8) {
			object["l"] = g.objects(depth - 1)
		}
		list = append(list, pick[any](g, object, object, object, object, g.value()))
	}
	return list
}
