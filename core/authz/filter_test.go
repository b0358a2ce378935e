package authz_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func TestSimplePoliciesGiveSimpleFilters(t *testing.T) {
	engine := mustEngine(t, authz.Rules(
		authz.Allow("read", "edit").To("admin"),
		authz.Allow("read", "edit").To("member").When(cond.MustParse(`resource.owner == subject.id`)),
		authz.Deny("edit").When(cond.MustParse(`resource.status == "final" or resource.amount > 100`)),
		authz.Allow("recent").When(cond.MustParse(`resource.at within 1d and subject.id starts with resource.prefix`)),
	), authz.WithClock(func() time.Time { return testNow }))
	for _, tc := range []struct{ roles, tenant, action, want string }{
		{"guest", "acme", "read", `false`},
		{"admin@other", "acme", "read", `false`},
		{"admin@acme member@acme", "acme", "read", `resource.tenant == "acme"`},
		{"member@acme", "acme", "read", `resource.tenant == "acme" and resource.owner == id("u1")`},
		{"admin", "acme", "edit", `resource.tenant == "acme" and resource.status != "final" and not (resource.amount > 100)`},
		{"admin", "", "read", `resource.tenant is not null`},
		{"admin@a admin@b member@c", "", "read", `resource.tenant in ["a", "b"] or (resource.tenant == "c" and resource.owner == id("u1"))`},
		{"guest", "a", "recent", `resource.tenant == "a" and resource.at >= "2026-03-09T12:00:00Z" and resource.at <= "2026-03-10T12:00:00Z" and "u1" starts with resource.prefix`},
	} {
		req := authz.Request{Subject: authz.Subject{ID: "u1"}, Action: tc.action, Tenant: tc.tenant}
		for _, role := range strings.Fields(tc.roles) {
			name, tenant, _ := strings.Cut(role, "@")
			req.Subject.Roles = append(req.Subject.Roles, authz.Role{Name: name, Tenant: tenant})
		}
		filter, err := engine.Filter(ctx, req)
		if got := filter.TenantOnly().String(); err != nil || got != tc.want {
			t.Errorf("%s in %q: %v\ngot  %s\nwant %s", tc.roles, tc.tenant, err, got, tc.want)
		}
		if filter.Always() != (tc.roles == "admin" && tc.tenant == "") {
			t.Errorf("%s in %q: Always is %v", tc.roles, tc.tenant, filter.Always())
		}
	}
}

func TestAFilterReportsFailuresAndKeepsToItsType(t *testing.T) {
	engine := mustEngine(t, authz.Rules(authz.Allow("read", "edit").ToAnyone(), authz.Deny("edit").When(cond.Eq("subject.frozen", true)).Named("freeze")))
	filter, err := engine.Filter(ctx, as("a", "acme", "edit"))
	if d := filter.Decision(); err != nil || !filter.Never() || d.Rule() != "freeze" || !errors.Is(d.Err(), authz.ErrMissingKey) {
		t.Errorf("Filter = %v (%v), %v", filter, d, err)
	}
	if filter, _ = engine.Filter(ctx, as("a", "", "read")); !filter.Match(ctx, authz.Resource{}) || filter.Match(ctx, authz.Resource{Type: "secret"}) {
		t.Error("a filter on documents must pass them, and nothing else")
	}
}

func TestAFilterAcrossTenantsTellsEachFailureOnceWithItsTenant(t *testing.T) {
	engine := mustEngine(t, authz.Rules(authz.Allow("read").To("member").When(cond.Eq("subject.typo", true))))
	stop, err := engine.Shadow(engine.Policy(), func(context.Context, authz.Disagreement) {})
	if err != nil {
		t.Fatal(err)
	}
	defer stop()
	var failedIn, decidedIn []string
	engine.OnConditionError(func(_ context.Context, req authz.Request, _ *authz.ConditionError) {
		failedIn = append(failedIn, req.Tenant)
	})
	engine.OnDecision(func(_ context.Context, e authz.Event) { decidedIn = append(decidedIn, e.Request.Tenant) })

	roles := []authz.Role{{Name: "member", Tenant: "acme"}, {Name: "member", Tenant: "globex"}}
	if _, err := engine.Filter(ctx, authz.Request{Subject: authz.Subject{Roles: roles}, Action: "read"}); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(failedIn, []string{"acme"}) || !slices.Equal(decidedIn, []string{""}) {
		t.Errorf("failures in %q, and decisions in %q", failedIn, decidedIn)
	}
}

