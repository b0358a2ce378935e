package guard_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// granted returns the grant of mia at a gate, with its context.
func granted(t *testing.T, gate *guard.Gate) (ctx context.Context, grant guard.Grant) {
	t.Helper()
	if refused := deliver(t.Context(), gate, from("mia", "7"), func(got context.Context) { ctx = got }); refused != nil {
		t.Fatal(refused.Refusal.Err)
	}
	grant, _ = guard.From(ctx)
	return ctx, grant
}

func TestACheckInAHandlerFailsClosed(t *testing.T) {
	config := newConfig(authz.Allow("report:export").To("manager"))
	config.Logger = slog.New(slog.DiscardHandler)
	ctx, grant := granted(t, guard.NewPipeline(config).RequireAny([]string{"invoice:approve"}, "invoice", guard.ID(guard.Param("id")), guard.Load(loadInvoice)))
	batch := func(ids []string, opts ...guard.Option) error {
		_, err := grant.CheckIDs(ctx, "invoice:approve", "invoice", ids, opts...)
		return err
	}
	load := guard.Load(loadInvoice)
	panics := guard.Load(func(context.Context, guard.Ref) (authz.Resource, error) { panic("boom") })
	noTenant := authz.Resource{Type: "invoice", ID: "5", Attrs: invoices["7"]}
	for name, c := range map[string]struct {
		err  error
		want int
	}{
		"the zero grant":      {guard.Grant{}.Check(ctx, "invoice:approve", grant.Resource), 403},
		"an unknown action":   {grant.Check(ctx, "invoice:aprove", grant.Resource), 403},
		"a pattern":           {grant.Check(ctx, "invoice:*", grant.Resource), 500},
		"no type":             {grant.Check(ctx, "invoice:approve", authz.Resource{Tenant: "acme", Attrs: invoices["7"]}), 500},
		"no tenant":           {grant.Check(ctx, "invoice:approve", noTenant), 500},
		"no loader":           {batch([]string{"7"}), 500},
		"a route's option":    {batch([]string{"7"}, load, guard.Tenantless()), 500},
		"a nil option":        {batch([]string{"7"}, load, nil), 500},
		"a loader that fails": {batch([]string{"7"}, panics), 500},
		"a malformed id":      {batch([]string{"7", "../8"}, load), 400},
		"too many ids":        {batch(strings.Fields(strings.Repeat("7 ", 1001)), load), 400},
		"a wrapped refusal":   {fmt.Errorf("closing: %w", batch([]string{"9"}, load)), 404},
	} {
		if got := guard.ResponseTo(ctx, &source{message: from("mia", "7")}, c.err); c.err == nil || got.Status != c.want {
			t.Errorf("%s: got %d for %v, want %d", name, got.Status, c.err, c.want)
		}
	}
	if err := errors.Join(grant.Check(ctx, "invoice:approve", noTenant, guard.Shared()), grant.Check(ctx, "report:export", authz.Resource{Type: "report"})); err != nil {
		t.Errorf("a shared resource and a bare type need no tenant: %v", err)
	}

	missing, foreign := batch([]string{"404"}, load), batch([]string{"9"}, load)
	if missing.Error() != foreign.Error() || !errors.Is(foreign, guard.ErrNotFound) || errors.Is(foreign, authz.ErrDenied) {
		t.Errorf("the error must not tell another tenant's resource from a missing one: %v, %v", missing, foreign)
	}
}

func TestRelatedObjectsDoNotSpeakForAnotherResource(t *testing.T) {
	config := newConfig(authz.Allow("invoice:pay").To("manager"), authz.Deny("invoice:pay").When(cond.MustParse("account.frozen is defined and account.frozen == true")))
	account := guard.Related("account", func(context.Context, guard.Call, authz.Resource) (any, error) {
		return authz.Attrs{"frozen": false}, nil
	})
	load := guard.Load(loadInvoice)
	pipeline := guard.NewPipeline(config)
	other := authz.Resource{Type: "invoice", ID: "8", Tenant: "acme", Attrs: invoices["8"]}
	allows := func(gate *guard.Gate) string {
		ctx, grant := granted(t, gate)
		_, inBatch := grant.CheckIDs(ctx, "invoice:pay", "invoice", []string{"8"}, load)
		return fmt.Sprint(
			grant.Check(ctx, "invoice:pay", grant.Resource) == nil,
			grant.Check(ctx, "invoice:pay", other) == nil,
			inBatch == nil,
			grant.Permitted(ctx, other, "invoice:pay"),
			grant.Check(ctx, "invoice:pay", other, account) == nil,
		)
	}
	pays := []string{"invoice:pay"}
	if got := allows(pipeline.RequireAny(pays, "invoice", guard.ID(guard.Param("id")), load, account)); got != "true false false [] true" {
		t.Errorf("on a route with one resource: %s", got)
	}
	if got := allows(pipeline.RequireAny(pays, "invoice", guard.List(), account)); got != "true true true [invoice:pay] true" {
		t.Errorf("on a list: %s", got)
	}
}

