package jwtauth_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// These are more recipes of docs/identity.md, each against a stand-in on loopback.

// Amazon Cognito: access tokens have no "aud", and ID tokens have the client's id there. List
// further app clients in Audiences. If your clients bind their tokens to a resource, the tokens
// do have an "aud". Then leave out AudienceClaim, and set Audience to that resource.
func TestCognito(t *testing.T) {
	cfg := jwtauth.Config{
		Issuer:        "https://cognito-idp.eu-west-1.amazonaws.com/eu-west-1_EXAMPLE",
		AudienceClaim: jwtauth.Claim{"client_id"},
		Audience:      clientID,
		Algorithms:    []string{"RS256"},
		Require:       []jwtauth.Requirement{jwtauth.Claim{"token_use"}.OneOf("access")},
		Claims: jwtauth.Claims{
			GlobalRoles: []jwtauth.Claim{{"cognito:groups"}},
			Attrs:       map[string]jwtauth.Claim{"scopes": {"scope"}},
		},
	}
	pool := discoverable(cfg.Issuer, "/.well-known/jwks.json", rs256Key("id+key="), rs256Key("access/key="))
	auth := pool.verifier(t, cfg)
	const user = `"iss": "https://cognito-idp.eu-west-1.amazonaws.com/eu-west-1_EXAMPLE", "sub": "72a5d4f4",
		"cognito:groups": ["clerk"], "auth_time": 1700000000, "jti": "j1", "origin_jti": "j0", "event_id": "e1"`
	access := sample{rsaKey, `{"kid": "access/key=", "alg": "RS256"}`, `{` + user + `,
		"token_use": "access", "client_id": "client-1", "scope": "openid invoices/read", "version": 2, "username": "ana"}`}
	id := sample{rsaKey, `{"kid": "id+key=", "alg": "RS256"}`, `{` + user + `,
		"token_use": "id", "aud": "client-1", "cognito:username": "ana", "email_verified": true}`}

	expectSubject(t, auth, access.with(nil), authz.Subject{
		ID: "72a5d4f4", Roles: rolesIn("", "clerk"), Attrs: authz.Attrs{"scopes": []string{"openid", "invoices/read"}},
	})
	expect(t, auth, access.with(object{"client_id": "client-2"}), guard.ErrUnauthenticated, "audience")
	expect(t, auth, access.with(object{"aud": "https://billing.example.com"}), guard.ErrUnauthenticated, "another audience")
	expect(t, auth, id.with(nil), guard.ErrUnauthenticated, "client_id")
	expect(t, auth, id.with(object{"client_id": "client-1"}), guard.ErrUnauthenticated, "token_use")
}

// Clerk, with session tokens of version 2. "azp" is the origin of the page that asked for the
// token. A native app's token may have none, and is then refused. "o" is the active
// organization, and its role has no "org:" prefix. Requests from your own origin carry the
// token in a cookie: use auth.Cookie("__session"), with a defense against CSRF.
func TestClerk(t *testing.T) {
	cfg := jwtauth.Config{
		Issuer:        "https://clerk.example.com",
		JWKSURL:       "https://clerk.example.com/.well-known/jwks.json",
		AudienceClaim: jwtauth.Claim{"azp"},
		Audiences:     []string{"https://example.com", "https://admin.example.com"},
		Algorithms:    []string{"RS256"},
		Require:       []jwtauth.Requirement{jwtauth.Claim{"sts"}.OneOf("active")},
		Claims: jwtauth.Claims{
			Tenant: jwtauth.Claim{"o", "id"},
			Roles:  []jwtauth.Claim{{"o", "rol"}},
		},
	}
	auth := hosted{"https://clerk.example.com/.well-known/jwks.json": {"keys": []object{rs256Key("ins_1")}}}.verifier(t, cfg)
	session := sample{rsaKey, `{"alg": "RS256", "kid": "ins_1", "typ": "JWT"}`, `{
		"iss": "https://clerk.example.com", "azp": "https://example.com", "sub": "user_1", "sid": "sess_1", "v": 2,
		"sts": "active", "nbf": 1700000000, "fva": [7, -1], "pla": "u:free,o:pro", "fea": "o:invoices",
		"o": {"id": "org_1", "slg": "acme", "rol": "admin", "per": "read,manage", "fpm": "3"}}`}

	expectSubject(t, auth, session.with(nil), authz.Subject{
		ID: "user_1", Roles: rolesIn("org_1", "admin"), Attrs: authz.Attrs{"tenant": "org_1"},
	})
	withoutOrganization := session.with(object{"o": nil, "azp": "https://admin.example.com"})
	expectSubject(t, auth, withoutOrganization, authz.Subject{ID: "user_1", Attrs: authz.Attrs{}})
	expect(t, auth, session.with(object{"azp": "https://blog.example.com"}), guard.ErrUnauthenticated, "audience")
	expect(t, auth, session.with(object{"azp": nil}), guard.ErrUnauthenticated, `"azp" is missing`)
	expect(t, auth, session.with(object{"sts": "pending"}), guard.ErrUnauthenticated, "sts")
}

