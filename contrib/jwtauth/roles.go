package jwtauth

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// roles reads every claim that holds roles. tenant is the token's own, if any.
func (c Claims) roles(p payload, tenant string) ([]authz.Role, error) {
	var roles []authz.Role
	for _, claim := range c.GlobalRoles {
		held, err := c.rolesIn(p, claim, "")
		if err != nil {
			return nil, err
		}
		roles = append(roles, held...)
	}
	for _, claim := range c.RolesByTenant {
		held, err := read(p, claim, func(value any) ([]authz.Role, error) {
			return asRolesByTenant(value, c.separatorsOf(claim))
		})
		if err != nil {
			return nil, err
		}
		roles = append(roles, held...)
	}
	for _, claim := range c.Roles {
		held, err := c.rolesIn(p, claim, tenant)
		if err != nil {
			return nil, err
		}
		if len(held) > 0 && tenant == "" {
			return nil, fmt.Errorf("%v: its roles have no tenant, as %v is missing", claim, c.Tenant)
		}
		roles = append(roles, held...)
	}
	return roles, nil
}

func (c Claims) rolesIn(p payload, claim Claim, tenant string) ([]authz.Role, error) {
	return read(p, claim, func(value any) ([]authz.Role, error) {
		return asRoles(value, tenant, c.separatorsOf(claim))
	})
}

// asRoles reads a role or a list of roles.
func asRoles(value any, tenant string, separators []string) ([]authz.Role, error) {
	parts, err := splitValue(value, separators)
	if err != nil {
		return nil, err
	}
	items := asList(parts)
	roles := make([]authz.Role, len(items))
	for i, item := range items {
		name, err := asRoleName(item)
		if err != nil {
			return nil, fmt.Errorf("role %d: %w", i+1, err)
		}
		roles[i] = authz.Role{Name: name, Tenant: tenant}
	}
	return roles, nil
}

// asRoleName takes "[legacy]" for a name, but not a list with commas or quotes.
func asRoleName(value any) (string, error) {
	name, err := asName(value)
	if err != nil {
		return "", err
	}
	if isBracketed(name) && strings.ContainsAny(name, `,"`) {
		return "", errBracketedList
	}
	return name, nil
}

// tenantRoles is one entry of a claim in RolesByTenant, as the token has it.
type tenantRoles struct{ tenant, roles any }

func asRolesByTenant(value any, separators []string) ([]authz.Role, error) {
	entries, err := asTenantRoles(value)
	if err != nil {
		return nil, err
	}
	var roles []authz.Role
	for _, entry := range entries {
		tenant, err := asName(entry.tenant)
		if err != nil {
			return nil, fmt.Errorf("a role's tenant: %w", err)
		}
		held, err := asRoles(entry.roles, tenant, separators)
		if err != nil {
			return nil, err
		}
		roles = append(roles, held...)
	}
	return roles, nil
}

func asTenantRoles(value any) ([]tenantRoles, error) {
	var entries []tenantRoles
	switch value := value.(type) {
	case map[string]any:
		for _, tenant := range slices.Sorted(maps.Keys(value)) {
			entries = append(entries, tenantRoles{tenant: tenant, roles: value[tenant]})
		}
	case []any:
		for _, item := range value {
			pair, _ := item.(map[string]any)
			// Ignoring the resource would give the role across the whole tenant.
			if pair["resource"] != nil {
				return nil, errors.New(`want roles in tenants, not a role on a "resource"; those go in a claim of their own, for Claims.ResourceRoles`)
			}
			entries = append(entries, tenantRoles{tenant: pair["tenant"], roles: pair["role"]})
		}
	default:
		return nil, errors.New("want an object or a list")
	}
	return entries, nil
}
