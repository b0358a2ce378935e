// Package jwtauth turns a bearer token into an [authz.Subject]:
//
//	auth, err := jwtauth.New(jwtauth.Config{
//		Issuer:     "https://id.example.com",
//		Audience:   "invoices-api",
//		Algorithms: []string{"RS256"},
//		Claims:     jwtauth.Claims{Tenant: jwtauth.Claim{"org_id"}, Roles: []jwtauth.Claim{{"roles"}}},
//	})
//	cfg := guard.Config{Engine: engine, Subject: auth.Subject, Tenant: auth.Tenant}
//
// A bad token is refused with 401. A token whose key is not cached, while the
// key server cannot be reached, is refused with 503.
//
// # Tokens that are always refused
//
// A token is refused if it is over 32 KiB, or has the header "crit". It is also refused if
// it declares another purpose: by a typ such as "logout+jwt" or "dpop+jwt", or by reporting
// an event in the claim "events".
//
// # Keys
//
// The headers jku, jwk and x5u are never used, and a key's certificates are not read. A key
// in a key set is skipped, with one warning, if it is symmetric, private, malformed, meant
// for encryption, RSA under 2048 bits, or for none of [Config.Algorithms].
//
// Keys are fetched again at these times:
//
//   - When a token names an unknown key, but at most once in 10 seconds. A token whose key
//     was published during that pause gets 401 until the pause ends.
//   - When the keys are older than [Config.Refresh]. The fetch runs in the background. Past
//     twice that age, requests wait for it.
//   - After a fetch that failed or took over 5 seconds, at most every 2 seconds. The cached
//     keys work for as long as the outage lasts. If the last attempt is older than Refresh,
//     a request waits for a new one.
//
// # The token cache
//
// A token's signature is verified once, and the result is cached. On every request, each
// byte of the token must match, its dates must be valid, and its key must still be in the
// key set, unchanged. Invalid tokens are never kept.
//
// When the cache is full, the oldest tokens go first, but a token that was found there in the
// last minute stays. If only such tokens are left, a new one is verified and not kept. No
// timer clears the cache: expired tokens are dropped as new ones are added.
//
// The cache holds a token's header and claims, and a hash of its signature. So a memory dump
// of the cache shows who the users are, but has no token that could be sent. A cached token
// is answered faster, so someone who has a token can tell whether it was used lately.
package jwtauth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// Verifier checks the tokens of one issuer. It is safe for concurrent use, and
// needs no closing.
type Verifier struct {
	cfg    Config
	parser *jwt.Parser
	keys   *keyCache   // nil with a fixed key
	tokens *tokenCache // nil with DisableTokenCache
}

// New returns a Verifier, or every mistake in cfg, whose slices and maps must not
// change afterwards. It fetches nothing, so a service can start while its key
// server is down; see [Verifier.Ready].
func New(cfg Config) (*Verifier, error) {
	if err := cfg.validate(); err != nil {
		return nil, fmt.Errorf("jwtauth: %w", err)
	}
	cfg.Audiences = cfg.allAudiences()
	cfg.Refresh = cmp.Or(cfg.Refresh, defaultRefresh)
	cfg.Logger = cmp.Or(cfg.Logger, slog.Default())
	if cfg.Clock == nil {
		cfg.Clock = time.Now
	}
	if cfg.Claims.ID == nil {
		cfg.Claims.ID = Claim{"sub"}
	}
	v := &Verifier{cfg: cfg, parser: newParser(cfg)}
	if !cfg.hasFixedKey() {
		v.keys = newKeyCache(cfg)
	}
	if !cfg.DisableTokenCache {
		v.tokens = &tokenCache{maxBytes: cmp.Or(cfg.TokenCacheBytes, defaultTokenCacheBytes)}
	}
	return v, nil
}

// Verify returns the subject of a token, for one that comes neither in the
// Authorization header nor in a cookie. Its error never holds the token, and is
// one of:
//
//   - [guard.ErrUnauthenticated]: the token is bad;
//   - [guard.ErrUnavailable]: its key is not cached, and cannot be fetched;
//   - [guard.ErrForbidden]: its issuer left out a claim that [Claims] names.
//
// [Claims.Custom] may choose any of the three. The subject is the caller's own: changing
// it changes nothing for other requests.
func (v *Verifier) Verify(ctx context.Context, token string) (authz.Subject, error) {
	subject, err := v.authenticate(ctx, token)
	if err != nil {
		return authz.Subject{}, asRefusal(err)
	}
	return subject, nil
}

// asRefusal wraps err in the error that tells a guard how to answer.
func asRefusal(err error) error {
	var unavailable unavailableError
	switch {
	case errors.As(err, &unavailable):
		return fmt.Errorf("%w: %w", guard.ErrUnavailable, unavailable)
	case errors.Is(err, guard.ErrUnavailable), errors.Is(err, guard.ErrForbidden):
		return err
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("%w: %w", guard.ErrUnavailable, err)
	case errors.Is(err, errIncomplete):
		return fmt.Errorf("%w: %w", guard.ErrForbidden, err)
	default:
		return guard.WithChallenge(fmt.Errorf("%w: %w", guard.ErrUnauthenticated, err), `Bearer error="invalid_token"`)
	}
}

// Ready returns nil if there is a key for one of the algorithms, fetching the keys
// if need be. Call it at start-up to stop on a wrong Issuer, or in a readiness probe.
func (v *Verifier) Ready(ctx context.Context) error {
	if v.keys == nil {
		return nil
	}
	set, err := v.keys.keysFor(ctx, anyKeyID)
	if err != nil {
		return fmt.Errorf("%w: %w", guard.ErrUnavailable, err)
	}
	if len(set.usable) == 0 {
		algorithms := strings.Join(v.cfg.Algorithms, " or ")
		return fmt.Errorf("%w: the issuer publishes no usable key for %s%s", guard.ErrUnavailable, algorithms, set.whySkipped(anyKeyID))
	}
	return nil
}
