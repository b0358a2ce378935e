package jwtauth

import (
	"context"
	"errors"
	"fmt"

	"github.com/usher-authz/usher/core/authz"
)

// subjectOf makes the subject for one request, whether its token was cached or not.
func (v *Verifier) subjectOf(ctx context.Context, token *verifiedToken) (authz.Subject, error) {
	subject := copySubject(token.subject)
	if v.cfg.Claims.Custom != nil {
		var err error
		subject, err = v.cfg.Claims.customize(ctx, copyObject(token.claims), subject)
		if err != nil {
			return authz.Subject{}, fmt.Errorf("Claims.Custom: %w", err)
		}
	}
	if v.cfg.multiTenant() {
		if err := checkStaysIn(tenantOf(token.subject), subject); err != nil {
			return authz.Subject{}, err
		}
	}
	if isBlank(subject.ID) {
		return authz.Subject{}, fmt.Errorf("%v is missing", v.cfg.Claims.ID)
	}
	return subject, nil
}

// customize runs Custom. A function that builds a new subject must not lose the token's limits.
func (c Claims) customize(ctx context.Context, claims payload, subject authz.Subject) (authz.Subject, error) {
	delegation := subject.Delegation
	if err := c.Custom(ctx, claims, &subject); err != nil {
		return authz.Subject{}, err
	}
	if subject.Delegation == nil {
		subject.Delegation = delegation
	}
	return subject, nil
}

// checkStaysIn is for an issuer with {tenantid}. There each tenant writes its own claims, so
// neither they nor Claims.Custom may take the subject out of that tenant.
func checkStaysIn(tenant string, subject authz.Subject) error {
	if tenantOf(subject) != tenant {
		return errors.New("Claims.Custom changed the tenant that issued the token")
	}
	for _, role := range subject.Roles {
		if role.Tenant != tenant {
			return fmt.Errorf("the role %.100q is outside the tenant that issued the token", role.Name)
		}
	}
	for role := range subject.ResourceRoles.All() {
		if role.Tenant != tenant {
			return fmt.Errorf("the role %.100q on %v is outside the tenant that issued the token", role.Name, role.Resource)
		}
	}
	return nil
}

func (c Claims) subject(p payload) (authz.Subject, error) {
	tenant, err := read(p, c.Tenant, asTenant)
	if err != nil {
		return authz.Subject{}, err
	}
	id, err := read(p, c.ID, asName)
	if err != nil {
		return authz.Subject{}, err
	}
	roles, err := c.roles(p, tenant)
	if err != nil {
		return authz.Subject{}, err
	}
	attrs, err := c.attrs(p, tenant)
	if err != nil {
		return authz.Subject{}, err
	}
	resourceRoles, err := c.resourceRoles(p, tenant)
	if err != nil {
		return authz.Subject{}, err
	}
	delegation, err := c.delegation(p, tenant)
	if err != nil {
		return authz.Subject{}, err
	}
	return authz.Subject{ID: id, Roles: roles, ResourceRoles: resourceRoles, Attrs: attrs, Delegation: delegation}, nil
}

func (c Claims) attrs(p payload, tenant string) (authz.Attrs, error) {
	attrs := make(authz.Attrs, len(c.Attrs)+1)
	for name, claim := range c.Attrs {
		value, err := c.readSplit(p, claim)
		if err != nil {
			return nil, err
		}
		if value != nil {
			attrs[name] = value
		}
	}
	if tenant != "" {
		attrs[tenantAttr] = tenant
	}
	return attrs, nil
}
