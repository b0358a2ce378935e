package jwtauth

import (
	"context"
	"fmt"

	"github.com/golang-jwt/jwt/v5"
)

// signers names the published keys that may have signed a token: one, unless the token has no
// key id or keys share one. While all of them are published, the token's signature holds.
// It is zero with a fixed key.
type signers struct {
	keyID        string // from the token's header
	fingerprints []digest
}

func (s signers) areAllIn(set keySet) bool {
	for _, fingerprint := range s.fingerprints {
		if !set.hasFingerprint(fingerprint) {
			return false
		}
	}
	return true
}

// keysOf returns the keys that may have signed a token, for the parser to try. The issuer and
// the header are checked first, so that a token that is refused anyway causes no fetch.
func (v *Verifier) keysOf(ctx context.Context, token *jwt.Token, claims payload) (any, signers, error) {
	// A malformed tenant counts as none here, and is reported once the token is verified.
	tenant, _ := read(claims, v.cfg.Claims.Tenant, asTenant)
	if err := v.checkIssuer(claims, tenant); err != nil {
		return nil, signers{}, err
	}
	if err := v.checkHeader(token.Header); err != nil {
		return nil, signers{}, err
	}
	switch {
	case v.cfg.Secret != nil:
		return v.cfg.Secret, signers{}, nil
	case v.cfg.Key != nil:
		return v.cfg.Key, signers{}, nil
	default:
		return v.publishedKeysOf(ctx, token, tenant)
	}
}

func (v *Verifier) publishedKeysOf(ctx context.Context, token *jwt.Token, tenant string) (any, signers, error) {
	id, _ := token.Header["kid"].(string)
	set, err := v.keys.keysFor(ctx, id)
	if err != nil {
		return nil, signers{}, err
	}
	var candidates jwt.VerificationKeySet
	var fingerprints []digest
	for _, key := range set.usable {
		if matchesID(key.id, id) && key.verifies(token.Method) && v.signsFor(key, tenant) {
			candidates.Keys = append(candidates.Keys, key.key)
			fingerprints = append(fingerprints, key.fingerprint)
		}
	}
	if len(candidates.Keys) == 0 {
		return nil, signers{}, fmt.Errorf("the issuer has no %s key with the id %.100q%s", token.Method.Alg(), id, set.whySkipped(id))
	}
	return candidates, signers{keyID: id, fingerprints: fingerprints}, nil
}

// signsFor reports whether key may sign a tenant's tokens. In a key set that
// tenants share, a key can be reserved for one of them.
func (v *Verifier) signsFor(key publishedKey, tenant string) bool {
	if !v.cfg.multiTenant() || key.issuer == "" {
		return true
	}
	return issuerOf(key.issuer, tenant) == issuerOf(v.cfg.Issuer, tenant)
}
