package authz_test

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// The engine keeps some things for later: a subject's role names, the time, failures and
// compiled conditions. These tests see that each is kept just as long as it is true.

func TestAFilterReadsTheRolesOfEachTenantAfresh(t *testing.T) {
	engine := mustEngine(t, authz.Rules(authz.Allow("read").ToAnyone(), authz.Deny("read").When(cond.Contains("subject.roles", "banned"))), quiet)
	subject := authz.Subject{Roles: []authz.Role{{Name: "banned", Tenant: "acme"}}}
	filter, err := engine.Filter(ctx, authz.Request{Subject: subject, Action: "read"})
	if err != nil || filter.Match(ctx, authz.Resource{Tenant: "acme"}) || !filter.Match(ctx, authz.Resource{Tenant: "globex"}) {
		t.Errorf("Filter = %v, %v", filter, err)
	}
}

// If Fields gave its buffer of role names back more than once, two checks would share it.
func TestTwoChecksNeverShareTheirRoleNames(t *testing.T) {
	var engine *authz.Engine
	checkAnAdmin := func(ctx context.Context, _ authz.Request) (bool, error) {
		return engine.Check(ctx, as("admin", "", "audit")).Allowed, nil
	}
	engine = mustEngine(t, authz.Rules(
		authz.Allow("read").ToAnyone(),
		authz.Deny("read").WithFields("salary").When(cond.Contains("subject.roles", "guest")),
		authz.Allow("audit").When(cond.Contains("subject.roles", "admin")),
		authz.Allow("edit").When(cond.MustParse(`subject.roles contains "guest" and checkAnAdmin() and subject.roles contains "admin"`)),
	), authz.WithFunc("checkAnAdmin", checkAnAdmin), quiet)

	fields := engine.Fields(ctx, as("guest", "", "read"))
	if fields.Allows("salary") || !fields.Allows("name") || !fields.Allows("age") {
		t.Fatal("a guest must see all but the salary")
	}
	if engine.Check(ctx, as("guest", "", "edit")).Allowed {
		t.Error("a guest was taken for an admin")
	}
}

func TestFieldsSettleTheRulesThatTheDecisionDidNotReach(t *testing.T) {
	engine := mustEngine(t, authz.Rules(
		authz.Allow("read").ToAnyone(),
		authz.Deny("read").WithFields("salary").When(cond.Eq("resource.secret", true)),
	))
	attrs := authz.Attrs{"secret": true}
	fields := engine.Fields(ctx, authz.Request{Action: "read", Resource: authz.Resource{Attrs: attrs}})
	attrs["secret"] = false
	if fields.Allows("salary") || !fields.Allows("name") {
		t.Error("the fields changed with the caller's map")
	}
}

func TestAFilterKeepsTheTimeAtWhichItWasMade(t *testing.T) {
	now := testNow
	engine := mustEngine(t, authz.Rules(authz.Allow("read").When(cond.MustParse(`resource.at within resource.lifetime`))),
		authz.WithClock(func() time.Time { return now }))
	filter, err := engine.Filter(ctx, authz.Request{Action: "read"})
	now = now.Add(2 * time.Hour)
	if err != nil || !filter.Match(ctx, authz.Resource{Attrs: authz.Attrs{"at": testNow, "lifetime": "1h"}}) {
		t.Errorf("Filter = %v, %v", filter, err)
	}
}

func TestAFilterAcrossTenantsUnderStrictTenancy(t *testing.T) {
	engine := mustEngine(t, authz.Rules(authz.Allow("read").ToAnyone()), authz.WithStrictTenancy(), quiet)
	var decidedIn []string
	engine.OnDecision(func(_ context.Context, e authz.Event) { decidedIn = append(decidedIn, e.Request.Tenant) })
	subject := authz.Subject{Roles: []authz.Role{{Name: "member", Tenant: "acme"}}}
	filter, err := engine.Filter(ctx, authz.Request{Subject: subject, Action: "read"})
	if err != nil || filter.Match(ctx, authz.Resource{}) || !filter.Match(ctx, authz.Resource{Tenant: "acme"}) {
		t.Errorf("Filter = %v, %v", filter, err)
	}
	if !slices.Equal(decidedIn, []string{""}) {
		t.Errorf("the hook was told of the tenants %q", decidedIn)
	}
}

func TestEachFailureIsToldOnceWithItsOwnAction(t *testing.T) {
	engine := mustEngine(t, authz.Rules(authz.Allow("read").ToAnyone(), authz.Allow("edit").When(cond.Eq("subject.typo", true))))
	var failedOn []string
	engine.OnConditionError(func(_ context.Context, req authz.Request, _ *authz.ConditionError) {
		failedOn = append(failedOn, req.Action)
	})
	decision, _ := engine.CheckAny(ctx, authz.Request{}, "edit", "read")
	if !decision.Allowed || decision.Err() != nil || !slices.Equal(failedOn, []string{"edit"}) {
		t.Errorf("CheckAny: %v, with failures on %q", decision, failedOn)
	}
	failedOn = nil
	err := engine.Precheck(ctx, authz.Request{Action: "edit"})
	if err == nil || !slices.Equal(failedOn, []string{"edit"}) {
		t.Errorf("Precheck: %v, with failures on %q", err, failedOn)
	}
}

func TestAStrictPolicyDoesNotShareALenientOnesCondition(t *testing.T) {
	denyIfFrozen := authz.Deny("edit").When(cond.Eq("subject.frozen", true))
	engine := mustEngine(t, authz.PolicySet{Policies: []authz.Policy{
		{ID: "lenient", Lenient: true, Rules: []authz.Rule{denyIfFrozen, authz.Allow("edit").ToAnyone()}},
		{ID: "strict", Rules: []authz.Rule{denyIfFrozen}},
	}})
	decision := engine.Check(ctx, authz.Request{Action: "edit"})
	if decision.Allowed || decision.Policy() != "strict" {
		t.Errorf("with no subject.frozen: %v", decision)
	}
}

// This is for the race detector above all.
func TestGoroutinesShareAFilterAndFields(t *testing.T) {
	engine := mustEngine(t, authz.Rules(
		authz.Allow("read").When(cond.MustParse(`resource.team in subject.roles`)),
		authz.Deny("read").WithFields("salary").When(cond.MustParse(`subject.roles contains "sales" and subject.typo == 1`)),
	), quiet)
	req := as("sales", "acme", "read")
	req.Resource.Attrs = authz.Attrs{"team": "sales"}
	fields := engine.Fields(ctx, req)
	filter, err := engine.Filter(ctx, req)
	if err != nil {
		t.Fatal(err)
	}
	var group sync.WaitGroup
	for range 4 {
		group.Add(1)
		go func() {
			defer group.Done()
			rows := []authz.Attrs{{"team": "sales", "salary": 1}, {"team": "legal"}}
			resourceOf := func(row authz.Attrs) authz.Resource { return authz.Resource{Tenant: "acme", Attrs: row} }
			picked, err := authz.PickAll(ctx, filter, rows, resourceOf)
			if err != nil || len(picked) != 1 || picked[0]["salary"] != nil {
				t.Errorf("PickAll = %v, %v", picked, err)
			}
			if fields.Allows("salary") || !fields.Allows("team") {
				t.Error("all but the salary must be permitted")
			}
		}()
	}
	group.Wait()
}
