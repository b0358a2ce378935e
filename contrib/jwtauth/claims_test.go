package jwtauth_test

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

func expectSubject(t *testing.T, auth *jwtauth.Verifier, token string, want authz.Subject) {
	t.Helper()
	got, err := auth.Verify(t.Context(), token)
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got  %#v, %v\nwant %#v", got, err, want)
	}
}

func everyKindOfClaim() (*issuer, *jwtauth.Verifier) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.Claims = jwtauth.Claims{
		Tenant:        jwtauth.Claim{"org"},
		Roles:         []jwtauth.Claim{{"roles"}},
		RolesByTenant: []jwtauth.Claim{{"orgs"}},
		GlobalRoles:   []jwtauth.Claim{{"a.b/c", "staff"}},
		Attrs:         map[string]jwtauth.Claim{"limit": {"limit"}, "scopes": {"scope"}},
	}
	return idp, must(jwtauth.New(cfg))
}

func TestClaimShapes(t *testing.T) {
	idp, auth := everyKindOfClaim()
	inAcme, clerk := authz.Attrs{"tenant": "acme"}, []authz.Role{{Name: "clerk", Tenant: "acme"}}
	for body, want := range map[string]authz.Subject{
		`{}`:                                    {Attrs: authz.Attrs{}},
		`{"roles":[]}`:                          {Attrs: authz.Attrs{}},
		`{"org":"acme","roles":["clerk"]}`:      {Roles: clerk, Attrs: inAcme},
		`{"org":["acme"],"roles":"clerk"}`:      {Roles: clerk, Attrs: inAcme},
		`{"org":{"acme":{}},"roles":["clerk"]}`: {Roles: clerk, Attrs: inAcme},
		`{"org":9007199254740993,"roles":"a b"}`: {
			Roles: []authz.Role{{Name: "a b", Tenant: "9007199254740993"}}, Attrs: authz.Attrs{"tenant": "9007199254740993"},
		},
		`{"orgs":[{"role":"clerk","tenant":"acme"}]}`: {Roles: clerk, Attrs: authz.Attrs{}},
		`{"orgs":{"b":["x","y"],"a":"z"}}`: {
			Roles: []authz.Role{{Name: "z", Tenant: "a"}, {Name: "x", Tenant: "b"}, {Name: "y", Tenant: "b"}}, Attrs: authz.Attrs{},
		},
		`{"a.b/c":{"staff":["support"]}}`:                           {Roles: []authz.Role{{Name: "support"}}, Attrs: authz.Attrs{}},
		`{"a":{"b/c":{"staff":["root"]}},"a.b/c.staff":["root"]}`:   {Attrs: authz.Attrs{}},
		`{"limit":9007199254740993,"scope":"read write","other":1}`: {Attrs: authz.Attrs{"limit": json.Number("9007199254740993"), "scopes": []string{"read", "write"}}},
	} {
		t.Run(body, func(t *testing.T) {
			want.ID = "ana"
			expectSubject(t, auth, idp.token(parse(body)), want)
		})
	}
}

func TestNoRoleBecomesGlobalOrVanishesByAccident(t *testing.T) {
	idp, auth := everyKindOfClaim()
	for body, text := range map[string]string{
		`{"roles":["admin"]}`:                            `claim "org" is missing`,
		`{"org":"","roles":["admin"]}`:                   "blank",
		`{"org":" \t","roles":["admin"]}`:                "blank",
		`{"org":false,"roles":["admin"]}`:                `claim "org"`,
		`{"org":1.5,"roles":["admin"]}`:                  `claim "org"`,
		`{"org":[],"roles":["admin"]}`:                   "one tenant, not 0",
		`{"org":["a","b"],"roles":["admin"]}`:            "one tenant, not 2",
		`{"org":{"a":{},"b":{}},"roles":["admin"]}`:      "one tenant, not 2",
		`{"org":{"id":"acme"},"roles":["admin"]}`:        `the field "id"`,
		`{"org":"acme","roles":["admin",null]}`:          "role 2",
		`{"org":"acme","roles":{"suspended":true}}`:      `claim "roles"`,
		`{"orgs":{"":["admin"]}}`:                        "tenant",
		`{"orgs":{"acme":null}}`:                         "role 1",
		`{"orgs":["admin"]}`:                             "tenant",
		`{"orgs":"admin"}`:                               "an object or a list",
		`{"orgs":[{"role":"admin"}]}`:                    "tenant",
		`{"orgs":[{"role":"admin","tenant":""}]}`:        "tenant",
		`{"orgs":[{"role":"admin","tenant":null}]}`:      "tenant",
		`{"orgs":[{"role":"admin","tenant_id":"acme"}]}`: "tenant",
		`{"a.b/c":["staff"]}`:                            "not an object",
	} {
		t.Run(body, func(t *testing.T) { expect(t, auth, idp.token(parse(body)), guard.ErrUnauthenticated, text) })
	}
}

func TestARoleOnOneResourceIsNotHeldAcrossItsTenant(t *testing.T) {
	idp, auth := everyKindOfClaim()
	onProject := `{"orgs":[{"role":"admin","tenant":"acme","resource":{"type":"project","id":"7"}}]}`
	expect(t, auth, idp.token(parse(onProject)), guard.ErrUnauthenticated, `"resource"`)
	expect(t, auth, idp.token(parse(`{"orgs":[{"role":"admin","tenant":"acme","resource":null}]}`)), nil, "")
}

func FuzzOnlyGlobalRolesGivesGlobalRoles(f *testing.F) {
	f.Add(`{"org":"acme","roles":["a"],"orgs":{"b":["c"]}}`)
	f.Add(`{"org":[" "],"roles":"a","orgs":[{"role":"a","tenant":0}]}`)
	idp, auth := everyKindOfClaim()
	f.Fuzz(func(t *testing.T, body string) {
		var claims object
		if json.Unmarshal([]byte(body), &claims) != nil {
			return
		}
		delete(claims, "a.b/c")
		subject, _ := auth.Verify(t.Context(), idp.token(claims))
		for _, role := range subject.Roles {
			if role.Tenant == "" {
				t.Fatalf("%q became a global role", role.Name)
			}
		}
	})
}
