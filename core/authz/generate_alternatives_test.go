package authz_test

import "github.com/usher-authz/usher/core/cond"

// unusedNames make a list long enough for the engine to index it.
var unusedNames = []string{"n1", "n2", "n3", "n4", "n5", "n6", "n7", "n8"}

// alternatives makes an "or" of tests of one path, which the engine has a short cut for.
// Now and then a member does not suit that.
func (g *generator) alternatives() cond.Cond {
	path := g.path("resource.type", "resource.a", "resource.id", "subject.a", "subject.id", "action", "tenant")
	text := func() string {
		return pick(g, "doc", "doc.page", "doc:read", "org", "u", "u1", "7", "t1", "", "2026-03-01T00:00:00Z")
	}
	group := cond.Cond{Op: pick(g, cond.OpAny, cond.OpAny, cond.OpNone)}
	for range 3 + g.IntN(2) {
		member := cond.Cond{Op: pick(g, cond.OpEq, cond.OpIn, cond.OpStartsWith, cond.OpEndsWith, cond.OpMatches), Field: path, Value: text()}
		if member.Op == cond.OpMatches {
			member.Value = pick(g, "^u", "1$", "^doc[^/]+$", "^(u|t)1$", "^org.x")
		}
		if member.Op == cond.OpIn {
			member.Value = g.texts(text(), text())
		}
		group.Of = append(group.Of, member)
	}
	if g.chance(4) {
		group.Of[g.IntN(len(group.Of))] = pick(g,
			cond.Neq(path, text()), cond.Eq(path, 7), cond.Eq(path, cond.ID("7")), cond.Eq("resource.b", text()),
			cond.Eq(path, cond.Ref("subject.b")), cond.In(path, []any{}), cond.Contains(path, text()),
			cond.Cond{Op: cond.OpStartsWith, Field: path, Value: "doc.page.line", Reversed: true})
	}
	return group
}

// texts returns a list of the given texts, which is sometimes long, and sometimes has a number too.
func (g *generator) texts(first, second string) []any {
	list := []any{first, second}
	if g.chance(2) {
		for _, name := range unusedNames {
			list = append(list, name)
		}
	}
	if g.chance(8) {
		list = append(list, 7)
	}
	return list
}
