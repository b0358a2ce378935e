package authz

import (
	"slices"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/formula"
	"github.com/usher-authz/usher/core/internal/sorted"
)

// This file adds the tenant boundary to a filter.

const resourceTenant = "resource.tenant"

// filterFormulas says which resources pass a filter.
type filterFormulas struct {
	// withTenant is for the resources that have a tenant, and withoutTenant for the rest.
	withTenant, withoutTenant cond.Cond
	// whole is for both.
	whole cond.Cond
	// namesTenants says that withTenant cannot hold for a resource with no tenant.
	namesTenants bool
}

func (f filterFormulas) tenantOnly() filterFormulas {
	f.withoutTenant = formula.Constant(false)
	f.whole = f.withTenant
	if !f.namesTenants {
		f.whole = formula.And(cond.Exists(resourceTenant), f.withTenant)
	}
	return f
}

// and returns the formulas for the resources that also meet limit.
func (f filterFormulas) and(limit cond.Cond) filterFormulas {
	if formula.IsAlways(limit) {
		return f
	}
	f.withTenant = formula.And(f.withTenant, limit)
	f.withoutTenant = formula.And(f.withoutTenant, limit)
	f.whole = formula.And(f.whole, limit)
	return f
}

func (r *reducer) filterFormulas() filterFormulas {
	if r.q.req.Tenant == "" {
		return r.acrossTenants()
	}
	return r.inOneTenant(r.q.req.Tenant)
}

func (r *reducer) inOneTenant(tenant string) filterFormulas {
	isInside := cond.Eq(resourceTenant, tenant)
	allowed := r.allowedIn(tenant)
	return filterFormulas{
		withTenant:    formula.And(isInside, allowed),
		withoutTenant: allowed,
		whole:         formula.And(formula.Or(isInside, cond.NotExists(resourceTenant)), allowed),
		namesTenants:  true,
	}
}

// acrossTenants reduces the policy for each tenant in which the subject holds a
// role, for all other tenants at once, and for resources with no tenant.
func (r *reducer) acrossTenants() filterFormulas {
	elsewhere := r.allowedInAnyTenant()
	ownTenants := sorted.Set(slices.Collect(r.q.req.Subject.eachTenant))

	var inOwnTenants []cond.Cond
	var special []string // the tenants in which something else holds than elsewhere
	for _, group := range r.groupByFormula(ownTenants) {
		if formula.Key(group.allowed) != formula.Key(elsewhere) {
			inOwnTenants = append(inOwnTenants, formula.And(formula.IsOneOf(resourceTenant, group.tenants), group.allowed))
			special = append(special, group.tenants...)
		}
	}
	isElsewhere := formula.LeafIs(formula.IsOneOf(resourceTenant, sorted.Set(special)), false)

	f := filterFormulas{
		withTenant:    formula.Or(formula.Or(inOwnTenants...), formula.And(isElsewhere, elsewhere)),
		withoutTenant: formula.Constant(false),
		namesTenants:  formula.IsNever(elsewhere),
	}
	needsTenant := r.q.strictTenancy && len(ownTenants) > 0
	if !needsTenant {
		f.withoutTenant = r.allowedIn("")
	}
	if formula.Key(f.withoutTenant) == formula.Key(elsewhere) {
		f.whole = f.withTenant // "no tenant" is one more case of elsewhere
	} else {
		f.whole = formula.Or(f.tenantOnly().whole, formula.And(cond.NotExists(resourceTenant), f.withoutTenant))
	}
	return f
}

// tenantGroup is some tenants in which the same is allowed.
type tenantGroup struct {
	tenants []string
	allowed cond.Cond
}

func (r *reducer) groupByFormula(tenants []string) []*tenantGroup {
	var groups []*tenantGroup
	byKey := map[string]*tenantGroup{}
	for _, tenant := range tenants {
		allowed := r.allowedIn(tenant)
		key := formula.Key(allowed)
		if byKey[key] == nil {
			byKey[key] = &tenantGroup{allowed: allowed}
			groups = append(groups, byKey[key])
		}
		byKey[key].tenants = append(byKey[key].tenants, tenant)
	}
	return groups
}
