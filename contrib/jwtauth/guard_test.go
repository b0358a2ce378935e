package jwtauth_test

import (
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

// authorization is a request that has only that header.
type authorization []string

func (authorization) Describe(*guard.Description)           {}
func (authorization) Param(string) (guard.PathValue, error) { return guard.PathValue{}, nil }
func (authorization) RawQuery() string                      { return "" }
func (authorization) Native() any                           { return nil }

func (a authorization) Header(name string) []string {
	if http.CanonicalHeaderKey(name) == "Authorization" {
		return a
	}
	return nil
}

func TestInAGuard(t *testing.T) {
	engine := must(authz.New(authz.Rules(authz.Allow("read").To("clerk"))))
	idp, auth := everyKindOfClaim()
	clerk := idp.token(object{"org": "acme", "roles": "clerk"})
	down, authWhileDown := everyKindOfClaim()
	down.answerWith(outage)

	for name, tc := range map[string]struct {
		auth      *jwtauth.Verifier
		header    authorization
		code      guard.Code
		challenge string
	}{
		"a good token":          {auth, authorization{"Bearer " + clerk}, "", ""},
		"another spelling":      {auth, authorization{"bearer  " + clerk}, "", ""},
		"no header":             {auth, nil, guard.CodeUnauthenticated, "Bearer"},
		"another scheme":        {auth, authorization{"Basic " + clerk}, guard.CodeUnauthenticated, "Bearer"},
		"a bad token":           {auth, authorization{"Bearer x" + clerk}, guard.CodeUnauthenticated, `Bearer error="invalid_token"`},
		"two headers":           {auth, authorization{"Bearer " + clerk, "Bearer " + idp.token(nil)}, guard.CodeBadRequest, ""},
		"no tenant":             {auth, authorization{"Bearer " + idp.token(nil)}, guard.CodeTenantRequired, ""},
		"a role elsewhere":      {auth, authorization{"Bearer " + idp.token(object{"org": "globex", "orgs": object{"acme": "clerk"}})}, guard.CodeForbidden, ""},
		"no key server":         {authWhileDown, authorization{"Bearer " + clerk}, guard.CodeUnavailable, ""},
		"Claims.Tenant not set": {must(jwtauth.New(idp.config())), authorization{"Bearer " + clerk}, guard.CodeInternal, ""},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := guard.Config{Engine: engine, Subject: tc.auth.Subject, Tenant: tc.auth.Tenant, Logger: slog.New(slog.DiscardHandler)}
			ctx, refused := guard.NewPipeline(cfg).RequireAny([]string{"read"}, "invoice").Check(t.Context(), new(guard.Pass), tc.header)
			if refused == nil {
				if grant, _ := guard.From(ctx); tc.code != "" || grant.Subject.ID != "ana" || grant.Tenant != "acme" {
					t.Errorf("granted to %q in %q, want the refusal %q", grant.Subject.ID, grant.Tenant, tc.code)
				}
			} else if challenge := refused.Header.Get("WWW-Authenticate"); refused.Refusal.Code != tc.code || challenge != tc.challenge {
				t.Errorf("got %s with challenge %q (%v), want %s with %q", refused.Refusal.Code, challenge, refused.Refusal.Err, tc.code, tc.challenge)
			}
		})
	}
}

func TestCookie(t *testing.T) {
	idp, auth := everyKindOfClaim()
	ana, bob := idp.token(nil), idp.token(object{"sub": "bob"})
	for name, tc := range map[string]struct {
		header string
		want   error
	}{
		"alone":                  {"session=" + ana, nil},
		"among malformed others": {`prefs={"a": "é"}; flag; session=` + ana + "; theme=dark", nil},
		"in quotes":              {`session="` + ana + `"`, nil},
		"twice":                  {"session=" + ana + "; session=" + ana, nil},
		"with a planted twin":    {"session=" + bob + "; session=" + ana, guard.ErrBadRequest},
		"under another name":     {"Session=" + ana + "; my_session=" + ana, guard.ErrUnauthenticated},
		"emptied by a sign-out":  {"session=", guard.ErrUnauthenticated},
		"not there":              {"", guard.ErrUnauthenticated},
	} {
		request := httptest.NewRequest(http.MethodGet, "/", nil)
		request.Header.Set("Cookie", tc.header)
		request.Header.Set("Authorization", "Bearer "+bob)
		subject, err := auth.Cookie("session")(t.Context(), guardtest.NewCall(request))
		if !errors.Is(err, tc.want) || (subject.ID == "ana") != (tc.want == nil) {
			t.Errorf("%s: got the subject %q and %v, want %v", name, subject.ID, err, tc.want)
		}
	}
}

func TestCookieNeedsAName(t *testing.T) {
	_, auth := everyKindOfClaim()
	defer func() {
		if recover() == nil {
			t.Error("no panic")
		}
	}()
	auth.Cookie("")
}
