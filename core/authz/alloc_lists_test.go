//go:build !race

package authz_test

import (
	"context"
	"testing"

	"github.com/usher-authz/usher/core/authz"
)

func TestQuantifiersAllocateNothing(t *testing.T) {
	type holder[T any] struct {
		Shares []T `json:"shares"`
	}
	maps := []any{authz.Attrs{"user": "bob", "level": 1}, authz.Attrs{"user": "ann", "level": 2}}
	bags := []any{
		&holder[plainShare]{[]plainShare{{"bob", 1}, {"ann", 2}}},
		&holder[*plainShare]{[]*plainShare{{"bob", 1}, {"ann", 2}}},
		&holder[any]{maps},
		authz.Attrs{"shares": maps},
	}
	holds := authz.WithFunc("holds", func(context.Context, authz.Request) (bool, error) { return true, nil })
	for _, when := range []string{
		`shared()`,
		`all(s in resource.shares: s.level > 0 and holds())`,
		`any(a in resource.shares: any(b in resource.shares: a.level < b.level))`,
		`any(team in subject.teams: any(s in resource.shares: s.user == team))`,
	} {
		engine := mustEngine(t, setWith(when, "shared: any(s in resource.shares: s.user == subject.id and s.level >= 2)"), holds)
		for _, bag := range bags {
			req := withAttrs(bag)
			req.Subject.Attrs = authz.Attrs{"teams": []string{"red", "bob"}}
			allocs := testing.AllocsPerRun(20, func() {
				if !engine.Check(ctx, req).Allowed || !engine.CouldAllow(ctx, req) {
					t.Fatal(engine.Explain(ctx, req))
				}
			})
			if allocs != 0 {
				t.Errorf("%s on a %T: %v allocations", when, bag, allocs)
			}
		}
	}
}
