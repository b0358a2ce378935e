package pgstore

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// installCustomRoles gives the engine the custom roles that a poll brought.
func (f *Follower) installCustomRoles(found news) error {
	if found.Wanted == noRoles {
		return nil
	}
	usable, faults := usableRoles(found.CustomRoles)
	for role, fault := range faults {
		f.opts.Logger.Warn("usher: a stored custom role is left undefined", "tenant", role.Tenant, "role", role.Name, "error", fault)
	}
	engine := f.policy.engine
	if found.Wanted == allRoles {
		return engine.ReplaceCustomRoles(usable)
	}
	byTenant := map[string][]authz.CustomRole{}
	for _, role := range usable {
		byTenant[role.Tenant] = append(byTenant[role.Tenant], role)
	}
	for _, tenant := range found.Changed.Tenants {
		if byTenant[tenant] == nil && engine.CustomRoles(tenant) == nil {
			continue // the engine may not even take this tenant's name
		}
		if err := engine.SetCustomRoles(tenant, byTenant[tenant]); err != nil {
			return err
		}
	}
	return nil
}

// usableRoles leaves out the malformed definitions that plain SQL can store, and says
// why. One of those must neither keep its older form in force, nor hold up the others.
func usableRoles(stored []authz.CustomRole) (usable []authz.CustomRole, faults map[authz.Role]error) {
	faults = map[authz.Role]error{}
	seen := map[authz.Role]bool{}
	for _, role := range stored {
		if err := role.Validate(); err != nil {
			faults[assignedAs(role)] = err
		} else if seen[assignedAs(role)] {
			faults[assignedAs(role)] = errDefinedTwice
		}
		seen[assignedAs(role)] = true
	}
	for _, role := range stored {
		if faults[assignedAs(role)] == nil {
			usable = append(usable, role)
		}
	}
	return usable, faults
}

func assignedAs(role authz.CustomRole) authz.Role {
	return authz.Role{Name: role.Name, Tenant: role.Tenant}
}

// awaitDefinitions returns once the engine's custom roles are no older than the
// assignments that were found. Otherwise a role that was narrowed and then granted would,
// until the next poll, give its new holder what it gave before.
func (f *Follower) awaitDefinitions(ctx context.Context, db session, found foundRecords) error {
	if f.policy == nil || f.progress.Load().polled.state.Version == firstVersion {
		return nil
	}
	tenants := found.tenantsOfCustomRoles()
	if len(tenants) == 0 {
		return nil
	}
	var stored, installed []authz.CustomRole
	if err := db.run(ctx, &stored, selectCustomRoles+` WHERE tenant = ANY ($1::text[])`, spelledList(tenants)); err != nil {
		return err
	}
	stored, _ = usableRoles(stored)
	slices.SortFunc(stored, func(a, b authz.CustomRole) int {
		return cmp.Or(cmp.Compare(a.Tenant, b.Tenant), cmp.Compare(a.Name, b.Name))
	})
	for _, tenant := range tenants {
		installed = append(installed, f.policy.engine.CustomRoles(tenant)...)
	}
	if slices.EqualFunc(stored, installed, sameDefinition) {
		return nil
	}
	return f.awaitPoll(ctx)
}

func sameDefinition(a, b authz.CustomRole) bool {
	return assignedAs(a) == assignedAs(b) && a.Base == b.Base && slices.Equal(a.Actions, b.Actions)
}

// tenantsOfCustomRoles returns, sorted, the tenants in which a custom role is held.
func (found foundRecords) tenantsOfCustomRoles() []string {
	tenants := map[string]bool{}
	for _, a := range found.assignments() {
		if strings.HasPrefix(a.Role, customPrefix) {
			tenants[a.Tenant] = true
		}
	}
	return slices.Sorted(maps.Keys(tenants))
}
