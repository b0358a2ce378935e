package jwtauth_test

import (
	"testing"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/guard"
)

// expectEach verifies a token for each body, and wants a 401 that mentions the
// text, or a subject if the text is "".
func expectEach(t *testing.T, idp *issuer, cfg jwtauth.Config, cases map[string]string) {
	t.Helper()
	auth := must(jwtauth.New(cfg))
	for body, text := range cases {
		t.Run(body, func(t *testing.T) {
			var want error
			if text != "" {
				want = guard.ErrUnauthenticated
			}
			expect(t, auth, idp.token(parse(body)), want, text)
		})
	}
}

func TestSeveralAudiences(t *testing.T) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.Audiences = []string{"api-v2"}
	expectEach(t, idp, cfg, map[string]string{
		`{"aud":"api"}`:            "",
		`{"aud":["web","api-v2"]}`: "",
		`{"aud":"web"}`:            "audience",
		`{"aud":null}`:             "aud claim is required",
	})
}

func TestAnotherClaimAsTheAudience(t *testing.T) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.Audience, cfg.Audiences, cfg.AudienceClaim = "", []string{"web", "mobile"}, jwtauth.Claim{"client_id"}
	expectEach(t, idp, cfg, map[string]string{
		`{"aud":null,"client_id":"web"}`:        "",
		`{"aud":null,"client_id":"mobile"}`:     "",
		`{"aud":["web"],"client_id":"web"}`:     "",
		`{"aud":[],"client_id":"web"}`:          "",
		`{"aud":[],"client_id":"other"}`:        "wrong audience",
		`{"aud":null,"client_id":"other"}`:      "wrong audience",
		`{"aud":null,"client_id":"other web"}`:  "wrong audience",
		`{"aud":null,"client_id":""}`:           "wrong audience",
		`{"aud":null,"client_id":{"web":true}}`: "wrong audience",
		`{"aud":"web"}`:                         `claim "client_id" is missing`,
		`{"aud":"billing","client_id":"web"}`:   "another audience",
	})
}

func TestRequirements(t *testing.T) {
	for name, tc := range map[string]struct {
		requirement jwtauth.Requirement
		cases       map[string]string
	}{
		"text": {jwtauth.Claim{"a", "b"}.OneOf("mfa", "7"), map[string]string{
			`{"a":{"b":"mfa"}}`: "", `{"a":{"b":["pwd","mfa"]}}`: "", `{"a":{"b":7}}`: "",
			`{"a":{"b":"MFA"}}`: "not one of", `{"a":{"b":"pwd mfa"}}`: "not one of", `{"a":{"b":[]}}`: "not one of",
			`{"a":{"b":null}}`: "missing", `{"b":"mfa"}`: "missing", `{"a":"mfa"}`: "not an object",
		}},
		"false is not absent": {jwtauth.Claim{"guest"}.OneOf("false"), map[string]string{
			`{"guest":false}`: "", `{"guest":true}`: "not one of", `{}`: "missing",
		}},
		"a scope": {jwtauth.Claim{"scope"}.OneOf("api"), map[string]string{
			`{"scope":"openid api"}`: "", `{"scope":"openid api2"}`: "not one of",
		}},
		"present": {jwtauth.Claim{"sid"}.Present(), map[string]string{
			`{"sid":"s1"}`: "", `{"sid":null}`: `claim "sid" is missing`,
		}},
	} {
		t.Run(name, func(t *testing.T) {
			idp := newIssuer("https://id.test")
			cfg := idp.config()
			cfg.Require = []jwtauth.Requirement{jwtauth.Claim{"sub"}.Present(), tc.requirement}
			expectEach(t, idp, cfg, tc.cases)
		})
	}
}
