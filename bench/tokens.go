package main

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
)

const (
	liveTokens = 500
	issuerName = "https://login.example.com/"
	audience   = "documents"
	keyID      = "2026-12"
)

// claims are those of an access token.
type claims struct {
	jwt.RegisteredClaims
	Email string              `json:"email"`
	Roles map[string][]string `json:"roles"` // by tenant
}

// issuer has signed a token for each of a route's sessions.
type issuer struct {
	key *rsa.PrivateKey
	// tokens[i] is for the caller i, counted round and round.
	tokens []string
	parser *jwt.Parser
}

func newIssuer(r *route) *issuer {
	s := &issuer{
		key: must(rsa.GenerateKey(rand.Reader, 2048)),
		parser: jwt.NewParser(jwt.WithValidMethods([]string{"RS256"}), jwt.WithIssuer(issuerName),
			jwt.WithAudience(audience), jwt.WithExpirationRequired()),
	}
	for i := range liveTokens {
		s.tokens = append(s.tokens, s.sign(r.users[r.caller(i).user], i))
	}
	return s
}

func (s *issuer) sign(subject *authz.Subject, session int) string {
	now := time.Now()
	payload := claims{
		RegisteredClaims: jwt.RegisteredClaims{
			Issuer: issuerName, Subject: subject.ID, Audience: jwt.ClaimStrings{audience}, ID: fmt.Sprintf("%032x", session),
			IssuedAt: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(now.Add(time.Hour)),
		},
		Email: subject.ID + "@example.com",
		Roles: map[string][]string{},
	}
	for _, role := range subject.Roles {
		payload.Roles[role.Tenant] = append(payload.Roles[role.Tenant], role.Name)
	}
	token := jwt.NewWithClaims(jwt.SigningMethodRS256, payload)
	token.Header["kid"] = keyID
	return must(token.SignedString(s.key))
}

// serveKeys publishes the key on loopback.
func (s *issuer) serveKeys() *httptest.Server {
	modulus := base64.RawURLEncoding.EncodeToString(s.key.N.Bytes())
	keys := map[string][]map[string]string{"keys": {{"kty": "RSA", "kid": keyID, "n": modulus, "e": "AQAB"}}}
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		check(json.NewEncoder(w).Encode(keys))
	}))
}

// config has default settings, and no source of keys yet.
func (s *issuer) config() jwtauth.Config {
	return jwtauth.Config{
		Issuer: issuerName, Audience: audience, Algorithms: []string{"RS256"},
		Claims: jwtauth.Claims{RolesByTenant: []jwtauth.Claim{{"roles"}}},
	}
}

// session is what a hand-written service makes of a token.
type session struct {
	subject authz.Subject
	expires time.Time
}

// authenticator returns nil for a token that is not valid.
type authenticator func(token string) *session

// verifyByHand is golang-jwt alone, with a key that is already parsed.
func (s *issuer) verifyByHand(token string) *session {
	var payload claims
	_, err := s.parser.ParseWithClaims(token, &payload, func(*jwt.Token) (any, error) { return &s.key.PublicKey, nil })
	if err != nil {
		return nil
	}
	verified := &session{subject: authz.Subject{ID: payload.Subject}, expires: payload.ExpiresAt.Time}
	for tenant, names := range payload.Roles {
		for _, name := range names {
			verified.subject.Roles = append(verified.subject.Roles, authz.Role{Name: name, Tenant: tenant})
		}
	}
	return verified
}

// cachedByHand is the least that a token cache can be. It has no bound, keeps the tokens
// themselves, shares one subject between requests, and does not notice a withdrawn key.
func cachedByHand(verify authenticator) authenticator {
	var sessions sync.Map
	return func(token string) *session {
		if kept, ok := sessions.Load(token); ok && time.Now().Before(kept.(*session).expires) {
			return kept.(*session)
		}
		verified := verify(token)
		if verified != nil {
			sessions.Store(token, verified)
		}
		return verified
	}
}