func TestAFilterOnOneTenantsResourcesLeavesOutSharedOnes(t *testing.T) {
	engine := mustEngine(t, authz.Rules(authz.Allow("read").ToAnyone()))
	filter, err := engine.Filter(ctx, authz.Request{Action: "read", Resource: authz.Resource{Tenant: "acme"}})
	if err != nil || filter.String() != `resource.tenant == "acme"` || filter.Match(ctx, authz.Resource{}) {
		t.Errorf("Filter = %v, %v", filter, err)
	}
}

func TestAFilterSaysWhenAKnownValueCanMatchNothing(t *testing.T) {
	engine := mustEngine(t, authz.Rules(authz.Allow("read").When(cond.MustParse(`resource.amount <= subject.limit`))))
	req := as("a", "acme", "read")
	req.Subject.Attrs = authz.Attrs{"limit": "5000"}
	filter, _ := engine.Filter(ctx, req)
	if err := filter.Decision().Err(); !filter.Never() || !errors.Is(err, authz.ErrIncomparable) || !strings.Contains(err.Error(), "subject.limit is a string") {
		t.Errorf("Filter = %v, because: %v", filter, err)
	}
}

func TestFiltersUniteWaysOfOwning(t *testing.T) {
	listings := 0
	owns := func(id string) authz.Func {
		return func(_ context.Context, req authz.Request) (bool, error) { return req.Resource.ID == id, nil }
	}
	engine := mustEngine(t, authz.Rules(
		authz.Allow("read").To("author").When(cond.Call("wrote")),
		authz.Allow("read").To("manager").When(cond.Call("manages")),
		authz.Allow("read").To("reviewer").When(cond.Call("reviews")),
	),
		authz.WithOwnership("wrote", authz.Ownership{Owns: owns("1"), IDs: func(context.Context, authz.Request) ([]string, error) {
			listings++
			return []string{"1", "1"}, nil
		}}),
		authz.WithOwnership("manages", authz.Ownership{Owns: owns("2"), Where: func(context.Context, authz.Request) (cond.Cond, error) {
			return cond.Eq("resource.boss", cond.Ref("subject.id")), nil
		}}),
		authz.WithOwnership("reviews", authz.Ownership{Owns: owns("3"), SQL: func(_ context.Context, req authz.Request) (authz.SQL, error) {
			return authz.SQL{Text: "reviewer = ?", Args: []any{req.Subject.ID}}, nil
		}}),
	)
	req := as("author", "", "read")
	req.Subject.Roles = append(req.Subject.Roles, authz.Role{Name: "manager"}, authz.Role{Name: "reviewer"}, authz.Role{Name: "author", Tenant: "acme"})
	filter, err := engine.Filter(ctx, req)
	fragment, _ := filter.SQL("reviews")
	if want := `resource.id == "1" or resource.boss == id("u1") or reviews()`; err != nil || filter.String() != want || listings != 1 || fmt.Sprint(fragment) != "{reviewer = ? [u1]}" {
		t.Errorf("Filter = %v, %v, after %d listings, with %v", filter, err, listings, fragment)
	}
	selected := authz.Select(ctx, filter, []string{"1", "2", "3", "4"}, func(id string) authz.Resource {
		return authz.Resource{ID: id, Attrs: authz.Attrs{"boss": map[string]string{"2": "u1"}[id]}}
	})
	if fmt.Sprint(selected) != "[1 2 3]" {
		t.Errorf("Select = %v", selected)
	}
}

func TestAFailedListingGivesNoFilter(t *testing.T) {
	owns := func(context.Context, authz.Request) (bool, error) { return false, nil }
	where := func(c cond.Cond) authz.Ownership {
		return authz.Ownership{Owns: owns, Where: func(context.Context, authz.Request) (cond.Cond, error) { return c, nil }}
	}
	for name, ownership := range map[string]authz.Ownership{
		"error":     {Owns: owns, IDs: func(context.Context, authz.Request) ([]string, error) { return nil, errors.New("down") }},
		"panic":     {Owns: owns, IDs: func(context.Context, authz.Request) ([]string, error) { panic("bug") }},
		"empty SQL": {Owns: owns, SQL: func(context.Context, authz.Request) (authz.SQL, error) { return authz.SQL{}, nil }},
		"zero Cond": where(cond.Cond{}),
		"a call":    where(cond.Call("owns")),
	} {
		// In a deny rule, a listing taken as empty would list everything.
		engine := mustEngine(t, authz.Rules(authz.Allow("read").ToAnyone(), authz.Deny("read").When(cond.Call("owns"))), authz.WithOwnership("owns", ownership))
		if filter, err := engine.Filter(ctx, as("a", "acme", "read")); err == nil || !filter.Never() {
			t.Errorf("%s: Filter = %v, %v", name, filter, err)
		}
	}
}
