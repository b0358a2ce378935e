package sqlfilter_test

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

var (
	policyCount = flag.Int("policies", 3000, "how many random policies to try on each database")
	firstSeed   = flag.Uint64("seed", 0, "the seed of the first random policy")
)

func TestRandomPoliciesListWhatCheckAllows(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		f, partial := newFixture(t, db), 0
		for n := range *policyCount {
			seed := *firstSeed + uint64(n)
			g := generator{rand.New(rand.NewPCG(seed, 0))}
			set, req, l := g.policySet(), g.request(), g.layout()
			opts := append(ownerships(db), authz.WithClock(func() time.Time { return noon }), authz.WithLogger(slog.New(slog.DiscardHandler)))
			if g.oneIn(5) {
				opts = append(opts, authz.WithStrictTenancy())
			}
			engine, err := authz.New(set, opts...)
			must(t, err)
			result := f.try(t, engine, req, l)
			if t.Failed() || result.err != nil || !slices.Equal(result.listed, result.allowed) {
				t.Fatalf("-seed %d\n%+v\n%+v\n%+v\n%s", seed, set, req, l, result)
			}
			if len(result.listed) > 0 && len(result.listed) < len(f.rows)-1 {
				partial++
			}
		}
		t.Logf("%d of %d policies listed some rows and not others", partial, *policyCount)
		if partial < *policyCount/4 {
			t.Error("too few for this test to mean much")
		}
	})
}

// ownerships has a test for each way of listing what is owned.
func ownerships(db database) []authz.Option {
	attr := func(req authz.Request, name string) any { return req.Resource.Attrs.(authz.Attrs)[name] }
	ids := []string{"5", "u1", "acme", someUUID, "9007199254740993"}
	return []authz.Option{
		authz.WithOwnership("byIDs", authz.Ownership{
			Owns: func(_ context.Context, req authz.Request) (bool, error) {
				return slices.Contains(ids, req.Resource.ID), nil
			},
			IDs: func(context.Context, authz.Request) ([]string, error) { return ids, nil },
		}),
		authz.WithOwnership("byCondition", authz.Ownership{
			Owns: func(_ context.Context, req authz.Request) (bool, error) { return attr(req, "padded") == "acme", nil },
			Where: func(context.Context, authz.Request) (cond.Cond, error) {
				return cond.Eq("resource.padded", "acme"), nil
			},
		}),
		authz.WithOwnership("bySQL", authz.Ownership{
			Owns: func(_ context.Context, req authz.Request) (bool, error) {
				return attr(req, "small") == int64(1) || attr(req, "small") == int64(5), nil
			},
			SQL: func(context.Context, authz.Request) (authz.SQL, error) {
				return authz.SQL{Text: "small = ? AND '?' <> ')' OR small = " + db.pick("?::int", "?", "?"), Args: []any{1, 5}}, nil
			},
		}),
	}
}

type generator struct{ *rand.Rand }

