package jwtauth_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

const onProject = `"resource":{"type":"project","id":"7"}`

func resourceRolesVerifier() (*issuer, *jwtauth.Verifier) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.Claims = jwtauth.Claims{
		Tenant:              jwtauth.Claim{"org"},
		ResourceRoles:       []jwtauth.Claim{{"grants"}},
		GlobalResourceRoles: []jwtauth.Claim{{"global"}},
		Split:               []jwtauth.Split{{Claim: jwtauth.Claim{"grants"}, At: ","}},
	}
	return idp, must(jwtauth.New(cfg))
}

func TestRolesOnResources(t *testing.T) {
	idp, auth := resourceRolesVerifier()
	for body, want := range map[string]string{
		`{"grants":[]}`: "",
		`{"org":"acme","grants":[{"role":"a",` + onProject + `}]}`:                                             "a/acme/project 7;",
		`{"org":"acme","grants":[{"role":["a","b,c"],"tenant":"globex",` + onProject + `}]}`:                   "a/globex/project 7;b/globex/project 7;c/globex/project 7;",
		`{"grants":[{"role":"a","tenant":1,"resource":{"type":"project","id":9007199254740993}}]}`:             "a/1/project 9007199254740993;",
		`{"org":"acme","global":[{"role":"a",` + onProject + `},{"role":"b","tenant":"x",` + onProject + `}]}`: "a//project 7;b/x/project 7;",
	} {
		subject := must(auth.Verify(t.Context(), idp.tokenWith(body)))
		var got strings.Builder
		for role := range subject.ResourceRoles.All() {
			fmt.Fprintf(&got, "%s/%s/%v;", role.Name, role.Tenant, role.Resource)
		}
		if got.String() != want || len(subject.Roles) > 0 {
			t.Errorf("%s: got %q and the roles %v, want %q", body, got.String(), subject.Roles, want)
		}
	}
}

func TestAMalformedRoleOnAResourceRefusesTheToken(t *testing.T) {
	idp, auth := resourceRolesVerifier()
	for entry, want := range map[string]string{
		`null`:                                "entry 2: want an object",
		`"a"`:                                 "want an object",
		`{"role":"a"}`:                        "its resource",
		`{"role":"a","resource":null}`:        "its resource",
		`{"role":"a","resource":"project:7"}`: "its resource",
		`{"role":"a","resource":{"type":"project"}}`:       "its id",
		`{"role":"a","resource":{"id":"7"}}`:               "its type",
		`{"role":"a","resource":{"type":"p","id":7.5}}`:    "its id",
		`{"role":"a","resource":{"type":"*","id":"7"}}`:    "is a pattern",
		`{"role":"a","resource":{"type":"p","ids":["7"]}}`: `"ids"`,
		`{` + onProject + `}`:                              "not blank",
		`{"role":"a","tenant":null,` + onProject + `}`:     "its tenant",
		`{"role":"a","tenant":"",` + onProject + `}`:       "its tenant",
		`{"role":"a","Tenant":"x",` + onProject + `}`:      `"Tenant"`,
	} {
		for _, claim := range []string{"grants", "global"} {
			body := fmt.Sprintf(`{"org":"acme",%q:[{"role":"a",%s},%s]}`, claim, onProject, entry)
			expect(t, auth, idp.tokenWith(body), guard.ErrUnauthenticated, want)
		}
	}
	expect(t, auth, idp.tokenWith(`{"grants":{"role":"a",`+onProject+`}}`), guard.ErrUnauthenticated, "want a list")
	expect(t, auth, idp.tokenWith(`{"grants":[{"role":"a",`+onProject+`}]}`), guard.ErrUnauthenticated, "has no tenant")
}

func TestRolesOnResourcesStayInTheTenantThatIssuedTheToken(t *testing.T) {
	idp := newIssuer("https://id.test/acme")
	cfg := idp.config()
	cfg.Issuer, cfg.JWKSURL = "https://id.test/{tenantid}", "https://id.test/keys"
	cfg.Claims = jwtauth.Claims{Tenant: jwtauth.Claim{"tid"}, ResourceRoles: []jwtauth.Claim{{"grants"}}}
	expectEach(t, idp, cfg, map[string]string{
		`{"tid":"acme","grants":[{"role":"a",` + onProject + `}]}`:                   "",
		`{"tid":"acme","grants":[{"role":"a","tenant":"globex",` + onProject + `}]}`: "outside the tenant",
	})

	cfg.Claims.Custom = func(_ context.Context, _ map[string]any, subject *authz.Subject) (err error) {
		subject.ResourceRoles, err = authz.NewResourceRoles(authz.ResourceRole{Name: "a", Resource: authz.ResourceRef{Type: "project", ID: "7"}})
		return err
	}
	expectEach(t, idp, cfg, map[string]string{`{"tid":"acme"}`: "outside the tenant"})

	cfg.Claims.GlobalResourceRoles = cfg.Claims.ResourceRoles
	if _, err := jwtauth.New(cfg); err == nil {
		t.Error("an issuer with {tenantid} was accepted with GlobalResourceRoles")
	}
}
