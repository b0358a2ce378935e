package jwtauth_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

// tokenWith signs a valid token with more claims. Unlike token, it keeps those that are null.
func (i *issuer) tokenWith(body string) string {
	changes := parse(body)
	for name, value := range changes {
		if value == nil {
			changes[name] = json.RawMessage("null")
		}
	}
	return i.token(changes)
}

// expectLimits wants each body to give a delegation, as JSON, or else an error with a text.
func expectLimits(t *testing.T, claims jwtauth.Claims, cases map[string]string) {
	t.Helper()
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.Claims = claims
	auth := must(jwtauth.New(cfg))
	for body, want := range cases {
		t.Run(body, func(t *testing.T) {
			if !json.Valid([]byte(want)) {
				expect(t, auth, idp.tokenWith(body), guard.ErrUnauthenticated, want)
				return
			}
			got := must(json.Marshal(must(auth.Verify(t.Context(), idp.tokenWith(body))).Delegation))
			if string(got) != want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
}

func TestScopes(t *testing.T) {
	for anyIfAbsent, ifAbsent := range map[bool]string{false: `{"scopes":[]}`, true: `{}`} {
		expectLimits(t, jwtauth.Claims{Delegation: &jwtauth.Delegation{AnyScopeIfAbsent: anyIfAbsent}}, map[string]string{
			`{}`:                              ifAbsent,
			`{"scope":"a  b"}`:                `{"scopes":["a","b"]}`,
			`{"scp":"a b"}`:                   `{"scopes":["a","b"]}`,
			`{"scp":["a","b c"]}`:             `{"scopes":["a","b","c"]}`,
			`{"scope":"a b","scp":["b","c"]}`: `{"scopes":["b"]}`,
			`{"scope":"","scp":"a"}`:          `{"scopes":[]}`,
			`{"scope":""}`:                    `{"scopes":[]}`,
			`{"scope":" "}`:                   `{"scopes":[]}`,
			`{"scp":[]}`:                      `{"scopes":[]}`,
			`{"scope":null}`:                  `claim "scope" is null`,
			`{"scope":"a","scp":null}`:        `claim "scp" is null`,
			`{"scope":false}`:                 "want scopes",
			`{"scope":7}`:                     "want scopes",
			`{"scope":{}}`:                    "want scopes",
			`{"scp":["a",null]}`:              "want scopes",
			`{"scp":[["a"]]}`:                 "want scopes",
			`{"scope":"[a, b]"}`:              "in brackets",
		})
	}
	expectLimits(t, jwtauth.Claims{}, map[string]string{`{"scope":"a","act":7}`: "null"})
}

func TestScopesInAClaimOfYourOwn(t *testing.T) {
	claim := jwtauth.Claim{"app", "may"}
	expectLimits(t, jwtauth.Claims{
		Delegation: &jwtauth.Delegation{Scopes: claim, AnyScopeIfAbsent: true},
		Split:      []jwtauth.Split{{Claim: claim, At: ","}},
	}, map[string]string{
		`{"app":{"may":"a,b c"},"scope":"d"}`: `{"scopes":["a","b","c"]}`,
		`{"app":{}}`:                          `{}`,
		`{"app":{"may":null}}`:                "is null",
		`{"app":null}`:                        "is null",
		`{"app":"a"}`:                         "not an object",
	})
}

func TestScopesThatAreKeptElsewhereAreNotAbsent(t *testing.T) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.Claims.Delegation = &jwtauth.Delegation{AnyScopeIfAbsent: true}
	expect(t, must(jwtauth.New(cfg)), idp.tokenWith(`{"_claim_names":{"scp":"src1"}}`), guard.ErrForbidden, "left it out")
}

func TestDelegatedTenantAndActor(t *testing.T) {
	claims := jwtauth.Claims{Tenant: jwtauth.Claim{"org"}, Delegation: &jwtauth.Delegation{AnyScopeIfAbsent: true}}
	expectLimits(t, claims, map[string]string{
		`{"org":"acme"}`: `{"tenant":"acme"}`,
		`{}`:             "cannot be limited",
		`{"org":null}`:   "cannot be limited",
		`{"org":" "}`:    "not blank",
		`{"org":[]}`:     "want one tenant",
	})
	claims.Delegation.AnyTenant = true
	expectLimits(t, claims, map[string]string{
		`{"org":"acme"}`:                          `{}`,
		`{"act":{"sub":"bo"}}`:                    `{"actor":"bo"}`,
		`{"act":{"sub":"bo","act":{"sub":"cy"}}}`: `{"actor":"bo"}`,
		`{"act":{"act":{"sub":"cy"}}}`:            "names the actor",
		`{"act":{"sub":""}}`:                      "names the actor",
		`{"act":"bo"}`:                            "names the actor",
		`{"act":null}`:                            "is null",
	})
}

func TestCustomMayNarrowADelegationAndCannotLoseIt(t *testing.T) {
	custom := func(_ context.Context, claims map[string]any, subject *authz.Subject) error {
		project, ok := claims["project"].(string)
		if !ok {
			*subject = authz.Subject{ID: "rebuilt"}
			return nil
		}
		subject.Delegation.AnyResource = false
		subject.Delegation.Resources = []authz.ResourceRef{{Type: "project", ID: project}}
		return nil
	}
	expectLimits(t, jwtauth.Claims{Delegation: &jwtauth.Delegation{}, Custom: custom}, map[string]string{
		`{"scope":"a"}`:               `{"scopes":["a"]}`,
		`{"scope":"a","project":"7"}`: `{"scopes":["a"],"resources":[{"type":"project","id":"7"}]}`,
	})
}

func TestEveryWayToASubjectKeepsTheLimits(t *testing.T) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.Claims.Delegation = &jwtauth.Delegation{}
	auth := must(jwtauth.New(cfg))

	token := idp.token(object{"scope": "read"})
	request := httptest.NewRequest(http.MethodGet, "/", nil)
	request.Header.Set("Authorization", "Bearer "+token)
	request.AddCookie(&http.Cookie{Name: "session", Value: token})
	for name, subjectOf := range map[string]func(context.Context, guard.Call) (authz.Subject, error){
		"Subject": auth.Subject,
		"Cookie":  auth.Cookie("session"),
	} {
		got := must(json.Marshal(must(subjectOf(t.Context(), guardtest.NewCall(request))).Delegation))
		if string(got) != `{"scopes":["read"]}` {
			t.Errorf("%s gave %s", name, got)
		}
	}
}

func TestMistakesInADelegation(t *testing.T) {
	cfg := newIssuer("https://id.test").config()
	cfg.Claims = jwtauth.Claims{Delegation: &jwtauth.Delegation{Scopes: jwtauth.Claim{}}, Attrs: map[string]jwtauth.Claim{"actor": {"azp"}}}
	_, err := jwtauth.New(cfg)
	for _, want := range []string{"empty name", `may not name "actor"`} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