const projectID = "2090"

// zitadelRoles reads {"editor": {"1001": "acme.example"}}: each role, with the
// ids and domains of the organizations in which it is held.
func zitadelRoles(_ context.Context, claims map[string]any, subject *authz.Subject) error {
	claim := claims["urn:zitadel:iam:org:project:"+projectID+":roles"]
	roles, ok := claim.(map[string]any)
	if !ok && claim != nil {
		return errors.New("the roles are not an object")
	}
	for _, role := range slices.Sorted(maps.Keys(roles)) {
		organizations, ok := roles[role].(map[string]any)
		if !ok {
			return fmt.Errorf("the role %q has no organizations", role)
		}
		for _, id := range slices.Sorted(maps.Keys(organizations)) {
			if id == "" { // a role with no tenant would hold in every tenant
				return fmt.Errorf("the role %q has an organization with no id", role)
			}
			subject.Roles = append(subject.Roles, authz.Role{Name: role, Tenant: id})
		}
	}
	return nil
}

// Zitadel: set the application's token type to JWT, and have Zitadel add the user's roles to
// the access token. The tenants are the ids of organizations, so let the client pick one, as
// with guard.Header("X-Tenant-ID"). ID tokens have the same audience, but no "jti".
func TestZitadel(t *testing.T) {
	cfg := jwtauth.Config{
		Issuer:     "https://example.zitadel.cloud",
		Audience:   projectID,
		Algorithms: []string{"RS256"},
		Require:    []jwtauth.Requirement{jwtauth.Claim{"jti"}.Present()},
		Claims:     jwtauth.Claims{Custom: zitadelRoles},
	}
	auth := discoverable(cfg.Issuer, "/oauth/v2/keys", rs256Key("3101")).verifier(t, cfg)
	const roles = "urn:zitadel:iam:org:project:2090:roles"
	access := sample{rsaKey, `{"alg": "RS256", "kid": "3101", "typ": "JWT"}`, `{
		"iss": "https://example.zitadel.cloud", "sub": "7777", "aud": ["2091", "2090"], "client_id": "2091",
		"jti": "V2_1-at_2", "nbf": 1700000000,
		"urn:zitadel:iam:org:project:roles": {"admin": {"1001": "acme.example"}},
		"` + roles + `": {"editor": {"1001": "acme.example", "1002": "globex.example"}, "viewer": {"1001": "acme.example"}}}`}

	expectSubject(t, auth, access.with(nil), authz.Subject{
		ID: "7777", Attrs: authz.Attrs{},
		Roles: []authz.Role{{Name: "editor", Tenant: "1001"}, {Name: "editor", Tenant: "1002"}, {Name: "viewer", Tenant: "1001"}},
	})
	expectSubject(t, auth, access.with(object{roles: nil}), authz.Subject{ID: "7777", Attrs: authz.Attrs{}})
	for _, malformed := range []any{[]string{"editor"}, object{"editor": true}, object{"editor": object{"": "acme.example"}}} {
		expect(t, auth, access.with(object{roles: malformed}), guard.ErrUnauthenticated, "the role")
	}
	idToken := access.with(object{"jti": nil, "auth_time": 1700000000, "amr": []string{"pwd"}})
	expect(t, auth, idToken, guard.ErrUnauthenticated, "jti")
}

// Okta: use a custom authorization server, such as "default", because the org server's access
// tokens are for Okta alone. Add "groups" there, as a claim of the access token. A service's
// own token has no "uid", and is refused. To accept it, fill the id in Claims.Custom.
func TestOkta(t *testing.T) {
	cfg := jwtauth.Config{
		Issuer:     "https://example.okta.com/oauth2/default",
		Audience:   "api://default",
		Algorithms: []string{"RS256"},
		Claims: jwtauth.Claims{
			ID:          jwtauth.Claim{"uid"},
			GlobalRoles: []jwtauth.Claim{{"groups"}},
			Attrs:       map[string]jwtauth.Claim{"scopes": {"scp"}},
		},
	}
	auth := discoverable(cfg.Issuer, "/v1/keys", rs256Key("k1")).verifier(t, cfg)
	access := sample{rsaKey, `{"kid": "k1", "typ": "application/okta-internal-at+jwt", "alg": "RS256"}`, `{
		"ver": 1, "jti": "AT.1", "iss": "https://example.okta.com/oauth2/default", "aud": "api://default", "cid": "0oa1",
		"uid": "00u1", "sub": "ana@example.com", "scp": ["openid", "invoices.read"], "groups": ["Everyone", "Domain Admins"]}`}

	expectSubject(t, auth, access.with(nil), authz.Subject{
		ID: "00u1", Roles: rolesIn("", "Everyone", "Domain Admins"), Attrs: authz.Attrs{"scopes": []any{"openid", "invoices.read"}},
	})
	idToken := access.with(object{"jti": "ID.1", "aud": "0oa1", "sub": "00u1", "uid": nil, "cid": nil, "scp": nil})
	expect(t, auth, idToken, guard.ErrUnauthenticated, "audience")
	ofAService := access.with(object{"sub": "0oa1", "uid": nil, "groups": nil})
	expect(t, auth, ofAService, guard.ErrUnauthenticated, `"uid" is missing`)
}

