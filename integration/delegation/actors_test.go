package delegation

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/audit"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
)

type subjectFunc = func(context.Context, guard.Call) (authz.Subject, error)

// orCustomer lets a caller act as the user that X-Act-As names, in the tenant of X-Tenant-ID.
func orCustomer(engine *authz.Engine, authenticate subjectFunc) subjectFunc {
	findCustomer := directory.ForGuard(people, guard.Header("X-Act-As"))
	return func(ctx context.Context, call guard.Call) (authz.Subject, error) {
		caller, err := authenticate(ctx, call)
		if err != nil {
			return authz.Subject{}, err
		}
		customerID, err := call.Header("X-Act-As")
		if err != nil || customerID == "" {
			return caller, err
		}
		tenant, err := call.Header("X-Tenant-ID")
		if err != nil {
			return authz.Subject{}, err
		}
		user := authz.Resource{Type: "user", ID: customerID}
		err = engine.Enforce(ctx, authz.Request{Subject: caller, Tenant: tenant, Action: "user:impersonate", Resource: user})
		if err != nil {
			return authz.Subject{}, err
		}
		customer, err := findCustomer(ctx, call)
		customer.Delegation = &authz.Delegation{Actor: caller.ID, Tenant: tenant, AnyScope: true, AnyResource: true}
		return customer, err
	}
}

func actingAs(token, customer, tenant string) map[string]string {
	return map[string]string{"Authorization": "Bearer " + token, "X-Act-As": customer, "X-Tenant-ID": tenant}
}

func TestImpersonation(t *testing.T) {
	engine := newEngine()
	config := guard.Config{Engine: engine, Subject: orCustomer(engine, oauthConfig(engine).Subject), Tenant: guard.Header("X-Tenant-ID")}
	staff := newToken("sam", "support", nil)
	onEveryStack(t, config, func(t *testing.T, c client) {
		c.expect(t, actingAs(staff, "olga", "acme"), "close 1", allowed)
		c.expect(t, actingAs(staff, "olga", "acme"), "delete 1", forbidden)
		c.expect(t, actingAs(staff, "vic", "acme"), "close 1", forbidden)
		c.expect(t, actingAs(staff, "", "acme"), "read 1", forbidden)
	})

	c := startMux(t, config)
	c.expect(t, actingAs(staff, "olga", "globex"), "read 3", forbidden)
	c.expect(t, actingAs(staff, "olga", ""), "read 1", forbidden)
	c.expect(t, actingAs(staff, "nobody", "acme"), "read 1", forbidden)
	c.expect(t, actingAs(newToken("vic", "support", nil), "olga", "acme"), "read 1", forbidden)
	c.expect(t, actingAs(newToken("sam", "issues.read", nil), "olga", "acme"), "read 1", forbidden)
	c.expect(t, actingAs(newToken("sam", "support", byAgent), "olga", "acme"), "read 1", forbidden)

	var file auditFile
	log := audit.ToWriter(&file, audit.Options{})
	engine.OnDecision(log.Decision)
	c.expect(t, actingAs(staff, "olga", "acme"), "close 1", allowed)
	noError(t, log.Close())
	file.expect(t, "allow sam  user:impersonate", "allow olga sam issue:close")
}

var byAgent = jwt.MapClaims{"act": map[string]any{"sub": "agent-9", "act": map[string]any{"sub": "gateway"}}}

func TestAnAgentActsForAUser(t *testing.T) {
	var file auditFile
	log := audit.ToWriter(&file, audit.Options{})
	engine := newEngine()
	engine.OnDecision(log.Decision)
	config := oauthConfig(engine)
	config.OnRefusal = log.Refusal

	agent := bearer(newToken("olga", "issues.write", byAgent))
	var tools []string
	for tool, err := range dialMCP(t, serveMCP(t, config), agent).Tools(t.Context(), nil) {
		tools = append(tools, must(tool, err).Name)
	}
	if !slices.Equal(tools, []string{"approve", "close", "read"}) {
		t.Errorf("the agent sees the tools %q", tools)
	}
	c := startMCP(t, config)
	c.expect(t, agent, "close 1", allowed)
	c.expect(t, agent, "delete 1", forbidden)
	noError(t, log.Close())
	file.expect(t, "allow olga agent-9 issue:close", "deny olga agent-9 issue:delete")
}

// clientIsActor is a Claims.Custom for a service that only agents call.
func clientIsActor(_ context.Context, claims map[string]any, subject *authz.Subject) error {
	client, _ := claims["client_id"].(string)
	if client == "" {
		return errors.New("the token names no client")
	}
	subject.Delegation.Actor = cmp.Or(subject.Delegation.Actor, client)
	return nil
}

func TestAnOAuthClientAsTheActor(t *testing.T) {
	cfg := issuerConfig()
	cfg.Claims = jwtauth.Claims{Delegation: &jwtauth.Delegation{}, Custom: clientIsActor}
	c := startMux(t, guard.Config{Engine: newEngine(), Subject: directory.ForGuard(people, must(jwtauth.New(cfg)).Subject)})
	agent := bearer(newToken("olga", "issues.write", jwt.MapClaims{"client_id": "assistant"}))
	c.expect(t, agent, "close 1", allowed)
	c.expect(t, agent, "delete 1", forbidden)
	c.expect(t, bearer(newToken("olga", "issues.write", nil)), "delete 1", answer{401, `Bearer error="invalid_token"`})
}
