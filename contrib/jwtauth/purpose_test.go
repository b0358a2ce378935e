package jwtauth_test

import (
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/guard"
)

func (i *issuer) tokenOfType(typ any) string {
	return sign(jwt.SigningMethodES256, ecKey, object{"kid": "ec", "typ": typ}, i.claims(nil))
}

func TestTokensForOtherPurposesAreRefused(t *testing.T) {
	idp := newIssuer("https://id.test")
	withFixedKey := idp.config()
	withFixedKey.Algorithms, withFixedKey.Key = []string{"ES256"}, ecKey.Public()
	for _, cfg := range []jwtauth.Config{idp.config(), withFixedKey} {
		auth := must(jwtauth.New(cfg))
		for _, typ := range []any{
			"logout+jwt", "application/logout+jwt", "Application/Logout+JWT", " logout+jwt; charset=utf-8", []string{"logout+jwt"},
			"secevent+jwt", "dpop+jwt", "token-introspection+jwt", "oauth-authz-req+jwt", "id_token+jwt", "dc+sd-jwt",
			"refresh+jwt", "openid4vci-proof+jwt",
		} {
			expect(t, auth, idp.tokenOfType(typ), guard.ErrUnauthenticated, "the header typ")
		}
		for _, typ := range []any{nil, "", "JWT", "jwt", "JOSE", "at+jwt", "application/okta-internal-at+jwt", "shop+jwt"} {
			expect(t, auth, idp.tokenOfType(typ), nil, "")
		}
	}
}

func TestEventsWithoutATypeAreRefused(t *testing.T) {
	idp := newIssuer("https://id.test")
	auth := must(jwtauth.New(idp.config()))
	for _, name := range []string{"http://schemas.openid.net/event/backchannel-logout", "urn:ietf:params:scim:event:create"} {
		for _, details := range []any{object{}, []any{}} {
			expect(t, auth, idp.token(object{"events": object{name: details}}), guard.ErrUnauthenticated, "not an access token")
		}
	}
	for _, own := range []any{[]string{"expo"}, object{"expo:2030": object{"seat": 7}}} {
		expect(t, auth, idp.token(object{"events": own}), nil, "")
	}
}

func TestRequireAccessTokenType(t *testing.T) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.RequireAccessTokenType = true
	auth := must(jwtauth.New(cfg))
	for _, typ := range []any{"at+jwt", "application/at+jwt", "at+JWT"} {
		expect(t, auth, idp.tokenOfType(typ), nil, "")
	}
	for _, typ := range []any{nil, "", "JWT", "eat+jwt", "text/at+jwt", "okta-internal-at+jwt"} {
		expect(t, auth, idp.tokenOfType(typ), guard.ErrUnauthenticated, "the header typ")
	}
}
