package jwtauth_test

import (
	"encoding/json"
	"testing"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

func rolesIn(tenant string, names ...string) (roles []authz.Role) {
	for _, name := range names {
		roles = append(roles, authz.Role{Name: name, Tenant: tenant})
	}
	return roles
}

func TestAListInOneString(t *testing.T) {
	for _, tc := range []struct {
		at    string
		roles any
		want  []string
	}{
		{",", "editor,suspended", []string{"editor", "suspended"}},
		{",", " editor , suspended,,", []string{"editor", "suspended"}},
		{",", []string{"editor,suspended", "Domain Admins"}, []string{"editor", "suspended", "Domain Admins"}},
		{",", "", nil},
		{", ", "editor,suspended, Domain Admins", []string{"editor", "suspended", "Domain Admins"}},
		{" ", "editor \t suspended\n", []string{"editor", "suspended"}},
		{"\n", "Domain Admins\r\nsuspended", []string{"Domain Admins", "suspended"}},
		{";", "CN=a,OU=b;suspended", []string{"CN=a,OU=b", "suspended"}},
	} {
		idp := newIssuer("https://id.test")
		cfg := idp.config()
		cfg.Claims = jwtauth.Claims{
			GlobalRoles: []jwtauth.Claim{{"roles"}},
			Split:       []jwtauth.Split{{Claim: jwtauth.Claim{"roles"}, At: tc.at}},
		}
		want := authz.Subject{ID: "ana", Roles: rolesIn("", tc.want...), Attrs: authz.Attrs{}}
		expectSubject(t, must(jwtauth.New(cfg)), idp.token(object{"roles": tc.roles}), want)
	}
}

func TestEveryKindOfClaimSplits(t *testing.T) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.Claims = jwtauth.Claims{
		Tenant:        jwtauth.Claim{"org"},
		Roles:         []jwtauth.Claim{{"app", "roles"}, {"group"}, {"scp"}},
		RolesByTenant: []jwtauth.Claim{{"orgs"}},
		GlobalRoles:   []jwtauth.Claim{{"scope"}},
		Attrs:         map[string]jwtauth.Claim{"teams": {"teams"}, "scopes": {"scope"}},
	}
	for _, claim := range []jwtauth.Claim{{"app", "roles"}, {"orgs"}, {"teams"}, {"scope"}} {
		cfg.Claims.Split = append(cfg.Claims.Split, jwtauth.Split{Claim: claim, At: ","})
	}
	auth := must(jwtauth.New(cfg))
	inAcme := authz.Attrs{"tenant": "acme"}
	for body, want := range map[string]authz.Subject{
		`{"org":"acme","app":{"roles":"a,b"}}`:      {Roles: rolesIn("acme", "a", "b"), Attrs: inAcme},
		`{"org":"acme","group":"Admins, Domain"}`:   {Roles: rolesIn("acme", "Admins, Domain"), Attrs: inAcme},
		`{"org":"acme","scp":"a b"}`:                {Roles: rolesIn("acme", "a", "b"), Attrs: inAcme},
		`{"org":"acme","scp":["a b"]}`:              {Roles: rolesIn("acme", "a", "b"), Attrs: inAcme},
		`{"orgs":{"acme":"a,b"}}`:                   {Roles: rolesIn("acme", "a", "b"), Attrs: authz.Attrs{}},
		`{"orgs":[{"tenant":"x,y","role":"a,b"}]}`:  {Roles: rolesIn("x,y", "a", "b"), Attrs: authz.Attrs{}},
		`{"scope":"a b,c"}`:                         {Roles: rolesIn("", "a", "b", "c"), Attrs: authz.Attrs{"scopes": []string{"a", "b", "c"}}},
		`{"scope":""}`:                              {Attrs: authz.Attrs{"scopes": []string{}}},
		`{"teams":"web"}`:                           {Attrs: authz.Attrs{"teams": []string{"web"}}},
		`{"teams":["web,ops",7]}`:                   {Attrs: authz.Attrs{"teams": []any{"web", "ops", json.Number("7")}}},
		`{"org":"acme","group":"[legacy] editors"}`: {Roles: rolesIn("acme", "[legacy] editors"), Attrs: inAcme},
	} {
		t.Run(body, func(t *testing.T) {
			want.ID = "ana"
			expectSubject(t, auth, idp.token(parse(body)), want)
		})
	}

	for _, list := range []string{`["editor","suspended"]`, `[ "suspended" ]`, `[editor, suspended]`} {
		for _, claims := range []object{
			{"org": "acme", "group": list}, {"org": "acme", "app": object{"roles": list}}, {"teams": list}, {"teams": []string{list}},
		} {
			expect(t, auth, idp.token(claims), guard.ErrUnauthenticated, "a list in brackets")
		}
	}
	expect(t, auth, idp.token(object{"teams": "[suspended]"}), guard.ErrUnauthenticated, "a list in brackets")
	expect(t, auth, idp.token(object{"org": "acme", "group": "[legacy]"}), nil, "")
}

func TestARequirementSeesThePartsOfASplitClaim(t *testing.T) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	roles := jwtauth.Claim{"roles"}
	cfg.Claims = jwtauth.Claims{GlobalRoles: []jwtauth.Claim{roles}, Split: []jwtauth.Split{{Claim: roles, At: ","}}}
	cfg.Require = []jwtauth.Requirement{roles.OneOf("staff")}
	expectEach(t, idp, cfg, map[string]string{`{"roles":"editor,staff"}`: "", `{"roles":"editor"}`: "not one of"})
}
