package authz_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/algorithm"
)

var (
	testNow = time.Date(2026, 3, 10, 12, 0, 0, 0, time.UTC)
	quiet   = authz.WithLogger(slog.New(slog.DiscardHandler))
)

// generator makes random policies and requests over a vocabulary that is small
// enough for rules to match, and odd enough for conditions to fail.
type generator struct {
	*rand.Rand
	roles  []string
	strict bool
	custom bool // policies may use the custom algorithm
	// hasModel says to use roles on resources, custom roles and delegation.
	hasModel bool
	defined  []authz.CustomRole

	// hasLists says to use quantifiers and named conditions.
	hasLists bool
	// quantifiersLeft is how deep one condition may nest them.
	quantifiersLeft int
	// named holds the names defined so far, and variables those in scope.
	named, variables []string
}

func newGenerator(seed uint64) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 1)), custom: true, hasModel: seed%2 == 1, hasLists: seed%3 != 0}
	g.strict = g.chance(6)
	for i := range pick(g, 4, 4, 4, 61, 62, 130) { // around the width of the role mask
		g.roles = append(g.roles, fmt.Sprint("r", i))
	}
	return g
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) chance(oneIn int) bool { return g.IntN(oneIn) == 0 }

// some returns one to three of the choices, or, once in omitOneIn, nil.
func (g *generator) some(omitOneIn int, choices ...string) (list []string) {
	if omitOneIn > 0 && g.chance(omitOneIn) {
		return nil
	}
	for range pick(g, 1, 1, 1, 2, 3) {
		list = append(list, pick(g, choices...))
	}
	return list
}

var (
	actionPatterns   = []string{"*", "doc:*", "*:read", "doc:read", "doc:read", "doc:edit", "doc:*:add", "doc.*", "read", "*.*", "a::b", ":x"}
	actionNames      = []string{"doc:read", "doc:read", "doc:edit", "doc:line:add", "doc.read", "read", "doc", "doc:", "x:read", "doc:*", "a::b", ":x", "*"}
	resourcePatterns = []string{"*", "doc", "doc", "doc.page", "doc.*", "*.page", "org", "org:*", "docs", "/a"}
	resourceNames    = []string{"doc", "doc", "doc", "doc.page", "doc.page.line", "docs", "org", "org:x", "org.page", ""}
	tenantNames      = []string{"t1", "t2", "t3", "7"}
	fieldNames       = []string{"a", "b", "c"}
	attrPaths        = []string{
		"resource.a", "resource.a", "resource.b", "resource.b", "resource.o.a", "resource.a.length", "resource.b.0", "resource.b.a", "resource.id",
		"resource.tenant", "resource.type", "subject.a", "subject.b", "subject.id", "subject.roles", "subject.roles.length",
		"subject.type", "subject.actor", "tenant", "tenant.length", "action", "env.a", "env.now", "team.a",
	}
)

// role favours a few roles, among them two that share a bit of the mask.
func (g *generator) role() string {
	return g.roles[pick(g, 0, 1, 2, 3, 61, 62, g.IntN(len(g.roles)))%len(g.roles)]
}

func (g *generator) roleList(omitOneIn int) []string {
	return g.some(omitOneIn, "*", g.role(), g.role(), g.role(), g.role(), g.role())
}

func (g *generator) scalar() any {
	return pick[any](g, nil, true, false, 1, 1, 7, int64(7), 7.0, 2.5, -1, int64(1<<53+1), float64(1<<53), uint64(1<<63),
		"u1", "u1", "7", "t1", "r1", "", "ü", "10.1.2.3", "14d", "2026-03-01T00:00:00Z", "2026-03-01T02:00:00+02:00", "2026-03-01", "2026-03-01T02:00+02:00", testNow.Add(-time.Hour))
}

func (g *generator) value() any {
	if !g.chance(4) {
		return g.scalar()
	}
	list := []any{}
	for range g.IntN(4) {
		list = append(list, g.scalar())
	}
	return list
}

