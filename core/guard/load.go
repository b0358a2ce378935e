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
	if p.gate.load != nil {
		if err := p.loadResource(); err != nil {
			return err
		}
	}
	// The engine refuses another tenant's resource as it is. An error from looking
	// further would only show that the resource exists.
	if p.gate.related != nil && !p.resourceIsForeign() {
		if err := p.loadRelated(); err != nil {
			return err
		}
	}
	return p.overdue()
}

// resourceIsForeign reports whether the request or the subject's delegation names one
// tenant, and the resource has another.
func (p *Pass) resourceIsForeign() bool {
	named := p.request.Tenant
	delegation := p.request.Subject.Delegation
	if named == "" && delegation != nil {
		named = delegation.Tenant
	}
	stored := p.request.Resource.Tenant
	return named != "" && stored != "" && named != stored
}

func (p *Pass) loadResource() error {
	p.loaderStarted = true
	ref := Ref{Type: p.gate.resourceType, ID: p.request.Resource.ID, Tenant: p.request.Tenant}
	resource, err := p.callLoader(ref)
	switch {
	case err != nil:
		return fmt.Errorf("loader: %w", err)
	case resource.Tenant == "" && p.gate.resourcesNeedTenant():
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

func (p *Pass) callLoader(ref Ref) (authz.Resource, error) {
	if p.gate.config.Timeout > 0 {
		return p.callLoaderInBackground(ref)
	}
	return p.gate.load(p.callbackContext(), ref)
}

// callLoaderInBackground stops waiting for a loader when time is up. Only a loader can
// be left behind: every other callback holds the Call, which ends with the request.
func (p *Pass) callLoaderInBackground(ref Ref) (authz.Resource, error) {
	ctx := p.callbackContext()
	var resource authz.Resource // read only after done has been received from
	done := make(chan error, 1)
	go func() {
		err := errLoaderQuit // stays if the loader calls runtime.Goexit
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
