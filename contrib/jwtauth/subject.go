package jwtauth

import (
	"context"
	"errors"
	"fmt"

	"github.com/usher-authz/usher/core/authz"
)

// subjectOf reads the claims of a verified token.
func (v *Verifier) subjectOf(ctx context.Context, claims payload) (authz.Subject, error) {
	subject, err := v.cfg.Claims.subject(claims)
	if err != nil {
		return authz.Subject{}, err
	}
	if v.cfg.Claims.Custom != nil {
		subject, err = v.customize(ctx, claims, subject)
		if err != nil {
			return authz.Subject{}, fmt.Errorf("Claims.Custom: %w", err)
		}
	}
	if isBlank(subject.ID) {
		return authz.Subject{}, fmt.Errorf("%v is missing", v.cfg.Claims.ID)
	}
	return subject, nil
}

// customize runs Claims.Custom. Under an issuer with {tenantid} each tenant writes
// its own claims, so the function may not take the subject out of that tenant.
func (v *Verifier) customize(ctx context.Context, claims payload, subject authz.Subject) (authz.Subject, error) {
	tenant := tenantOf(subject)
	if err := v.cfg.Claims.Custom(ctx, claims, &subject); err != nil {
		return authz.Subject{}, err
	}
	if !v.cfg.multiTenant() {
		return subject, nil
	}
	if tenantOf(subject) != tenant {
		return authz.Subject{}, errors.New("it changed the tenant that issued the token")
	}
	for _, role := range subject.Roles {
		if role.Tenant != tenant {
			return authz.Subject{}, fmt.Errorf("it gave the role %.100q outside the tenant that issued the token", role.Name)
		}
	}
	return subject, nil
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
	return authz.Subject{ID: id, Roles: roles, Attrs: attrs}, nil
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
