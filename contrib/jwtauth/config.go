package jwtauth

import (
	"crypto"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"
)

const (
	// tenantPlaceholder is how Entra ID writes the issuer of a multi-tenant
	// application.
	tenantPlaceholder = "{tenantid}"

	defaultRefresh = 15 * time.Minute
	maxLeeway      = 5 * time.Minute

	defaultTokenCacheBytes = 32 << 20
	// minTokenCacheBytes holds a few tokens. Less was probably meant as MiB, or as a count of tokens.
	minTokenCacheBytes = 16 << 10
)

// Config says which tokens to accept and how to read them. Issuer, an audience
// and Algorithms are required, and every token must have an expiry.
//
// Set at most one of JWKSURL, Key and Secret. With none, the keys are found by
// OpenID Connect discovery under Issuer.
type Config struct {
	// Issuer must equal the token's iss exactly, a last slash included. For a
	// multi-tenant application on Entra ID it may contain "{tenantid}", which
	// stands for the token's own Claims.Tenant.
	//
	// With "{tenantid}", a token can give no role outside its own tenant, not even through
	// Claims.Custom. A key whose "issuer" names one tenant signs only for that tenant.
	Issuer string
	// Audience must be among the token's aud.
	Audience string
	// Audiences are accepted as well as Audience, or in its place. A token needs
	// only one of them.
	Audiences []string
	// AudienceClaim holds the audience in tokens that have no aud, such as
	// Claim{"client_id"} or Claim{"azp"}. Nil means aud. A token that has an aud
	// too must name an accepted audience in both.
	AudienceClaim Claim
	// Algorithms lists the accepted signatures, such as "RS256". Public keys take RS, PS and
	// ES at 256, 384 or 512, and EdDSA. "none" is an error. So is a mix of HS with public
	// keys, so that a public key can never serve as an HMAC secret.
	Algorithms []string
	// Require lists further tests that every token must pass, such as
	// Claim{"token_use"}.OneOf("access").
	Require []Requirement
	// RequireAccessTokenType accepts only tokens whose header has the typ "at+jwt"
	// (RFC 9068). Without it, any typ is accepted but those that are known to be for
	// another purpose, such as "logout+jwt".
	RequireAccessTokenType bool
	// Claims says where a token keeps the subject's roles, tenant and
	// attributes.
	Claims Claims

	// JWKSURL is where the issuer publishes its keys.
	JWKSURL string
	// Key is a fixed *rsa.PublicKey, *ecdsa.PublicKey or ed25519.PublicKey.
	Key crypto.PublicKey
	// Secret is a fixed key for HS256, HS384 or HS512, at least as long as the
	// hash. Whoever can verify a token with it can also make one.
	Secret []byte

	// Refresh is the age at which fetched keys are fetched again. Zero means
	// 15 minutes.
	Refresh time.Duration
	// Client fetches the keys. Set it for a private CA. Nil means http.DefaultClient.
	Client *http.Client
	// InsecureHTTP lets keys come over plain HTTP from hosts other than
	// loopback. Whoever can alter that traffic can then forge any token.
	// Without it, neither discovery nor a redirect may lead from HTTPS to HTTP.
	InsecureHTTP bool
	// Leeway allows for clock skew on exp and nbf, up to 5 minutes.
	Leeway time.Duration
	// Clock tells the time. Nil means time.Now.
	Clock func() time.Time
	// Logger hears of failed key fetches and skipped keys. Nil means slog.Default().
	Logger *slog.Logger

	// TokenCacheBytes bounds the memory in which verified tokens are remembered. Zero
	// means 32 MiB, which is about 12,000 usual tokens. The least is 16 KiB. The cache
	// changes no answer.
	//
	// With Claims.Custom all claims are kept, so fewer tokens fit. The bound applies to a high
	// estimate of the memory in use. The garbage collector needs its usual room on top.
	TokenCacheBytes int
	// DisableTokenCache verifies a token's signature on every request.
	DisableTokenCache bool
}

func (c Config) hasFixedKey() bool { return c.Key != nil || c.Secret != nil }

func (c Config) multiTenant() bool { return strings.Contains(c.Issuer, tenantPlaceholder) }

func (c Config) allAudiences() []string {
	if c.Audience == "" {
		return c.Audiences
	}
	return append([]string{c.Audience}, c.Audiences...)
}

// validate reports every mistake in c at once.
func (c Config) validate() error {
	var problems []error
	check := func(ok bool, message string) {
		if !ok {
			problems = append(problems, errors.New(message))
		}
	}
	check(!isBlank(c.Issuer), "Issuer is required")
	check(!isBlank(c.Audience) || (c.Audience == "" && len(c.Audiences) > 0), "Audience is required")
	check(!slices.ContainsFunc(c.Audiences, isBlank), "one of Audiences is blank")
	check(c.AudienceClaim == nil || c.AudienceClaim.isValid(), "AudienceClaim has an empty name")
	check(len(c.Algorithms) > 0, `Algorithms is required, such as []string{"RS256"}`)
	check(c.Refresh >= 0, "Refresh is negative")
	check(c.TokenCacheBytes == 0 || c.TokenCacheBytes >= minTokenCacheBytes,
		"TokenCacheBytes is under 16 KiB; give it in bytes, such as 64 << 20, or set DisableTokenCache")
	check(c.TokenCacheBytes == 0 || !c.DisableTokenCache, "set only one of TokenCacheBytes and DisableTokenCache")
	check(c.Leeway >= 0 && c.Leeway <= maxLeeway, "Leeway must be between 0 and 5 minutes")
	check((c.JWKSURL == "" || !c.hasFixedKey()) && (c.Key == nil || c.Secret == nil),
		"set only one of JWKSURL, Key and Secret")
	if c.multiTenant() {
		check(len(c.Claims.Tenant) > 0, "an Issuer with {tenantid} needs Claims.Tenant")
		check(c.JWKSURL != "" || c.hasFixedKey(), "an Issuer with {tenantid} cannot be discovered; set JWKSURL")
		check(len(c.Claims.GlobalRoles)+len(c.Claims.RolesByTenant)+len(c.Claims.GlobalResourceRoles) == 0,
			"an Issuer with {tenantid} lets every tenant assign roles, so they must stay in that tenant; use Claims.Roles alone, or with Claims.ResourceRoles")
	}
	for _, name := range c.Algorithms {
		problems = append(problems, c.checkAlgorithm(name))
	}
	for _, requirement := range c.Require {
		problems = append(problems, requirement.validate())
	}
	problems = append(problems, c.checkKeyURL(), c.Claims.validate())
	return errors.Join(problems...)
}

func (c Config) checkKeyURL() error {
	field, address := "JWKSURL", c.JWKSURL
	if address == "" {
		field, address = "Issuer (used for discovery, as no key is given)", c.Issuer
	}
	if c.hasFixedKey() || isBlank(address) {
		return nil
	}
	if err := checkURL(address, c.InsecureHTTP); err != nil {
		return fmt.Errorf("%s: %w", field, err)
	}
	return nil
}

func isBlank(s string) bool { return strings.TrimSpace(s) == "" }
