//go:build !race

package authz_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func numbered(prefix string, n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = fmt.Sprint(prefix, i)
	}
	return names
}

// expectLinear fails if ten times the size allocates much more than ten times the bytes.
func expectLinear(t *testing.T, size int, work func(size int)) {
	t.Helper()
	allocated := func(size int) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		work(size)
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	if small, large := allocated(size), allocated(10*size); large > 25*small {
		t.Errorf("size %d allocates %d bytes, and size %d allocates %d", size, small, 10*size, large)
	}
}

func TestWideRulesTakeLinearMemory(t *testing.T) {
	for _, rules := range []int{1, 40} {
		expectLinear(t, 50, func(width int) {
			set := authz.Rules()
			for range rules {
				set.Add("default", authz.Allow(numbered("a", width)...).To(numbered("r", width)...).On(numbered("d", width)...).In(numbered("t", width)...))
			}
			engine, req := mustEngine(t, set), as("r1", "t1", "a1")
			if req.Resource.Type = "d1"; !engine.Check(ctx, req).Allowed || len(engine.Actions("d1")) != width {
				t.Errorf("%d rules of width %d do not apply", rules, width)
			}
		})
	}
}

func TestAFilterOverAlternatingRulesTakesLinearMemory(t *testing.T) {
	expectLinear(t, 40, func(rules int) {
		set := authz.Rules()
		for i := range rules {
			rule := authz.Allow("read").When(cond.Eq("resource.n", i)).WithPriority(i)
			if i%2 == 1 {
				rule.Effect = authz.EffectDeny
			}
			set.Add("default", rule)
		}
		filter, err := mustEngine(t, set).Filter(ctx, as("a", "acme", "read"))
		passes := func(n int) bool { return filter.Match(ctx, authz.Resource{Attrs: authz.Attrs{"n": n}}) }
		if err != nil || !passes(2) || passes(3) {
			t.Errorf("%d rules: %v", rules, err)
		}
	})
}

func TestManyRulesUnderManyTargetsTakeLinearMemory(t *testing.T) {
	expectLinear(t, 50, func(size int) {
		set := authz.Rules()
		set.Policies[0].Targets = authz.Targets{Actions: numbered("a", size), Resources: numbered("d", size), Roles: numbered("r", size)}
		for range size {
			set.Add("default", authz.Allow("*").ToAnyone())
		}
		engine := mustEngine(t, set)
		allows := func(role, action, resourceType string) bool {
			req := as(role, "", action)
			req.Resource.Type = resourceType
			return engine.Check(ctx, req).Allowed
		}
		if !allows("r1", "a1", "d1") || allows("other", "a1", "d1") || allows("r1", "other", "d1") || allows("r1", "a1", "other") {
			t.Errorf("%d rules do not keep to their targets", size)
		}
		if got := engine.Actions("d1"); len(got) != size {
			t.Errorf("%d targets give %d actions", size, len(got))
		}
	})
}
