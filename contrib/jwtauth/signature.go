package jwtauth

import (
	"context"
	"fmt"
	"slices"

	"github.com/golang-jwt/jwt/v5"
)

// signer names the published key that signed a token. It is zero with a fixed key.
type signer struct {
	keyID       string // from the token's header
	fingerprint digest
}

// checkSignature returns who signed a token. The issuer and the header are checked
// first, so that a token that is refused anyway causes no fetch.
func (v *Verifier) checkSignature(ctx context.Context, token decodedToken) (signer, error) {
	method, err := v.methodOf(token.header)
	if err != nil {
		return signer{}, err
	}
	// A malformed tenant counts as none here, and is reported once the token is verified.
	tenant, _ := read(token.claims, v.cfg.Claims.Tenant, asTenant)
	if err := v.checkIssuer(token.claims, tenant); err != nil {
		return signer{}, unverifiable(err)
	}
	if err := v.checkHeader(token.header); err != nil {
		return signer{}, unverifiable(err)
	}
	switch {
	case v.cfg.Secret != nil:
		return signer{}, token.checkSignedBy(method, v.cfg.Secret)
	case v.cfg.Key != nil:
		return signer{}, token.checkSignedBy(method, v.cfg.Key)
	default:
		return v.findSigner(ctx, token, method, tenant)
	}
}

// methodOf returns the algorithm that a header names, if it is one of Config.Algorithms.
func (v *Verifier) methodOf(header map[string]any) (jwt.SigningMethod, error) {
	name, _ := header["alg"].(string)
	method := jwt.GetSigningMethod(name)
	if method == nil {
		return nil, fmt.Errorf("%w: signing method (alg) is unspecified or unavailable", jwt.ErrTokenUnverifiable)
	}
	if !slices.Contains(v.cfg.Algorithms, method.Alg()) {
		return nil, fmt.Errorf("%w: signing method %s is invalid", jwt.ErrTokenSignatureInvalid, method.Alg())
	}
	return method, nil
}

// findSigner tries each published key that may have signed a token.
func (v *Verifier) findSigner(ctx context.Context, token decodedToken, method jwt.SigningMethod, tenant string) (signer, error) {
	id, _ := token.header["kid"].(string)
	set, err := v.keys.keysFor(ctx, id)
	if err != nil {
		return signer{}, err
	}
	var mismatch error
	for _, key := range set.usable {
		if !matchesID(key.id, id) || !key.verifies(method) || !v.signsFor(key, tenant) {
			continue
		}
		mismatch = token.checkSignedBy(method, key.key)
		if mismatch == nil {
			return signer{keyID: id, fingerprint: key.fingerprint}, nil
		}
	}
	if mismatch != nil {
		return signer{}, mismatch
	}
	return signer{}, unverifiable(fmt.Errorf("the issuer has no %s key with the id %.100q%s", method.Alg(), id, set.whySkipped(id)))
}

// signsFor reports whether key may sign a tenant's tokens. In a key set that
// tenants share, a key can be reserved for one of them.
func (v *Verifier) signsFor(key publishedKey, tenant string) bool {
	if !v.cfg.multiTenant() || key.issuer == "" {
		return true
	}
	return issuerOf(key.issuer, tenant) == issuerOf(v.cfg.Issuer, tenant)
}

func (t decodedToken) checkSignedBy(method jwt.SigningMethod, key any) error {
	if err := method.Verify(t.signed, t.signature, key); err != nil {
		return fmt.Errorf("%w: %w", jwt.ErrTokenSignatureInvalid, err)
	}
	return nil
}

func unverifiable(cause error) error { return fmt.Errorf("%w: %w", jwt.ErrTokenUnverifiable, cause) }