func (g *generator) attrs() any {
	attrs := authz.Attrs{}
	for _, key := range []string{"a", "b"} {
		if !g.chance(8) {
			attrs[key] = g.value()
		}
	}
	if g.chance(4) {
		attrs["actor"] = "u1"
	}
	if g.hasLists && !g.chance(8) {
		attrs["l"] = g.objects(1)
	}
	attrs["o"] = pick[any](g, nil, authz.Attrs{"a": g.value()}, authz.Attrs{})
	return attrs
}

func (g *generator) attrsOrNil() any {
	if g.chance(10) {
		return nil
	}
	return g.attrs()
}

func (g *generator) condition(depth int) cond.Cond {
	if depth > 0 && g.chance(2) {
		group := cond.Cond{Op: pick(g, cond.OpAll, cond.OpAny, cond.OpNone)}
		for range pick(g, 0, 1, 2, 2, 2, 3) {
			group.Of = append(group.Of, g.condition(depth-1))
		}
		return group
	}
	if len(g.variables) < g.quantifiersLeft && g.chance(3) {
		return g.quantifier(1)
	}
	if len(g.named) > 0 && g.chance(5) {
		return cond.Call(pick(g, g.callable()...))
	}
	if g.chance(8) || (g.variables != nil && g.chance(4)) { // the kind that the engine has a short cut for
		value := pick[any](g, "u1", "", cond.Ref("subject.id"), cond.Ref("subject.a"))
		return cond.Cond{Op: pick(g, cond.OpEq, cond.OpNeq), Field: g.path("resource.a", "resource.b", "subject.id"), Value: value}
	}
	if g.chance(10) {
		return g.alternatives()
	}
	if g.chance(12) {
		return cond.Call(pick(g, "isOdd", "isOdd", "fails", "panics"))
	}
	leaf := cond.Cond{Op: pick(g, cond.OpEq, cond.OpNeq, cond.OpDefined, pick(g, cond.Comparisons()...), pick(g, cond.Comparisons()...))}
	leaf.Field = g.path(attrPaths...)
	switch {
	case leaf.Op.IsUnary():
	case leaf.Op == cond.OpMatches:
		leaf.Value = pick(g, "^u", "1$")
	case leaf.Op == cond.OpInCIDR:
		leaf.Value = pick(g, "10.0.0.0/8", "::/0")
	case leaf.Op == cond.OpWithin:
		leaf.Value = pick[any](g, "14d", "1h", cond.Ref("subject.a"), cond.Ref("resource.b"))
	case g.chance(2):
		leaf.Value, leaf.Reversed = cond.Ref(g.path(attrPaths...)), g.chance(8)
	default:
		leaf.Value, leaf.Reversed = g.value(), g.chance(8)
	}
	return leaf
}

func (g *generator) rule(id string) authz.Rule {
	r := authz.Rule{
		ID: id, Effect: pick(g, authz.EffectAllow, authz.EffectAllow, authz.EffectDeny), Priority: pick(g, 0, 0, 1, -1),
		Roles: g.roleList(4), Actions: g.some(0, actionPatterns...), Resources: g.some(2, resourcePatterns...), Disabled: g.chance(15),
	}
	if r.Resources != nil && g.chance(8) {
		r.Resources = append(r.Resources, unusedNames...)
	}
	if g.chance(4) {
		r.Tenants = g.some(0, tenantNames...)
	}
	if !g.chance(3) {
		r.Condition = g.condition(2)
	}
	if g.chance(4) {
		r.Fields = pick(g, []string{"a"}, []string{"a", "b"}, []string{"*", "!a"}, []string{"*", "!b", "!c"})
	}
	r.Anyone = r.Roles == nil
	return r
}

