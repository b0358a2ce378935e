package jwtauth

import (
	"errors"
	"fmt"
	"strings"
)

// An issuer signs more than access tokens with its keys, and some of the others
// have a subject, an expiry and our audience. This file tells them apart.

// accessTokenType is the typ of an access token under RFC 9068.
const accessTokenType = "at+jwt"

// otherPurposes holds the types that a standard, or common use, gives to tokens
// that are not for access. It is no list of allowed types, because issuers give
// their access tokens types of their own, such as "okta-internal-at+jwt".
var otherPurposes = map[string]bool{
	// OAuth and OpenID Connect
	"client-authentication+jwt":        true,
	"dpop+jwt":                         true,
	"id+jwt":                           true,
	"id_token+jwt":                     true,
	"logout+jwt":                       true,
	"oauth-authz-req+jwt":              true,
	"oauth-client-attestation+jwt":     true,
	"oauth-client-attestation-pop+jwt": true,
	"oauth-id-jag+jwt":                 true,
	"provided-claims+jwt":              true,
	"refresh+jwt":                      true,
	"rt+jwt":                           true,
	"secevent+jwt":                     true,
	"statuslist+jwt":                   true,
	"token-introspection+jwt":          true,
	// OpenID Federation
	"entity-statement+jwt":               true,
	"explicit-registration-response+jwt": true,
	"jwk-set+jwt":                        true,
	"resolve-response+jwt":               true,
	"trust-mark+jwt":                     true,
	"trust-mark-delegation+jwt":          true,
	"trust-mark-status-response+jwt":     true,
	// Credentials and attestations
	"dc+sd-jwt":              true,
	"eat+jwt":                true,
	"kb+jwt":                 true,
	"key-attestation+jwt":    true,
	"openid4vci-proof+jwt":   true,
	"passport":               true,
	"vc+jwt":                 true,
	"vc+sd-jwt":              true,
	"vnd.ga4gh.passport+jwt": true,
	"vp+jwt":                 true,
	"vp+sd-jwt":              true,
}

// checkType vets the header typ, which is "" if the token has none.
func checkType(typ string, requireAccessTokenType bool) error {
	name := typeName(typ)
	if otherPurposes[name] {
		return fmt.Errorf("the header typ is %.100q, so this is not an access token", typ)
	}
	if requireAccessTokenType && name != accessTokenType {
		return fmt.Errorf("the header typ is %.100q, not %q", typ, accessTokenType)
	}
	return nil
}

// typeName gives each spelling of a media type one form: "Application/AT+JWT; v=1"
// is "at+jwt" (RFC 7515, section 4.1.9).
func typeName(typ string) string {
	name, _, _ := strings.Cut(typ, ";")
	name = strings.ToLower(strings.TrimSpace(name))
	return strings.TrimPrefix(name, "application/")
}

// checkNotAnEvent refuses a logout token or another security event (RFC 8417),
// which need not have a typ. Its claim "events" maps a URI to an object. An
// application's own claim of that name has another shape, and passes.
func checkNotAnEvent(claims payload) error {
	events, _ := claims["events"].(map[string]any)
	for name, details := range events {
		_, isObject := details.(map[string]any)
		isURI := strings.Contains(name, "://") || strings.HasPrefix(name, "urn:")
		// PHP writes an empty object as [].
		if isURI && (isObject || isEmptyList(details)) {
			return errors.New(`the claim "events" reports a logout or another event, so this is not an access token`)
		}
	}
	return nil
}
