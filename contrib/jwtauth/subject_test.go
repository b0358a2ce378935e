package jwtauth_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

func TestCustomSeesOnlyTokensThatPassedEveryCheck(t *testing.T) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.Require = []jwtauth.Requirement{jwtauth.Claim{"sub"}.OneOf("ana")}
	cfg.Claims.Custom = func(_ context.Context, claims map[string]any, _ *authz.Subject) error {
		t.Errorf("it was given %v", claims)
		return nil
	}
	auth := must(jwtauth.New(cfg))
	for _, token := range []string{
		idp.tokenByOtherKey("ec"), idp.tokenOfType("logout+jwt"),
		idp.token(object{"exp": 1}), idp.token(object{"aud": "web"}), idp.token(object{"sub": "bob"}),
	} {
		expect(t, auth, token, guard.ErrUnauthenticated, "")
	}
}

func TestCustomChoosesItsRefusal(t *testing.T) {
	for _, tc := range []struct{ returned, want error }{
		{errors.New("odd shape"), guard.ErrUnauthenticated},
		{fmt.Errorf("%w: not a customer", guard.ErrForbidden), guard.ErrForbidden},
		{guard.ErrUnavailable, guard.ErrUnavailable},
		{context.DeadlineExceeded, guard.ErrUnavailable},
	} {
		idp := newIssuer("https://id.test")
		cfg := idp.config()
		cfg.Claims.Custom = func(context.Context, map[string]any, *authz.Subject) error { return tc.returned }
		expect(t, must(jwtauth.New(cfg)), idp.token(nil), tc.want, tc.returned.Error())
	}
}

func TestCustomMustLeaveAnID(t *testing.T) {
	idp := newIssuer("https://id.test")
	cfg := idp.config()
	cfg.Claims.Custom = func(_ context.Context, claims map[string]any, subject *authz.Subject) error {
		subject.ID, _ = claims["cid"].(string)
		return nil
	}
	expectEach(t, idp, cfg, map[string]string{`{"sub":null,"cid":"job"}`: "", `{}`: "missing", `{"cid":" "}`: "missing"})
}

func TestCustomStaysInTheTenantThatIssuedTheToken(t *testing.T) {
	idp := newIssuer("https://id.test/acme")
	cfg := idp.config()
	cfg.Issuer, cfg.JWKSURL = "https://id.test/{tenantid}", "https://id.test/keys"
	cfg.Claims.Tenant = jwtauth.Claim{"tid"}
	cfg.Claims.Custom = func(_ context.Context, claims map[string]any, subject *authz.Subject) error {
		tenant, _ := claims["admin_of"].(string)
		subject.Roles = rolesIn(tenant, "admin")
		subject.Attrs = authz.Attrs{"tenant": claims["home"]}
		return nil
	}
	expectEach(t, idp, cfg, map[string]string{
		`{"tid":"acme","home":"acme","admin_of":"acme"}`:   "",
		`{"tid":"acme","home":"acme","admin_of":"globex"}`: "outside the tenant",
		`{"tid":"acme","home":"acme"}`:                     "outside the tenant",
		`{"tid":"acme","home":"globex","admin_of":"acme"}`: "changed the tenant",
	})
}
