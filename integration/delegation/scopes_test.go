package delegation

import (
	"log"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
)

// oauthConfig takes the caller and its limits from a token, and its roles from a directory.
func oauthConfig(engine *authz.Engine) guard.Config {
	cfg := issuerConfig()
	cfg.Claims = jwtauth.Claims{
		Tenant:     jwtauth.Claim{"org_id"},
		Delegation: &jwtauth.Delegation{},
	}
	auth, err := jwtauth.New(cfg)
	if err != nil {
		log.Fatal(err)
	}
	config := guard.Config{
		Engine:  engine,
		Subject: directory.ForGuardKeeping(people, auth.Subject, "tenant"),
		Tenant:  auth.Tenant,
	}
	return config
}

func TestAnOwnersReadOnlyTokenReadsAndCannotDelete(t *testing.T) {
	onEveryStack(t, oauthConfig(newEngine()), func(t *testing.T, c client) {
		readOnly := bearer(newToken("olga", "openid issues.read", nil))
		c.expect(t, readOnly, "read 1", allowed)
		c.expect(t, readOnly, "delete 1", lacks("issues.write"))
		c.expect(t, bearer(newToken("olga", "issues.write", nil)), "delete 1", allowed)

		// A token with no scope has no rights, and a scope gives no right that its subject lacks.
		c.expect(t, bearer(newToken("olga", "", nil)), "read 1", lacks("issues.read"))
		c.expect(t, bearer(newToken("olga", "* issue:delete", nil)), "delete 1", lacks("issues.write"))
		c.expect(t, bearer(newToken("vic", "issues.write", nil)), "delete 1", forbidden)
		c.expect(t, bearer(newToken("vic", "issues.read", nil)), "delete 1", forbidden)
	})
}

func TestATokenStaysInItsTenant(t *testing.T) {
	cfg := issuerConfig()
	cfg.Claims = jwtauth.Claims{Tenant: jwtauth.Claim{"org_id"}, Delegation: &jwtauth.Delegation{}}
	// The guard names no tenant, and olga is an owner in both.
	config := guard.Config{Engine: newEngine(), Subject: directory.ForGuard(people, must(jwtauth.New(cfg)).Subject)}
	onEveryStack(t, config, func(t *testing.T, c client) {
		c.expect(t, bearer(newToken("olga", "issues.read", nil)), "read 3", notFound)
		c.expect(t, bearer(newToken("olga", "issues.read", jwt.MapClaims{"org_id": "globex"})), "read 3", allowed)
	})
}