func TestAResourceWithNoTenantDoesNotBorrowThatOfTheGrant(t *testing.T) {
	config := newConfig()
	config.Tenant = nil
	ctx, grant := granted(t, guard.NewPipeline(config).RequireAny([]string{"invoice:approve"}, "invoice", guard.ID(guard.Param("id")), guard.Load(loadInvoice)))
	noTenant := authz.Resource{Type: "invoice", ID: "5", Attrs: invoices["7"]}
	forgetful := guard.Load(func(context.Context, guard.Ref) (authz.Resource, error) { return noTenant, nil })

	if grant.Check(ctx, "invoice:approve", noTenant) == nil {
		t.Error("Check allows")
	}
	if _, err := grant.CheckIDs(ctx, "invoice:approve", "invoice", []string{"5"}, forgetful); err == nil {
		t.Error("CheckIDs allows")
	}
	if permitted := grant.Permitted(ctx, noTenant); len(permitted) > 0 {
		t.Errorf("Permitted gives %v", permitted)
	}
	if err := grant.Check(ctx, "invoice:approve", noTenant, guard.Shared()); err != nil {
		t.Errorf("a shared resource needs no tenant: %v", err)
	}
}

func TestRelatedObjectsDoNotSpeakForAnotherNewResource(t *testing.T) {
	config := newConfig(authz.Allow("invoice:create").To("manager").When(cond.MustParse("account.frozen == false")))
	account := guard.Related("account", func(_ context.Context, _ guard.Call, resource authz.Resource) (any, error) {
		return authz.Attrs{"frozen": resource.Attrs.(invoice).Owner != "ann"}, nil
	})
	create := guard.Create(returning(authz.Resource{Tenant: "acme", Attrs: invoices["7"]}))
	ctx, grant := granted(t, guard.NewPipeline(config).RequireAny([]string{"invoice:create"}, "invoice", create, account))
	if err := grant.Check(ctx, "invoice:create", grant.Resource); err != nil {
		t.Errorf("the route's own resource: %v", err)
	}
	frozen := authz.Resource{Type: "invoice", Tenant: "acme", Attrs: invoices["8"]}
	if grant.Check(ctx, "invoice:create", frozen) == nil {
		t.Error("Check allows")
	}
	if permitted := grant.Permitted(ctx, frozen, "invoice:create"); len(permitted) > 0 {
		t.Errorf("Permitted gives %v", permitted)
	}
}

func TestARoutesOptionsDoNotSpeakForAnotherTypeOrTenant(t *testing.T) {
	config := newConfig(authz.Allow("see").To("manager"), authz.Allow("pay").To("manager").When(cond.MustParse("account.frozen == false")))
	account := guard.Related("account", func(context.Context, guard.Call, authz.Resource) (any, error) {
		return authz.Attrs{"frozen": false}, nil
	})
	pipeline := guard.NewPipeline(config).With(guard.Shared(), account)
	list := pipeline.RequireAny([]string{"see"}, "invoice", guard.List())
	one := pipeline.RequireAny([]string{"see"}, "invoice", guard.ID(guard.Param("id")), guard.Load(loadInvoice))
	for name, c := range map[string]struct {
		gate                         *guard.Gate
		action, resourceType, tenant string
		want                         bool
	}{
		"Shared, for its type":                {list, "see", "invoice", "", true},
		"Shared, for another":                 {list, "see", "order", "", false},
		"Related, for a row":                  {list, "pay", "invoice", "acme", true},
		"Related, for another type":           {list, "pay", "order", "acme", false},
		"Related, for its resource":           {one, "pay", "invoice", "acme", true},
		"Related, for a shared one of its id": {one, "pay", "invoice", "", false},
	} {
		ctx, grant := granted(t, c.gate)
		resource := authz.Resource{Type: c.resourceType, ID: "7", Tenant: c.tenant, Attrs: invoices["7"]}
		err := grant.Check(ctx, c.action, resource)
		permitted := grant.Permitted(ctx, resource, c.action)
		if (err == nil) != c.want || (len(permitted) == 1) != c.want {
			t.Errorf("%s: Check gives %v, and Permitted %v", name, err, permitted)
		}
	}
}
