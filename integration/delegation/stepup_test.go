package delegation

import (
	"context"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
)

// signIn gives rules the token's acr and auth_time, once the resource is loaded.
//
// A rule on subject.acr would refuse before the issue is loaded, when nobody can tell yet
// whether a new sign-in would help. So the rule reads a related object.
//
// In the rule, use the acr that your issuer writes for a second factor. A time in the future
// is not "within" any duration. So if the issuer's clock is ahead, a new sign-in is refused
// until your clock catches up, whatever jwtauth's Leeway is.
var signIn = guard.Related("signIn", func(ctx context.Context, _ guard.Call, _ authz.Resource) (any, error) {
	subject, _ := guard.SubjectFrom(ctx)
	attrs, _ := subject.Attrs.(authz.Attrs)
	return authz.Attrs{"acr": attrs["acr"], "time": attrs["auth_time"]}, nil
})

// stepUp asks for a new sign-in, if the request would be allowed after one.
func stepUp(engine *authz.Engine) func(context.Context, guard.Call, *guard.Response) {
	return func(ctx context.Context, _ guard.Call, response *guard.Response) {
		if response.Refusal.Decision.Rule() != "second-factor" {
			return
		}
		request := response.Refusal.Request
		request.Related = authz.Attrs{"signIn": authz.Attrs{"acr": "mfa", "time": engine.Now()}}
		if len(engine.Permitted(ctx, request, request.Action)) > 0 {
			response.StepUp(5*time.Minute, "mfa")
		}
	}
}

func TestStepUp(t *testing.T) {
	engine, cfg := newEngine(), issuerConfig()
	cfg.Claims.Delegation = &jwtauth.Delegation{}
	cfg.Claims.Attrs = map[string]jwtauth.Claim{"acr": {"acr"}, "auth_time": {"auth_time"}}
	auth := must(jwtauth.New(cfg))
	config := guard.Config{
		Engine:  engine,
		Subject: directory.ForGuardKeeping(people, auth.Subject, "acr", "auth_time"),
		Respond: stepUp(engine),
	}

	signedIn := func(user, scope, acr string, ago time.Duration) map[string]string {
		return bearer(newToken(user, scope, jwt.MapClaims{"acr": acr, "auth_time": now.Add(-ago).Unix()}))
	}
	again := answer{401, `Bearer error="insufficient_user_authentication", acr_values="mfa", max_age="300"`}
	onEveryStack(t, config, func(t *testing.T, c client) {
		c.expect(t, signedIn("olga", "issues.write", "mfa", 5*time.Minute), "approve 1", allowed)
		c.expect(t, signedIn("olga", "issues.write", "mfa", 5*time.Minute+time.Second), "approve 1", again)
		c.expect(t, signedIn("olga", "issues.write", "mfa", -time.Hour), "approve 1", again)
		c.expect(t, signedIn("olga", "issues.write", "password", 0), "approve 1", again)
		c.expect(t, bearer(newToken("olga", "issues.write", nil)), "approve 1", again)

		// A new sign-in would not help any of these.
		stale := signedIn("olga", "issues.write", "mfa", time.Hour)
		c.expect(t, stale, "close 1", allowed)
		c.expect(t, stale, "approve 2", forbidden) // her own issue
		c.expect(t, stale, "approve 9", notFound)
		c.expect(t, signedIn("vic", "issues.write", "mfa", time.Hour), "approve 1", forbidden)
		c.expect(t, signedIn("olga", "issues.read", "mfa", time.Hour), "approve 1", lacks("issues.write"))
	})
}
