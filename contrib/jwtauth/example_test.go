package jwtauth_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

func Example() {
	engine := must(authz.New(authz.Rules(authz.Allow("invoice:read").To("clerk"))))
	idp := newIssuer("https://id.example.com") // stands in for the identity provider
	ctx, client := context.Background(), idp.config().Client

	auth, err := jwtauth.New(jwtauth.Config{
		Issuer:     "https://id.example.com",
		Audience:   "invoices-api",
		Algorithms: []string{"RS256", "ES256"},
		Claims: jwtauth.Claims{
			Tenant: jwtauth.Claim{"org_id"},
			Roles:  []jwtauth.Claim{{"roles"}},
			Attrs:  map[string]jwtauth.Claim{"department": {"profile", "department"}},
		},
		Client: client,
	})
	if err != nil {
		log.Fatal(err)
	}
	cfg := guard.Config{Engine: engine, Subject: auth.Subject, Tenant: auth.Tenant}
	_ = cfg // this goes to ginguard.New or one of its twins

	token := idp.token(object{"aud": "invoices-api", "org_id": "acme", "roles": []string{"clerk"}, "profile": object{"department": "sales"}})
	subject, err := auth.Verify(ctx, token)
	fmt.Println(subject.ID, subject.Roles, subject.Attrs, err)

	_, err = auth.Verify(ctx, idp.token(object{"aud": "invoices-api", "roles": []string{"clerk"}}))
	fmt.Println(err)
	// Output:
	// ana [{clerk acme}] map[department:sales tenant:acme] <nil>
	// guard: unauthenticated: claim "roles": its roles have no tenant, as claim "org_id" is missing
}

func ExampleVerifier_Ready() {
	idp := newIssuer("https://id.example.com/")
	cfg := idp.config()
	cfg.Issuer = "https://id.example.com" // the last slash is missing

	fmt.Println(must(jwtauth.New(cfg)).Ready(context.Background()))
	// Output:
	// guard: unavailable: fetching signing keys: "https://id.example.com/.well-known/openid-configuration" describes the issuer "https://id.example.com/", but Config.Issuer is "https://id.example.com"; they must be equal
}

func ExampleSplit() {
	idp := newIssuer("https://id.example.com")
	cfg := idp.config()
	cfg.Claims = jwtauth.Claims{
		GlobalRoles: []jwtauth.Claim{{"roles"}, {"group"}},
		Split:       []jwtauth.Split{{Claim: jwtauth.Claim{"roles"}, At: ","}},
	}

	token := idp.token(object{"roles": "editor,suspended", "group": "Domain Admins"})
	subject, _ := must(jwtauth.New(cfg)).Verify(context.Background(), token)
	for _, role := range subject.Roles {
		fmt.Println(role.Name)
	}
	// Output:
	// editor
	// suspended
	// Domain Admins
}

func ExampleRequirement() {
	idp := newIssuer("https://id.example.com")
	cfg := idp.config()
	cfg.Require = []jwtauth.Requirement{
		jwtauth.Claim{"email_verified"}.OneOf("true"),
		jwtauth.Claim{"sid"}.Present(),
	}

	token := idp.token(object{"email_verified": false, "sid": "s1"})
	_, err := must(jwtauth.New(cfg)).Verify(context.Background(), token)
	fmt.Println(err)
	// Output: guard: unauthenticated: claim "email_verified" is not one of ["true"]
}

func ExampleClaims_custom() {
	idp := newIssuer("https://id.example.com")
	cfg := idp.config()
	cfg.Claims.Custom = func(_ context.Context, claims map[string]any, subject *authz.Subject) error {
		if claims["staff"] == true {
			subject.Roles = append(subject.Roles, authz.Role{Name: "support"})
		}
		return nil
	}

	subject, _ := must(jwtauth.New(cfg)).Verify(context.Background(), idp.token(object{"staff": true}))
	fmt.Println(subject.ID, subject.Roles[0].Name)
	// Output: ana support
}

func ExampleVerifier_Cookie() {
	idp := newIssuer("https://id.example.com")
	subjectOf := must(jwtauth.New(idp.config())).Cookie("__Host-session") // for guard.Config.Subject

	request := httptest.NewRequest(http.MethodGet, "/invoices", nil)
	request.AddCookie(&http.Cookie{Name: "__Host-session", Value: idp.token(nil)})
	subject, err := subjectOf(context.Background(), guardtest.NewCall(request))
	fmt.Println(subject.ID, err)
	// Output: ana <nil>
}

func ExampleDelegation() {
	idp := newIssuer("https://id.example.com")
	cfg := idp.config()
	cfg.Claims = jwtauth.Claims{
		Tenant:     jwtauth.Claim{"org_id"},
		Delegation: &jwtauth.Delegation{},
	}

	token := idp.token(object{"org_id": "acme", "scope": "issues.read openid", "act": object{"sub": "agent-9"}})
	subject, _ := must(jwtauth.New(cfg)).Verify(context.Background(), token)
	fmt.Println(subject.Delegation.Scopes, subject.Delegation.Tenant, subject.Delegation.Actor)
	// Output: [issues.read openid] acme agent-9
}

func ExampleClaims_resourceRoles() {
	idp := newIssuer("https://id.example.com")
	cfg := idp.config()
	cfg.Claims = jwtauth.Claims{
		Tenant:        jwtauth.Claim{"org_id"},
		ResourceRoles: []jwtauth.Claim{{"grants"}},
	}

	grant := object{"role": "maintainer", "resource": object{"type": "project", "id": 7}}
	subject, _ := must(jwtauth.New(cfg)).Verify(context.Background(), idp.token(object{"org_id": "acme", "grants": []object{grant}}))
	for role := range subject.ResourceRoles.All() {
		fmt.Println(role.Name, "on", role.Resource, "in", role.Tenant)
	}
	// Output: maintainer on project 7 in acme
}

func ExampleConfig_tokenCache() {
	idp := newIssuer("https://id.example.com")
	now := time.Now()
	cfg := idp.config()
	cfg.Clock = func() time.Time { return now }
	cfg.TokenCacheBytes = 128 << 20 // the default is 32 MiB
	auth := must(jwtauth.New(cfg))

	token := idp.token(object{"exp": now.Add(time.Minute).Unix()})
	for range 3 {
		_, err := auth.Verify(context.Background(), token)
		fmt.Println(err)
		now = now.Add(40 * time.Second)
	}
	// Output:
	// <nil>
	// <nil>
	// guard: unauthenticated: token has invalid claims: token is expired
}
