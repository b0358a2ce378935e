package jwtauth

import (
	"context"
	"fmt"
	"time"

	"github.com/usher-authz/usher/core/authz"
)

// verifiedToken is what a genuine token says, and what that rests on. It is immutable once
// [Verifier.verify] has returned it, and users' code gets only copies of its parts.
//
// Only the time and the issuer's keys can change whether a token is valid. A check that
// depends on anything else must be repeated in [Verifier.recall].
type verifiedToken struct {
	subject authz.Subject // before Claims.Custom
	claims  payload       // nil without Claims.Custom

	validFrom, validUntil time.Time // with the leeway
	signers               signers
}

func (t *verifiedToken) hasExpired(now time.Time) bool { return !now.Before(t.validUntil) }

// authenticate returns the subject of a token, and verifies the token unless the cache vouches for it.
func (v *Verifier) authenticate(ctx context.Context, token string) (authz.Subject, error) {
	if len(token) > maxTokenBytes {
		return authz.Subject{}, fmt.Errorf("the token is longer than %d bytes", maxTokenBytes)
	}
	if v.tokens == nil {
		verified, err := v.verify(ctx, token)
		if err != nil {
			return authz.Subject{}, err
		}
		return v.subjectOf(ctx, verified)
	}

	key := cacheKeyOf(token)
	verified, err := v.recall(ctx, key)
	if err != nil {
		return authz.Subject{}, err
	}
	if verified != nil {
		return v.subjectOf(ctx, verified)
	}

	verified, err = v.verify(ctx, token)
	if err != nil {
		return authz.Subject{}, err
	}
	subject, err := v.subjectOf(ctx, verified)
	if err != nil {
		return authz.Subject{}, err
	}
	v.tokens.add(key, verified, v.cfg.Claims.entryBytes(key, verified), v.cfg.Clock())
	return subject, nil
}

// recall returns a cached token if it is still valid. If it is not, recall returns nil, and
// leaves it to verify to say why.
func (v *Verifier) recall(ctx context.Context, key cacheKey) (*verifiedToken, error) {
	entry := v.tokens.find(key)
	if entry == nil {
		return nil, nil
	}
	verified := entry.token
	if v.keys != nil {
		// This starts a refresh, or waits for one, just as it does for a new token.
		set, err := v.keys.keysFor(ctx, verified.signers.keyID)
		if err != nil {
			return nil, err
		}
		if !verified.signers.areAllIn(set) {
			return nil, nil
		}
	}
	now := v.cfg.Clock() // after the keys, since a token can expire while they are fetched
	if now.Before(verified.validFrom) || verified.hasExpired(now) {
		return nil, nil
	}
	entry.noteHit(now)
	return verified, nil
}
