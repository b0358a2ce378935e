package authz_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/usher-authz/usher/core/authz"
)

// amongManyTenants gives the subject so many roles in other tenants that the engine files
// them by tenant. The policy knows none of them.
func amongManyTenants(subject authz.Subject) authz.Subject {
	var across []authz.Role
	onResources := slices.Collect(subject.ResourceRoles.All())
	for i := range 40 {
		tenant := fmt.Sprint("other", i)
		across = append(across, authz.Role{Name: "stranger", Tenant: tenant})
		for _, role := range slices.Collect(subject.ResourceRoles.All()) {
			onResources = append(onResources, authz.ResourceRole{Name: "custom:stranger", Tenant: tenant, Resource: role.Resource})
		}
	}
	subject.Roles = append(across, subject.Roles...)
	subject.ResourceRoles = mustHold(onResources...)
	return subject
}

func TestRolesInOtherTenantsChangeNothingInThisOne(t *testing.T) {
	forAll(t, 8, true, func(tr trial) bool {
		tr.req.Subject = amongManyTenants(tr.req.Subject)
		got, want := tr.engine.Check(ctx, tr.req), tr.scan(tr.req).decide()
		if got.Allowed != want.allowed || got.Policy() != want.policy {
			t.Errorf("Check: %v\nthe scan: %+v", got, want)
		}
		return got.Allowed && tr.req.Subject.ResourceRoles != nil
	})
}

func TestWithNoTenantCouldAllowAgreesWithAskingInEach(t *testing.T) {
	forAll(t, 8, true, func(tr trial) bool {
		req := tr.req
		req.Tenant = ""
		req.Resource = authz.Resource{Type: req.Resource.Type}
		req.Subject = amongManyTenants(req.Subject)

		// A subject with only its global roles stands for all other tenants.
		global := req
		global.Subject.Roles = slices.DeleteFunc(slices.Clone(req.Subject.Roles), func(r authz.Role) bool { return r.Tenant != "" })
		onResources := slices.Collect(req.Subject.ResourceRoles.All())
		global.Subject.ResourceRoles = mustHold(slices.DeleteFunc(slices.Clone(onResources), func(r authz.ResourceRole) bool { return r.Tenant != "" })...)
		isAllowedElsewhere := req.Subject.Delegation == nil && tr.engine.CouldAllow(ctx, global)

		var tenants []string
		for _, role := range req.Subject.Roles {
			tenants = append(tenants, role.Tenant)
		}
		for _, role := range onResources {
			tenants = append(tenants, role.Tenant)
		}
		isAllowedInOwn := slices.ContainsFunc(tenants, func(tenant string) bool {
			inOne := req
			inOne.Tenant = tenant
			return tenant != "" && tr.engine.CouldAllow(ctx, inOne)
		})

		got := tr.engine.CouldAllow(ctx, req)
		isExact := req.Subject.Delegation == nil
		if want := isAllowedInOwn || isAllowedElsewhere; got != want && (want || isExact) {
			t.Errorf("CouldAllow = %v; in an own tenant %v, elsewhere %v", got, isAllowedInOwn, isAllowedElsewhere)
		}
		return isAllowedInOwn && !isAllowedElsewhere
	})
}

func TestAnEarlyRefusalAmongManyTenantsReportsTheWholeSubject(t *testing.T) {
	engine := mustEngine(t, authz.Rules(authz.Allow("read").To("reader")))
	req := authz.Request{Subject: amongManyTenants(authz.Subject{ID: "u1"}), Action: "read"}
	var told authz.Request
	engine.OnDecision(func(_ context.Context, event authz.Event) { told = event.Request })
	if err := engine.Precheck(ctx, req); err == nil {
		t.Fatal("the request was not refused")
	}
	if !slices.Equal(told.Subject.Roles, req.Subject.Roles) || told.Tenant != "" {
		t.Errorf("the hook was told of %d roles in tenant %q", len(told.Subject.Roles), told.Tenant)
	}
}
