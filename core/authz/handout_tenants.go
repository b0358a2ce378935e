package authz

import (
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/internal/handout"
	"github.com/usher-authz/usher/core/internal/sorted"
)

// This file keeps a change of roles or groups within the giver's own tenants.

// checkTenants keeps a change to the tenants in which the giver has a role. Blocking
// someone, removing an owner and emptying a custom role give nothing, so no other step
// would stop them in a stranger's tenant.
func (c *roleChange) checkTenants() error {
	var tenants []string
	for _, role := range slices.Concat(assignmentsOf(&c.Give), assignmentsOf(&c.TakeAway)) {
		tenants = append(tenants, role.Tenant)
	}
	for _, role := range c.Define {
		tenants = append(tenants, role.Tenant)
	}
	if c.GroupTenant != "" {
		tenants = append(tenants, c.GroupTenant)
	}
	namesGroups := hasGroups(&c.Give) || hasGroups(&c.TakeAway)
	if tenants == nil || (namesGroups && c.GroupTenant == "") {
		if err := c.checkGroupsOfNoTenant(); err != nil {
			return err
		}
	}
	for _, tenant := range sorted.Set(tenants) {
		if !c.giverHasRoleIn(tenant) {
			return fmt.Errorf("the change is %s, and the subject has no role that counts there", describeTenant(tenant))
		}
		if err := c.checkGiverIn(tenant); err != nil {
			return fmt.Errorf("the change is %s, and %w", describeTenant(tenant), err)
		}
	}
	return nil
}

// checkGroupsOfNoTenant is checkTenants for the groups of a change with no GroupTenant.
func (c *roleChange) checkGroupsOfNoTenant() error {
	own := groupsOf(&c.by)
	isStrangerTo := func(groups handout.Names) bool {
		return groups.Any || slices.ContainsFunc(groups.Always, func(id string) bool { return !slices.Contains(own.Always, id) })
	}
	isStranger := isStrangerTo(groupsOf(&c.Give)) || isStrangerTo(groupsOf(&c.TakeAway))
	if isStranger && !c.giverHasRoleIn("") {
		return fmt.Errorf("the change is to %s, and the subject is not in it and has no role in every tenant", c.describeGroup())
	}
	if err := c.checkGiverIn(""); err != nil {
		return fmt.Errorf("the change is to %s, and %w", c.describeGroup(), err)
	}
	return nil
}

func (c *roleChange) giverHasRoleIn(tenant string) bool {
	return slices.ContainsFunc(c.held, func(own ResourceRole) bool { return own.countsIn(tenant) })
}

func (c *roleChange) describeGroup() string {
	if c.GroupTenant == "" {
		return "a group in every tenant, since the change has no GroupTenant"
	}
	return "a group " + describeTenant(c.GroupTenant)
}

func describeTenant(tenant string) string {
	if tenant == "" {
		return "in every tenant"
	}
	return "in " + plain(tenant)
}
