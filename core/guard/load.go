package guard

import (
	"errors"
	"fmt"

	"github.com/usher-authz/usher/core/authz"
)

var (
	errNoTenant   = errors.New("guard: the loader returned no Tenant; return the resource's own, or declare the route Shared or Tenantless")
	errNoID       = errors.New("guard: the loader of LoadWithID returned no ID; return the id as it is stored")
	errLoaderQuit = errors.New("guard: the loader ended its goroutine")
)

// fetch loads the resource and the objects related to it.
func (p *Pass) fetch() error {
	g, request := p.gate, &p.request
	if g.load != nil {
		if err := p.load(); err != nil {
			return err
		}
	}
	// Nothing more is read about another tenant's resource: the engine refuses it as it is.
	foreign := request.Tenant != "" && request.Resource.Tenant != "" && request.Resource.Tenant != request.Tenant
	if g.related != nil && !foreign {
		if err := p.loadRelated(); err != nil {
			return err
		}
	}
	return p.overdue()
}

func (p *Pass) load() (err error) {
	p.loading = true
	ref := Ref{Type: p.gate.resource, ID: p.request.Resource.ID, Tenant: p.request.Tenant}
	var resource authz.Resource
	if p.gate.config.Timeout > 0 {
		resource, err = p.loadOrLeave(ref)
	} else {
		resource, err = p.gate.load(p.bounded(), ref)
	}
	switch {
	case err != nil:
		return fmt.Errorf("loader: %w", err)
	case resource.Tenant == "" && p.gate.ownTenantOnly():
		return errNoTenant
	case resource.ID == "" && p.gate.loadsID:
		return errNoID
	}
	resource.Type = ref.Type
	if p.gate.loadsID {
		p.ensureExtras().sentID = ref.ID
	} else if ref.ID != "" {
		resource.ID = ref.ID
	}
	p.request.Resource = resource
	return nil
}

// loadOrLeave stops waiting for a loader when time is up. Only a loader can be
// left behind: every other callback holds the Call, which ends with the request.
func (p *Pass) loadOrLeave(ref Ref) (authz.Resource, error) {
	var resource authz.Resource
	ctx, done := p.bounded(), make(chan error, 1)
	go func() {
		err := errLoaderQuit
		defer func() { done <- err }()
		defer p.recoverInto(&err)
		resource, err = p.gate.load(ctx, ref)
	}()
	select {
	case err := <-done:
		return resource, err
	case <-ctx.Done():
		return authz.Resource{}, ctx.Err()
	}
}
