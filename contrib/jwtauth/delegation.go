package jwtauth

import (
	"errors"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

// Delegation says how a token limits its subject. The zero Delegation is the strictest: a
// token may do only what its scopes cover, and only in the tenant of [Claims.Tenant] if that
// is set. The subject's actor is the "sub" in the claim "act" (RFC 8693).
//
// An "act" inside "act" names an earlier actor, and is not read. A token is invalid if its
// "act" names nobody, or if its scope claim is null, or is neither text nor a list. An empty
// scope claim gives no rights.
type Delegation struct {
	// Scopes holds the scopes, as a list or in one string with spaces. Nil means "scope" or
	// "scp"; of a token that has both, only what both name counts.
	Scopes Claim
	// AnyScopeIfAbsent gives a token that lacks the claim all the rights of its subject, as
	// for a sign-in to your own site. Without it, such a token has none. A claim that is
	// empty or null is not absent. An ID token has no scopes either, so make sure that
	// the Config refuses those.
	AnyScopeIfAbsent bool
	// AnyTenant lets a token act outside the tenant of [Claims.Tenant], and lack that claim.
	// Without it, such a token is also denied on a route that has no tenant, unless the
	// route loads a resource of the token's tenant.
	AnyTenant bool
}

var (
	standardScopes = []Claim{{"scope"}, {"scp"}}
	actClaim       = Claim{"act"}
)

// scopeClaims returns the claims that may hold scopes. A nil d reads none.
func (d *Delegation) scopeClaims() []Claim {
	switch {
	case d == nil:
		return nil
	case d.Scopes != nil:
		return []Claim{d.Scopes}
	default:
		return standardScopes
	}
}

// delegation reads a token's limits. tenant is the token's own, if any.
func (c Claims) delegation(p payload, tenant string) (*authz.Delegation, error) {
	if c.Delegation == nil {
		return nil, nil
	}
	scopes, hasScopes, err := c.scopes(p)
	if err != nil {
		return nil, err
	}
	actor, _, err := readLimit(p, actClaim, asActor)
	if err != nil {
		return nil, err
	}
	delegation := &authz.Delegation{
		Scopes:      scopes,
		AnyScope:    !hasScopes && c.Delegation.AnyScopeIfAbsent,
		AnyResource: true,
		Actor:       actor,
	}
	switch {
	case c.Tenant == nil || c.Delegation.AnyTenant:
		delegation.AnyTenant = true
	case tenant == "":
		return nil, fmt.Errorf("%v is missing, so the token cannot be limited to its tenant; to lift that limit, set Delegation.AnyTenant", c.Tenant)
	default:
		delegation.Tenant = tenant
	}
	return delegation, nil
}

// scopes returns what all of a token's scope claims name, and whether it has such a claim.
func (c Claims) scopes(p payload) (common []string, hasClaim bool, err error) {
	for _, claim := range c.Delegation.scopeClaims() {
		named, found, err := readLimit(p, claim, func(value any) ([]string, error) {
			return asScopes(value, append(c.separatorsOf(claim), whiteSpace))
		})
		switch {
		case err != nil:
			return nil, false, err
		case found && hasClaim:
			common = slices.DeleteFunc(common, func(scope string) bool { return !slices.Contains(named, scope) })
		case found:
			common = named
			hasClaim = true
		}
	}
	return common, hasClaim, nil
}

// readLimit is read for a claim whose absence may lift a limit, so that null is an error.
func readLimit[T any](p payload, claim Claim, convert func(any) (T, error)) (result T, found bool, err error) {
	if p.hasNullAt(claim) {
		return result, false, fmt.Errorf("%v is null", claim)
	}
	result, err = read(p, claim, func(value any) (T, error) {
		found = true
		return convert(value)
	})
	return result, found, err
}

func asScopes(value any, separators []string) ([]string, error) {
	parts, err := splitValue(value, separators)
	if err != nil {
		return nil, err
	}
	scopes := []string{}
	for _, item := range asList(parts) {
		scope, ok := item.(string)
		if !ok {
			return nil, errors.New("want scopes, as text or as a list of text")
		}
		scopes = append(scopes, scope)
	}
	return scopes, nil
}

// asActor reads the current actor. An "act" inside it is history, and must decide nothing.
func asActor(value any) (string, error) {
	act, _ := value.(map[string]any)
	actor, err := asName(act["sub"])
	if err != nil {
		return "", errors.New(`want an object whose "sub" names the actor`)
	}
	return actor, nil
}