func (g *generator) set() authz.PolicySet {
	set := authz.PolicySet{
		Default: pick(g, "", authz.EffectDeny, authz.EffectAllow),
		Combine: pick(g, append([]authz.Algorithm{""}, withAliases(algorithm.JoinNames())...)...),
	}
	if !g.chance(4) {
		for i, name := range g.roles {
			def := authz.RoleDef{Name: name}
			if i > 0 && g.chance(2) {
				def.Inherits = g.some(0, g.roles[:i]...)
			}
			set.Roles = append(set.Roles, def)
		}
	}
	if g.hasLists {
		set.Conditions = g.namedConditions()
	}
	algorithms := withAliases(algorithm.Names())
	if g.custom {
		algorithms = append(algorithms, middleWins)
	}
	for i := range pick(g, 1, 1, 2, 3) {
		p := authz.Policy{ID: fmt.Sprint("p", i), Algorithm: pick(g, algorithms...), OtherwiseDeny: g.chance(5), Lenient: g.chance(3)}
		if g.chance(4) {
			p.Targets = authz.Targets{Actions: g.some(2, actionPatterns...), Resources: g.some(2, resourcePatterns...), Roles: g.roleList(2)}
		}
		// The large sizes make the index split its groups.
		for j := range pick(g, 0, 2, 4, 4, 8, 8, 12, 12, 20, 60, pick(g, 8, 8, 8, 700)) {
			p.Rules = append(p.Rules, g.rule(fmt.Sprint("rule", j)))
		}
		set.Policies = append(set.Policies, p)
	}
	if g.hasModel {
		g.addModel(&set)
	}
	return set
}

// withAliases reads the engine's table, so that a new algorithm is put to the oracle.
func withAliases(names []string) []authz.Algorithm {
	var all []authz.Algorithm
	for _, name := range names {
		all = append(all, authz.Algorithm(name))
		for _, alias := range algorithm.Named(name).Aliases {
			all = append(all, authz.Algorithm(alias))
		}
	}
	return all
}

func (g *generator) resource(resourceType string) authz.Resource {
	return authz.Resource{Type: resourceType, ID: pick(g, "", "1", "7", "u1"), Tenant: pick(g, "", "", "t1", "t1", "t2", "7", "t9"), Attrs: g.attrs()}
}

func (g *generator) request() authz.Request {
	req := authz.Request{
		Subject:  authz.Subject{ID: pick(g, "u1", "u1", "7", ""), Type: pick(g, "", "u1"), Attrs: g.attrsOrNil()},
		Action:   pick(g, actionNames...),
		Resource: g.resource(pick(g, resourceNames...)),
		Tenant:   pick(g, "", "", "t1", "t1", "t2"),
		Env:      g.attrsOrNil(),
	}
	if g.chance(10) {
		req.Resource.Attrs = nil
	}
	if env, ok := req.Env.(authz.Attrs); ok && g.chance(6) {
		env["now"] = g.scalar()
	}
	if !g.chance(4) {
		req.Related = authz.Attrs{"team": g.attrsOrNil()}
	}
	for range g.IntN(4) {
		role := authz.Role{Name: pick(g, g.role(), g.role(), g.role(), "stranger", "*"), Tenant: pick(g, "", "", "t1", "t1", "t2", "7")}
		req.Subject.Roles = append(req.Subject.Roles, role)
	}
	if g.hasModel {
		g.addHoldings(&req.Subject)
	}
	return req
}

func callResult(name string, req authz.Request) truth {
	if name != "isOdd" {
		return broken
	}
	return truthOf(len(req.Resource.ID+req.Tenant)%2 == 1)
}

func (g *generator) engine(t *testing.T, set authz.PolicySet) *authz.Engine {
	t.Helper()
	opts := []authz.Option{
		authz.WithClock(func() time.Time { return testNow }),
		authz.WithAlgorithm(middleWins, pickMiddle),
		authz.WithFunc("isOdd", func(_ context.Context, req authz.Request) (bool, error) { return callResult("isOdd", req) == yes, nil }),
		authz.WithFunc("fails", func(context.Context, authz.Request) (bool, error) { return true, errors.New("down") }),
		authz.WithFunc("panics", func(context.Context, authz.Request) (bool, error) { panic("bug") }),
	}
	if g.strict {
		opts = append(opts, authz.WithStrictTenancy())
	}
	engine := mustEngine(t, set, opts...)
	if err := engine.ReplaceCustomRoles(g.defined); err != nil {
		t.Fatal(err)
	}
	return engine
}

func mustEngine(t testing.TB, set authz.PolicySet, opts ...authz.Option) *authz.Engine {
	t.Helper()
	engine, err := authz.New(set, append([]authz.Option{quiet}, opts...)...)
	if err != nil {
		t.Fatal(err)
	}
	return engine
}
