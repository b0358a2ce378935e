//go:build !race

package authz_test

import (
	"context"
	"database/sql"
	"fmt"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func TestCheckAllocatesNothing(t *testing.T) {
	maps := authz.Attrs{"status": "open", "amount": 7, "due": testNow, "tags": []any{"x"}, "extra": namedMap{"deep": map[string]string{"owner": "u1"}}}
	structs := &invoice{Status: "open", Amount: 7, Due: testNow, Tags: []status{"x"}, Extra: namedMap{"deep": &generated{"u1"}}}
	when := cond.MustParse(`resource.status == "open" and resource.amount <= 10 and resource.tags contains "x" and resource.due within 1d
		and resource.extra.deep.owner == subject.id and subject.roles contains "role3" and resource.amount != subject.id
		and resource.status matches "^o" and env.ip in cidr "10.0.0.0/8" and env.at < env.now and holds()
		and (resource.status == "new" or resource.status starts with "x" or resource.status matches "^op[^/]+$")`)

	// Enough roles, tenants and wildcards to take every path through the index.
	large := authz.Rules(authz.Allow("doc:*").To("role3").When(when))
	for i := range 2000 {
		role, tenant := fmt.Sprint("role", i%200), fmt.Sprint("t", i%50)
		large.Add("default",
			authz.Deny("doc:read", "*:read").To(role).In(tenant).When(cond.Eq("subject.id", "nobody")),
			authz.Deny("doc:read").To(role).On(fmt.Sprint("doc.type", i%3), "doc").When(cond.Eq("subject.id", "nobody")))
	}
	for name, set := range map[string]authz.PolicySet{"small": authz.Rules(authz.Allow("doc:read").To("role3").When(when)), "large": large} {
		engine := mustEngine(t, set, authz.WithClock(func() time.Time { return testNow }),
			authz.WithFunc("holds", func(context.Context, authz.Request) (bool, error) { return true, nil }))
		engine.OnDecision(func(context.Context, authz.Event) {})
		for _, attrs := range []any{maps, structs, *structs} {
			for role, want := range map[string]bool{"role3": true, "role4": false} {
				req := as(role, "t3", "doc:read")
				req.Resource.Attrs, req.Env = attrs, map[string]string{"ip": "10.0.0.1", "at": "2020-01-01T00:00:00Z"}
				allocs := testing.AllocsPerRun(100, func() {
					if engine.Snapshot().Check(ctx, req).Allowed != want || engine.CouldAllow(ctx, req) != want {
						t.Fatalf("%s, %T, %s: %v", name, attrs, role, engine.Explain(ctx, req))
					}
				})
				if allocs != 0 {
					t.Errorf("%s, %T, %s: %v allocations", name, attrs, role, allocs)
				}
			}
		}
	}
}

func TestACheckOfAPathAllocatesNothing(t *testing.T) {
	engine := mustEngine(t, authz.Rules(authz.Allow("GET").ToAnyone().On("/a.b", "/reports/")))
	for _, path := range []string{"/a.b", "/reports/"} {
		req := authz.Request{Action: "GET", Resource: authz.Resource{Type: path}}
		if allocs := testing.AllocsPerRun(100, func() { engine.ForPaths().Check(ctx, req) }); allocs != 0 {
			t.Errorf("%s: %v allocations", path, allocs)
		}
	}
}

// Hooks and Go conditions may keep what a request points to, so that goes to the
// heap. The request itself must not.
func TestAnInlineRequestCostsOnlyWhatItPointsTo(t *testing.T) {
	engine := mustEngine(t, authz.Rules(authz.Allow("read").To("viewer")))
	if allocs := testing.AllocsPerRun(100, func() {
		engine.Check(ctx, authz.Request{Subject: authz.Subject{ID: "u1", Roles: []authz.Role{{Name: "viewer"}}}, Action: "read"})
	}); allocs > 1 {
		t.Errorf("%v allocations; want one at most, for the roles", allocs)
	}
}

func TestPlainTypesAllocateNothing(t *testing.T) {
	type stamp time.Time
	type row struct {
		Stamp   stamp
		Date    string
		Seconds int64
		Blob    []byte
		Note    sql.NullString
		Due     sql.NullTime
		Count   sql.Null[int32]
		Timeout time.Duration
	}
	value := row{Stamp: stamp(testNow), Date: "2045-01-01", Seconds: testNow.Unix(), Due: sql.NullTime{Time: testNow, Valid: true}}
	clock := authz.WithClock(func() time.Time { return testNow.Add(time.Millisecond) })
	for _, when := range []string{
		`resource.Stamp < env.now`, `resource.Date > env.now`, `resource.Seconds within 5m`, `resource.Blob is null`,
		`resource.Note is null`, `resource.Due within 1h`, `resource.Count != 1`, `resource.Timeout == 0`,
	} {
		engine := mustEngine(t, authz.Rules(authz.Allow("read").When(cond.MustParse(when))), clock)
		for _, attrs := range []any{value, &value} {
			req := authz.Request{Action: "read", Resource: authz.Resource{Attrs: attrs}}
			allocs := testing.AllocsPerRun(100, func() {
				if d := engine.Check(ctx, req); !d.Allowed {
					t.Fatalf("%s: %v", when, d)
				}
			})
			if allocs != 0 {
				t.Errorf("%s on a %T: %v allocations", when, attrs, allocs)
			}
		}
	}
}

func TestRolesOnResourcesCustomRolesAndDelegationAllocateNothing(t *testing.T) {
	named := tracker().Policy()
	named.Scopes = map[string][]string{"issue:*": {"issue:*"}}
	for _, engine := range []*authz.Engine{tracker(), mustEngine(t, named)} {
		triage := authz.CustomRole{Tenant: "acme", Name: "custom:triage", Base: "admin", Actions: []string{"issue:*"}}
		if err := engine.SetCustomRoles("acme", []authz.CustomRole{triage}); err != nil {
			t.Fatal(err)
		}
		delegations := map[*authz.Delegation]bool{
			nil: true,
			{Scopes: []string{"a*", "issue:*"}, Tenant: "acme", Resources: []authz.ResourceRef{{Type: "project", ID: "7"}}}: true,
			{Scopes: []string{"openid"}, AnyTenant: true, AnyResource: true}:                                                false,
		}
		for _, subject := range []authz.Subject{inAcme("admin"), onProject("maintainer", "7"), inAcme("custom:triage"), onProject("custom:triage", "7")} {
			for delegation, want := range delegations {
				req := authz.Request{Subject: subject, Action: "issue:close", Resource: issueIn(7)}
				req.Subject.Delegation = delegation
				allocs := testing.AllocsPerRun(100, func() {
					if engine.Check(ctx, req).Allowed != want || engine.CouldAllow(ctx, req) != want {
						t.Fatal(engine.Explain(ctx, req))
					}
				})
				if allocs != 0 {
					t.Errorf("%+v: %v allocations", req.Subject, allocs)
				}
			}
		}
	}
}
