package guard

import (
	"cmp"
	"context"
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
func (p *Pass) fetch(known *knownActions, nestedIDs []string) error {
	if p.gate.load != nil {
		if err := p.loadResource(); err != nil {
			return err
		}
	}
	// The engine refuses another tenant's resource as it is. An error from looking
	// further would only show that the resource exists.
	if p.resourceIsForeign() {
		return p.overdue()
	}
	if err := p.checkNesting(known, nestedIDs); err != nil {
		return err
	}
	return p.fetchRelated()
}

func (p *Pass) fetchRelated() error {
	if p.gate.related != nil {
		if err := p.loadRelated(); err != nil {
			return err
		}
	}
	return p.overdue()
}

// resourceIsForeign reports whether the request or the subject's delegation names one
// tenant, and the resource has another.
func (p *Pass) resourceIsForeign() bool {
	return areOtherTenants(cmp.Or(p.request.Tenant, p.delegatedTenant()), p.request.Resource.Tenant)
}

func areOtherTenants(a, b string) bool { return a != "" && b != "" && a != b }

// delegatedTenant returns the one tenant to which the subject is limited, or "".
func (p *Pass) delegatedTenant() string {
	if p.request.Subject.Delegation == nil {
		return ""
	}
	return p.request.Subject.Delegation.Tenant
}

func (p *Pass) loadResource() error {
	ref := Ref{Type: p.resourceType(), ID: p.request.Resource.ID, Tenant: p.request.Tenant}
	resource, err := p.callLoader(p.gate.load, ref)
	switch {
	case err != nil:
		return fmt.Errorf("loader: %w", err)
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

// loader is the function of [Load], [LoadWithID] or [Parent].
type loader = func(context.Context, Ref) (authz.Resource, error)

func (p *Pass) callLoader(load loader, ref Ref) (resource authz.Resource, err error) {
	p.loaderStarted = true
	if p.gate.config.Timeout > 0 {
		resource, err = p.callLoaderInBackground(load, ref)
	} else {
		resource, err = load(p.callbackContext(), ref)
	}
	if err == nil && resource.Tenant == "" && p.gate.resourcesNeedTenant() {
		return authz.Resource{}, errNoTenant
	}
	return resource, err
}

// callLoaderInBackground stops waiting for a loader when time is up. Only a loader can
// be left behind: every other callback holds the Call, which ends with the request.
func (p *Pass) callLoaderInBackground(load loader, ref Ref) (authz.Resource, error) {
	ctx := p.callbackContext()
	var resource authz.Resource // read only after done has been received from
	done := make(chan error, 1)
	go func() {
		err := errLoaderQuit // stays if the loader calls runtime.Goexit
		defer func() { done <- err }()
		defer p.recoverInto(&err)
		resource, err = load(ctx, ref)
	}()
	select {
	case err := <-done:
		return resource, err
	case <-ctx.Done():
		return authz.Resource{}, ctx.Err()
	}
}
