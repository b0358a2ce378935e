package jwtauth_test

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
)

const usualIssuer = "https://id.example.com/realms/shop"

// usualToken is an RS256 token of about 800 bytes.
func usualToken(n int) string {
	now := time.Now()
	return sign(jwt.SigningMethodRS256, rsaKey, object{"kid": "rsa"}, object{
		"iss": usualIssuer, "aud": "api", "azp": "web", "sub": fmt.Sprintf("5f1c2a9e-7b3d-4e8a-9c60-%012d", n),
		"iat": now.Unix(), "nbf": now.Unix(), "exp": now.Add(time.Hour).Unix(), "jti": fmt.Sprintf("%016d", n),
		"org_id": "acme", "roles": []string{"clerk", "viewer"}, "department": "sales",
		"email": "ana@example.com", "scope": "invoice:read invoice:write",
	})
}

var liveTokens = sync.OnceValue(func() []string {
	tokens := make([]string, 500)
	for n := range tokens {
		tokens[n] = usualToken(n)
	}
	return tokens
})

func usualConfig() jwtauth.Config {
	cfg := newIssuer(usualIssuer).config()
	cfg.Claims = jwtauth.Claims{
		Tenant: jwtauth.Claim{"org_id"},
		Roles:  []jwtauth.Claim{{"roles"}},
		Attrs:  map[string]jwtauth.Claim{"department": {"department"}},
	}
	return cfg
}

func withDelegation(cfg *jwtauth.Config) { cfg.Claims.Delegation = &jwtauth.Delegation{} }

// warmVerifier has seen each of the live tokens.
func warmVerifier(cfg jwtauth.Config) *jwtauth.Verifier {
	auth := must(jwtauth.New(cfg))
	for _, token := range liveTokens() {
		must(auth.Verify(context.Background(), token))
	}
	return auth
}

func benchmarkVerify(b *testing.B, cfg jwtauth.Config) {
	auth, tokens, ctx := warmVerifier(cfg), liveTokens(), b.Context()
	b.ReportAllocs()
	for n := 0; b.Loop(); n++ {
		must(auth.Verify(ctx, tokens[n%len(tokens)]))
	}
	b.ReportMetric(float64(len(tokens[0])), "token-bytes")
}

func BenchmarkHit(b *testing.B) { benchmarkVerify(b, usualConfig()) }

func BenchmarkHitWithDelegation(b *testing.B) {
	cfg := usualConfig()
	withDelegation(&cfg)
	benchmarkVerify(b, cfg)
}

func BenchmarkHitWithCustom(b *testing.B) {
	cfg := usualConfig()
	withCustom(&cfg)
	benchmarkVerify(b, cfg)
}

func BenchmarkHitInParallel(b *testing.B) {
	auth, tokens, ctx := warmVerifier(usualConfig()), liveTokens(), b.Context()
	b.ReportAllocs()
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for n := 0; pb.Next(); n++ {
			must(auth.Verify(ctx, tokens[n%len(tokens)]))
		}
	})
}

// The cache holds less than half of the tokens, which come in turn. So each one is
// verified, evicts another, and is added.
func BenchmarkFirstSight(b *testing.B) {
	cfg := usualConfig()
	cfg.TokenCacheBytes = 200 * len(liveTokens()[0])
	benchmarkVerify(b, cfg)
}

func BenchmarkNoCache(b *testing.B) {
	cfg := usualConfig()
	cfg.DisableTokenCache = true
	benchmarkVerify(b, cfg)
}

func BenchmarkGolangJWTAlone(b *testing.B) {
	parser := jwt.NewParser(jwt.WithValidMethods([]string{"RS256"}), jwt.WithIssuer(usualIssuer),
		jwt.WithAudience("api"), jwt.WithExpirationRequired())
	key := func(*jwt.Token) (any, error) { return &rsaKey.PublicKey, nil }
	tokens := liveTokens()
	b.ReportAllocs()
	for n := 0; b.Loop(); n++ {
		must(parser.Parse(tokens[n%len(tokens)], key))
	}
}