// Firebase: the client sends its ID token. The same keys sign for every project, so only Issuer
// and Audience tie a token to yours. "roles" is a custom claim, which you set with the Admin
// SDK. The list of sign-in methods keeps out "anonymous".
func TestFirebase(t *testing.T) {
	const keysURL = "https://www.googleapis.com/service_accounts/v1/jwk/securetoken@system.gserviceaccount.com"
	cfg := jwtauth.Config{
		Issuer:     "https://securetoken.google.com/my-project",
		JWKSURL:    "https://www.googleapis.com/service_accounts/v1/jwk/securetoken@system.gserviceaccount.com",
		Audience:   "my-project",
		Algorithms: []string{"RS256"},
		Require:    []jwtauth.Requirement{jwtauth.Claim{"firebase", "sign_in_provider"}.OneOf("password", "google.com")},
		Claims:     jwtauth.Claims{GlobalRoles: []jwtauth.Claim{{"roles"}}},
	}
	auth := hosted{keysURL: {"keys": []object{rs256Key("9f3a"), rs256Key("c41d")}}}.verifier(t, cfg)
	id := sample{rsaKey, `{"alg": "RS256", "kid": "c41d", "typ": "JWT"}`, `{
		"iss": "https://securetoken.google.com/my-project", "aud": "my-project", "sub": "Xy7k", "user_id": "Xy7k",
		"auth_time": 1700000000, "email": "ana@example.com", "email_verified": true, "roles": ["clerk"],
		"firebase": {"identities": {"email": ["ana@example.com"]}, "sign_in_provider": "password"}}`}

	expectSubject(t, auth, id.with(nil), authz.Subject{ID: "Xy7k", Roles: rolesIn("", "clerk"), Attrs: authz.Attrs{}})
	anonymous := id.with(object{"firebase": object{"identities": object{}, "sign_in_provider": "anonymous"}})
	expect(t, auth, anonymous, guard.ErrUnauthenticated, "sign_in_provider")
	// The same keys sign for every project.
	ofAnotherProject := id.with(object{"iss": "https://securetoken.google.com/other", "aud": "other"})
	expect(t, auth, ofAnotherProject, guard.ErrUnauthenticated, "issuer")
}

// Supabase: never read roles from "user_metadata", which users can edit. The claim "role" is a
// PostgreSQL role, and is "authenticated" for anonymous sign-ins too. A project that signs with
// a shared secret publishes no keys: set Secret and HS256 in place of JWKSURL.
func TestSupabase(t *testing.T) {
	cfg := jwtauth.Config{
		Issuer:     "https://my-project.supabase.co/auth/v1",
		JWKSURL:    "https://my-project.supabase.co/auth/v1/.well-known/jwks.json",
		Audience:   "authenticated",
		Algorithms: []string{"ES256", "RS256"},
		Require:    []jwtauth.Requirement{jwtauth.Claim{"is_anonymous"}.OneOf("false")},
		Claims: jwtauth.Claims{
			GlobalRoles: []jwtauth.Claim{{"app_metadata", "roles"}},
			Attrs:       map[string]jwtauth.Claim{"aal": {"aal"}},
		},
	}
	key := jwk("5b1f", ecKey.Public(), object{"alg": "ES256", "key_ops": []string{"verify"}, "ext": true})
	auth := hosted{cfg.Issuer + "/.well-known/jwks.json": {"keys": []object{key}}}.verifier(t, cfg)
	access := sample{ecKey, `{"alg": "ES256", "kid": "5b1f", "typ": "JWT"}`, `{
		"iss": "https://my-project.supabase.co/auth/v1", "aud": "authenticated", "sub": "8ccaa7af", "role": "authenticated",
		"aal": "aal1", "amr": [{"method": "password", "timestamp": 1700000000}], "session_id": "s1", "is_anonymous": false,
		"email": "ana@example.com", "phone": "",
		"app_metadata": {"provider": "email", "roles": ["clerk"]}, "user_metadata": {"roles": ["admin"]}}`}

	expectSubject(t, auth, access.with(nil), authz.Subject{ID: "8ccaa7af", Roles: rolesIn("", "clerk"), Attrs: authz.Attrs{"aal": "aal1"}})
	expect(t, auth, access.with(object{"is_anonymous": true}), guard.ErrUnauthenticated, "is_anonymous")
	apiKey := sample{ecKey, access.header, `{"iss": "supabase", "ref": "my-project", "role": "service_role"}`}
	expect(t, auth, apiKey.with(nil), guard.ErrUnauthenticated, "issuer")
}