func (g generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func one[T any](g generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func some[T any](g generator, atMost int, build func() T) []T {
	built := make([]T, 1+g.IntN(atMost))
	for i := range built {
		built[i] = build()
	}
	return built
}

// maybe returns a list of one or two names, or nil for no limit.
func (g generator) maybe(oneIn int, names ...string) []string {
	if !g.oneIn(oneIn) {
		return nil
	}
	return slices.Compact(some(g, 2, func() string { return one(g, names...) }))
}

func (g generator) tenant() string { return one(g, "acme", "acme", "ACME", "globex", "5", someUUID) }

func (g generator) layout() layout {
	return layout{
		id:       one(g, "plain", "folded", "padded", "count", "uid"),
		tenant:   one(g, "plain", "plain", "folded", "padded", "small", "uid", ""),
		shared:   g.oneIn(2),
		declared: g.oneIn(2),
	}
}

func (g generator) request() authz.Request {
	req := authz.Request{
		Action:   "thing:read",
		Resource: authz.Resource{Type: "thing"},
		Subject: authz.Subject{
			ID: one(g, "u1", "u1", "5", "acme", someUUID, ""),
			Attrs: authz.Attrs{
				"team":    one(g, one(g, texts...), one(g, texts...), any(uuid.MustParse(someUUID))),
				"teams":   []any{"acme", "u1"},
				"limit":   one(g, integers...),
				"budget":  decimal.RequireFromString(one(g, "5", "0.1", "0.100000000000000001", "-5.5")),
				"staff":   g.oneIn(2),
				"nothing": nil,
			},
			Roles: some(g, 3, func() authz.Role {
				return authz.Role{Name: one(g, "viewer", "editor", "auditor", "stranger"), Tenant: one(g, "", g.tenant())}
			}),
		},
	}
	if g.oneIn(2) {
		req.Tenant = g.tenant()
	}
	return req
}

func (g generator) policySet() authz.PolicySet {
	return authz.PolicySet{
		Default: one(g, authz.EffectDeny, authz.EffectDeny, authz.EffectAllow),
		Combine: one(g, authz.DenyOverrides, authz.AllowOverrides, authz.FirstMatch),
		Roles:   []authz.RoleDef{{Name: "viewer"}, {Name: "editor", Inherits: []string{"viewer"}}, {Name: "auditor"}},
		Policies: some(g, 3, func() authz.Policy {
			return authz.Policy{
				Algorithm:     one(g, authz.Priority, authz.DenyOverrides, authz.AllowOverrides, authz.FirstMatch, authz.LastMatch, authz.OnlyOneApplicable),
				OtherwiseDeny: g.oneIn(4),
				Lenient:       g.oneIn(3),
				Targets:       authz.Targets{Roles: g.maybe(6, "viewer", "auditor"), Actions: g.maybe(6, "thing:*", "other:read")},
				Rules:         some(g, 4, g.rule),
			}
		}),
	}
}

func (g generator) rule() authz.Rule {
	rule := authz.Rule{
		Effect:    one(g, authz.EffectAllow, authz.EffectAllow, authz.EffectDeny),
		Actions:   []string{one(g, "thing:read", "thing:read", "thing:*", "*", "thing:write")},
		Roles:     g.maybe(2, "viewer", "editor", "auditor", "*"),
		Resources: g.maybe(6, "thing", "other"),
		Tenants:   g.maybe(5, "acme", "globex", "5"),
		Fields:    g.maybe(12, "plain"),
		Priority:  g.IntN(3),
		Disabled:  g.oneIn(20),
	}
	if !g.oneIn(8) {
		rule.Condition = g.condition(2)
	}
	rule.Anyone = rule.Effect == authz.EffectAllow && rule.Roles == nil && rule.Condition.IsZero()
	return rule
}

func (g generator) condition(depth int) cond.Cond {
	if depth > 0 && g.oneIn(3) {
		return one(g, cond.All, cond.Any, cond.None)(some(g, 3, func() cond.Cond { return g.condition(depth - 1) })...)
	}
	text := strings.NewReplacer(
		"TEXT", one(g, "resource.plain", "resource.folded", "resource.padded", "resource.id", "resource.tenant", "tenant"),
		"NUMBER", one(g, "resource.count", "resource.small", "resource.ratio", "resource.price"),
		"TIME", one(g, "resource.created", "resource.due"),
		"ORDER", one(g, "<", "<=", ">", ">=", "=="),
		"AFFIX", one(g, "starts with", "ends with"),
		"WORD", fmt.Sprintf("%q", one(g, "acme", "a", "", " ", "a%", "a_", "5", "U1", "me")),
	).Replace(one(g, leaves...))
	if g.oneIn(3) {
		return cond.Not(cond.MustParse(text))
	}
	return cond.MustParse(text)
}

var leaves = []string{
	`TEXT == WORD`, `TEXT == subject.id`, `subject.id == TEXT`, `TEXT == subject.team`, `TEXT in subject.teams`, `TEXT in subject.roles`,
	`subject.teams contains TEXT`, `TEXT in [WORD, "u1", null]`, `TEXT in []`, `TEXT AFFIX WORD`, `subject.team AFFIX TEXT`, `TEXT is null`,
	`TEXT == resource.plain`, `resource.folded == tenant`, `resource.count == subject.id`, `resource.uid == subject.id`, `resource.id == 5`,
	`resource.uid == subject.team`, `NUMBER ORDER subject.budget`, `TEXT == subject.budget`, `TIME ORDER "2030-06-01"`,
	`(resource.count in [0, 1] or resource.count within "14d")`,
	`NUMBER ORDER 5`, `NUMBER ORDER 0.1`, `subject.limit ORDER NUMBER`, `NUMBER in [0, 5, 9007199254740993]`, `NUMBER is null`, `NUMBER is defined`,
	`resource.small ORDER NUMBER`, `resource.flag == true`, `resource.flag == subject.staff`, `resource.flag == resource.done`,
	`TIME ORDER env.now`, `TIME ORDER "2030-06-01T14:00:00+02:00"`, `TIME within "14d"`, `resource.created ORDER resource.due`,
	`subject.staff == true`, `resource.type == "thing"`, `TEXT == subject.nothing`, `byIDs()`, `byCondition()`, `bySQL()`,
	// These fail, on every row or on most.
	`subject.missing == 1`, `TEXT == subject.missing`, `subject.team > 1`, `NUMBER == "5"`, `NUMBER > "abc"`, `TEXT in "acme"`, `TEXT == subject.teams`,
}
