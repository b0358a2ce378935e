package jwtauth

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

// resourceRoles reads every claim that holds roles on resources. tenant is the token's own, if any.
func (c Claims) resourceRoles(p payload, tenant string) (*authz.ResourceRoles, error) {
	var roles []authz.ResourceRole
	for _, claim := range c.GlobalResourceRoles {
		held, err := c.resourceRolesIn(p, claim, "")
		if err != nil {
			return nil, err
		}
		roles = append(roles, held...)
	}
	for _, claim := range c.ResourceRoles {
		held, err := c.resourceRolesIn(p, claim, tenant)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(held, func(role authz.ResourceRole) bool { return role.Tenant == "" }) {
			return nil, fmt.Errorf("%v: a role has no tenant, and neither has the token; a service without tenants uses Claims.GlobalResourceRoles", claim)
		}
		roles = append(roles, held...)
	}
	return authz.NewResourceRoles(roles...)
}

func (c Claims) resourceRolesIn(p payload, claim Claim, tenant string) ([]authz.ResourceRole, error) {
	return read(p, claim, func(value any) ([]authz.ResourceRole, error) {
		entries, ok := value.([]any)
		if !ok {
			return nil, errors.New("want a list")
		}
		var roles []authz.ResourceRole
		for i, entry := range entries {
			held, err := asResourceRoles(entry, tenant, c.separatorsOf(claim))
			if err != nil {
				return nil, fmt.Errorf("entry %d: %w", i+1, err)
			}
			roles = append(roles, held...)
		}
		return roles, nil
	})
}

// asResourceRoles reads one entry. Its roles are held in tenant, unless it names its own.
func asResourceRoles(value any, tenant string, separators []string) ([]authz.ResourceRole, error) {
	entry, err := asObject(value, "role", "tenant", "resource")
	if err != nil {
		return nil, err
	}
	if own, ok := entry["tenant"]; ok {
		tenant, err = asName(own)
		if err != nil {
			return nil, fmt.Errorf("its tenant: %w", err)
		}
	}
	resource, err := asResource(entry["resource"])
	if err != nil {
		return nil, fmt.Errorf("its resource: %w", err)
	}
	held, err := asRoles(entry["role"], tenant, separators)
	if err != nil {
		return nil, err
	}
	roles := make([]authz.ResourceRole, len(held))
	for i, role := range held {
		roles[i] = authz.ResourceRole{Name: role.Name, Tenant: role.Tenant, Resource: resource}
	}
	return roles, nil
}

func asResource(value any) (authz.ResourceRef, error) {
	resource, err := asObject(value, "type", "id")
	if err != nil {
		return authz.ResourceRef{}, err
	}
	resourceType, err := asName(resource["type"])
	if err != nil {
		return authz.ResourceRef{}, fmt.Errorf("its type: %w", err)
	}
	id, err := asName(resource["id"])
	if err != nil {
		return authz.ResourceRef{}, fmt.Errorf("its id: %w", err)
	}
	return authz.ResourceRef{Type: resourceType, ID: id}, nil
}

// asObject refuses a key that is not known, since it may be a limit, or a misspelt "tenant".
func asObject(value any, known ...string) (map[string]any, error) {
	object, ok := value.(map[string]any)
	if !ok {
		return nil, errors.New("want an object")
	}
	for _, key := range slices.Sorted(maps.Keys(object)) {
		if !slices.Contains(known, key) {
			return nil, fmt.Errorf("the key %.100q is not one of %q", key, known)
		}
	}
	return object, nil
}
