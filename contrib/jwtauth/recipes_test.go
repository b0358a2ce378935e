package jwtauth_test

import (
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// These are the recipes of docs/identity.md, against tokens in the shapes that
// the providers document. Nothing leaves the process.

func provider(cfg jwtauth.Config) (*issuer, *jwtauth.Verifier, func(body string) string) {
	idp := newIssuer(cfg.Issuer)
	cfg.Client = idp.config().Client
	return idp, must(jwtauth.New(cfg)), func(body string) string {
		return sign(jwt.SigningMethodRS256, rsaKey, object{"kid": "rsa"}, idp.claims(parse(body)))
	}
}

// Keycloak: the claim "typ" keeps out ID tokens. Ask for the scope "organization" or
// "organization:ALIAS". With "organization:*" a token can name several, and is then refused.
func TestKeycloak(t *testing.T) {
	cfg := jwtauth.Config{
		Issuer:     "https://id.example.com/realms/shop",
		Audience:   "invoices-api",
		Algorithms: []string{"RS256"},
		Require:    []jwtauth.Requirement{jwtauth.Claim{"typ"}.OneOf("Bearer")},
		Claims: jwtauth.Claims{
			GlobalRoles: []jwtauth.Claim{{"realm_access", "roles"}, {"resource_access", "invoices-api", "roles"}},
			Tenant:      jwtauth.Claim{"organization"},
			Attrs:       map[string]jwtauth.Claim{"email": {"email"}},
		},
	}
	_, auth, token := provider(cfg)
	for _, organization := range []string{`["acme"]`, `{"acme": {"id": "0d6f"}}`} {
		expectSubject(t, auth, token(`{
			"sub": "5c1e", "aud": ["invoices-api", "account"], "azp": "web", "typ": "Bearer", "email": "ana@example.com",
			"realm_access": {"roles": ["offline_access"]},
			"resource_access": {"invoices-api": {"roles": ["clerk"]}, "account": {"roles": ["manage-account"]}},
			"organization": `+organization+`}`),
			authz.Subject{
				ID: "5c1e", Roles: []authz.Role{{Name: "offline_access"}, {Name: "clerk"}},
				Attrs: authz.Attrs{"email": "ana@example.com", "tenant": "acme"},
			})
	}
	expect(t, auth, token(`{"aud": "account"}`), guard.ErrUnauthenticated, "audience")
	expect(t, auth, token(`{"aud": "invoices-api", "typ": "ID"}`), guard.ErrUnauthenticated, `claim "typ"`)
}

// Auth0: an Action of yours adds the roles claim. "org_id" is there when the user signs in
// through an organization. Without organizations, leave out Tenant and use GlobalRoles.
// To enforce "permissions" as scopes, name that claim in Delegation.Scopes.
func TestAuth0(t *testing.T) {
	cfg := jwtauth.Config{
		Issuer:     "https://login.example.com/", // with its last slash
		Audience:   "https://api.example.com",
		Algorithms: []string{"RS256"},
		Claims: jwtauth.Claims{
			Tenant: jwtauth.Claim{"org_id"},
			Roles:  []jwtauth.Claim{{"https://example.com/roles"}},
			Attrs:  map[string]jwtauth.Claim{"permissions": {"permissions"}, "scopes": {"scope"}},
		},
	}
	idp, auth, token := provider(cfg)
	const user = `"sub": "auth0|61f", "aud": ["https://api.example.com", "https://login.example.com/userinfo"],
		"scope": "openid profile", "permissions": ["read:invoices"], "https://example.com/roles": ["clerk"]`
	expectSubject(t, auth, token(`{"org_id": "org_7", `+user+`}`), authz.Subject{
		ID: "auth0|61f", Roles: []authz.Role{{Name: "clerk", Tenant: "org_7"}},
		Attrs: authz.Attrs{"tenant": "org_7", "permissions": []any{"read:invoices"}, "scopes": []string{"openid", "profile"}},
	})
	expect(t, auth, token(`{`+user+`}`), guard.ErrUnauthenticated, `"org_id" is missing`)
	if want := "https://login.example.com/.well-known/openid-configuration"; idp.asked[0] != want {
		t.Errorf("asked for %s, want %s", idp.asked[0], want)
	}
}

const clientID, directoryID = "client-1", "dir-1"

// Entra ID, for one organization, with v2.0 access tokens and app roles. For a user in more
// than 200 groups, Entra ID leaves "groups" out, and the token gets 403. So prefer app roles,
// or look groups up in a directory.
func TestEntraSingleTenant(t *testing.T) {
	cfg := jwtauth.Config{
		Issuer:     "https://login.microsoftonline.com/" + directoryID + "/v2.0",
		Audience:   clientID,
		Algorithms: []string{"RS256"},
		Claims: jwtauth.Claims{
			ID:          jwtauth.Claim{"oid"},
			GlobalRoles: []jwtauth.Claim{{"roles"}},
			Attrs:       map[string]jwtauth.Claim{"groups": {"groups"}, "scopes": {"scp"}},
		},
	}
	_, auth, token := provider(cfg)
	const user = `"aud": "client-1", "oid": "9f2", "sub": "pairwise", "tid": "dir-1", "roles": ["Clerk"], "scp": "Invoices.Read"`
	expectSubject(t, auth, token(`{"groups": ["g1"], `+user+`}`), authz.Subject{
		ID: "9f2", Roles: []authz.Role{{Name: "Clerk"}},
		Attrs: authz.Attrs{"groups": []any{"g1"}, "scopes": []string{"Invoices.Read"}},
	})

	// Taking too many groups for none would silence a deny rule on a group.
	for _, overage := range []string{`"hasgroups": true`, `"_claim_names": {"groups": "src1"}, "_claim_sources": {"src1": {}}`} {
		expect(t, auth, token(`{`+overage+`, `+user+`}`), guard.ErrForbidden, "too many groups")

		withoutGroups := cfg
		withoutGroups.Claims.Attrs = nil
		_, auth, _ := provider(withoutGroups)
		expect(t, auth, token(`{`+overage+`, `+user+`}`), nil, "")
	}
}

// Entra ID, for a multi-tenant application: "{tenantid}" stands for the token's own "tid".
// Any organization that installs the application can sign in and assign roles. So use
// auth.Tenant as the guard's Tenant, and check yourself that the tenant is a customer.
func TestEntraMultiTenant(t *testing.T) {
	cfg := jwtauth.Config{
		Issuer:     "https://login.microsoftonline.com/{tenantid}/v2.0",
		JWKSURL:    "https://login.microsoftonline.com/common/discovery/v2.0/keys",
		Audience:   clientID,
		Algorithms: []string{"RS256"},
		Claims: jwtauth.Claims{
			ID:     jwtauth.Claim{"oid"},
			Tenant: jwtauth.Claim{"tid"},
			Roles:  []jwtauth.Claim{{"roles"}},
		},
	}
	const user = `"aud": "client-1", "oid": "9f2", "iss": "https://login.microsoftonline.com/dir-1/v2.0"`
	idp, auth, token := provider(cfg)
	idp.publish(jwk("rsa", rsaKey.Public(), object{"issuer": cfg.Issuer}))
	expectSubject(t, auth, token(`{"tid": "dir-1", "roles": ["Admin"], `+user+`}`), authz.Subject{
		ID: "9f2", Roles: []authz.Role{{Name: "Admin", Tenant: "dir-1"}}, Attrs: authz.Attrs{"tenant": "dir-1"},
	})
	expect(t, auth, token(`{"tid": "dir-2", `+user+`}`), guard.ErrUnauthenticated, "issuer")
	expect(t, auth, token(`{`+user+`}`), guard.ErrUnauthenticated, "issuer")
	expect(t, auth, token(`{"aud": "client-1", "oid": "9f2", "iss": "https://login.microsoftonline.com//v2.0"}`), guard.ErrUnauthenticated, "issuer")

	idp, auth, token = provider(cfg)
	idp.publish(jwk("rsa", rsaKey.Public(), object{"issuer": "https://login.microsoftonline.com/dir-2/v2.0"}))
	expect(t, auth, token(`{"tid": "dir-1", `+user+`}`), guard.ErrUnauthenticated, "no RS256 key")
}
