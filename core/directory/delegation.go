package directory

import (
	"cmp"
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

// withinBoth returns a delegation that allows nothing that either one refuses. Either
// may be nil. It changes neither, since other requests may share the stored one.
//
// Scopes and resources are compared as they are written. Only the engine knows that one
// scope includes another, or that one resource lies in another, so those are left out.
func withinBoth(callers, stored *authz.Delegation) *authz.Delegation {
	switch {
	case callers == nil || stored == nil:
		return cmp.Or(callers, stored)
	case !isValid(callers):
		return callers // the engine refuses it, and says why
	case !isValid(stored):
		return stored
	}
	both := &authz.Delegation{
		Scopes:      inBoth(callers.Scopes, callers.AnyScope, stored.Scopes, stored.AnyScope),
		AnyScope:    callers.AnyScope && stored.AnyScope,
		Tenant:      cmp.Or(callers.Tenant, stored.Tenant),
		AnyTenant:   callers.AnyTenant && stored.AnyTenant,
		Resources:   inBoth(callers.Resources, callers.AnyResource, stored.Resources, stored.AnyResource),
		AnyResource: callers.AnyResource && stored.AnyResource,
		Actor:       cmp.Or(callers.Actor, stored.Actor),
	}
	if contradict(callers.Tenant, stored.Tenant) || contradict(callers.Actor, stored.Actor) {
		return &authz.Delegation{Tenant: both.Tenant, AnyTenant: both.AnyTenant, Actor: both.Actor}
	}
	return both
}

// isValid relies on MarshalJSON, which refuses just what a check refuses.
func isValid(d *authz.Delegation) bool {
	_, err := d.MarshalJSON()
	return err == nil
}

func contradict(a, b string) bool { return a != "" && b != "" && a != b }

// inBoth returns the items of two limits, each of which may be lifted.
func inBoth[T comparable](a []T, aIsLifted bool, b []T, bIsLifted bool) []T {
	switch {
	case aIsLifted:
		return b
	case bIsLifted:
		return a
	default:
		return slices.DeleteFunc(slices.Clone(a), func(item T) bool { return !slices.Contains(b, item) })
	}
}
