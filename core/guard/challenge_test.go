package guard_test

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// withScopes limits each caller of config to the scopes.
func withScopes(config guard.Config, scopes ...string) guard.Config {
	config.Subject = func(ctx context.Context, call guard.Call) (authz.Subject, error) {
		subject, err := authenticate(ctx, call)
		subject.Delegation = &authz.Delegation{Scopes: scopes, AnyTenant: true, AnyResource: true}
		return subject, err
	}
	return config
}

func challengeOf(config guard.Config, action string) string {
	gate := guard.NewPipeline(config).RequireAny([]string{action}, "invoice", guard.ID(guard.Param("id")), guard.Load(loadInvoice))
	return deliver(context.Background(), gate, from("mia", "7"), func(context.Context) {}).Header.Get("WWW-Authenticate")
}

func TestScopeChallengeKeepsTheConfiguredParameters(t *testing.T) {
	const added = `error="insufficient_scope", scope="invoice:approve"`
	for configured, kept := range map[string]string{
		``:                                     `Bearer `,
		`,`:                                    `Bearer `,
		`Bearer realm=api`:                     `Bearer realm=api, `,
		`Bearer realm = "api" , Scope = "x"`:   `Bearer realm = "api", `,
		`Bearer realm="a\", scope=\"b"`:        `Bearer realm="a\", scope=\"b", `,
		`Bearer error="x", realm="api"`:        `Bearer realm="api", `,
		`Basic realm="a", bearer realm="b"`:    `bearer realm="b", `,
		`Bearer, Basic realm="a", charset=utf`: `Bearer `,
		`DPoP algs="ES256 PS256"`:              `DPoP algs="ES256 PS256", `,
		`Negotiate abc==`:                      `Negotiate `,
	} {
		config := withScopes(newConfig())
		config.Challenge = configured
		if got := challengeOf(config, "invoice:approve"); got != kept+added {
			t.Errorf("%s: got %s, want %s", configured, got, kept+added)
		}
	}
}

func TestOnlyScopeTokensReachTheHeader(t *testing.T) {
	for _, action := range []string{`pay"now`, `pay\now`, "pay now", "payé"} {
		if got := challengeOf(withScopes(newConfig(authz.Allow(action).To("manager"))), action); got != "" {
			t.Errorf("%s: got the challenge %s", action, got)
		}
	}
}

func ExampleResponse_StepUp() {
	config := newConfig(authz.Deny("invoice:approve").Named("second-factor").When(cond.MustParse("subject.acr is not defined")))
	config.Respond = func(ctx context.Context, _ guard.Call, response *guard.Response) {
		if response.Refusal.Decision.Rule() != "second-factor" {
			return
		}
		signedIn := response.Refusal.Request
		signedIn.Subject.Attrs = authz.Attrs{"acr": "mfa"}
		if config.Engine.CouldAllow(ctx, signedIn) {
			response.StepUp(5*time.Minute, "mfa")
		}
	}
	fmt.Println(challengeOf(config, "invoice:approve"))
	// Output: Bearer error="insufficient_user_authentication", acr_values="mfa", max_age="300"
}

// volatileSource is a stack whose strings lie in buffers that it reuses.
type volatileSource struct{ source }

func (s *volatileSource) Describe(into *guard.Description) { into.Volatile = true }

func TestEveryStringOfASubjectOutlivesTheRequest(t *testing.T) {
	subjectOf := func(text string) (authz.Subject, error) {
		ref := authz.ResourceRef{Type: text, ID: text}
		role := authz.Role{Name: text, Tenant: text}
		held, err := authz.NewResourceRoles(authz.ResourceRole{Name: text, Tenant: text, Resource: ref, Group: text})
		return authz.Subject{
			ID: text, Type: text, Roles: []authz.Role{role}, Attrs: authz.Attrs{"a": text},
			ResourceRoles: held,
			Delegation:    &authz.Delegation{Scopes: []string{text}, Tenant: text, Resources: []authz.ResourceRef{ref}, Actor: text},
			RoleGroups:    map[authz.Role][]string{role: {text}},
		}, err
	}
	buffer := []byte("first")
	config := newConfig()
	config.Subject = func(_ context.Context, call guard.Call) (authz.Subject, error) {
		call.Native()
		return subjectOf(unsafe.String(&buffer[0], len(buffer))) // as fiber makes its strings
	}
	s := &volatileSource{source{message: from("ann", "7")}}
	_, refused := guard.NewPipeline(config).RequireAny([]string{"invoice:read"}, "invoice").Check(t.Context(), &s.pass, s)
	copy(buffer, "later")

	got := refused.Refusal.Request.Subject
	want, err := subjectOf("first")
	if err != nil {
		t.Fatal(err)
	}
	if held := slices.Collect(got.ResourceRoles.All()); !slices.Equal(held, slices.Collect(want.ResourceRoles.All())) {
		t.Errorf("the roles on resources are %v", held)
	}
	got.ResourceRoles = want.ResourceRoles
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v with %+v", got, got.Delegation)
	}
	for i := range reflect.TypeOf(want).NumField() {
		if reflect.ValueOf(want).Field(i).IsZero() {
			t.Errorf("Subject.%s is not tested", reflect.TypeOf(want).Field(i).Name)
		}
	}
}

func TestEachMessageOfAStreamKeepsTheDelegation(t *testing.T) {
	pipeline := guard.NewPipeline(withScopes(newConfig(), "invoice:approve")).With(guard.ID(guard.Param("id")), guard.Load(loadInvoice))
	for _, routes := range []*guard.Pipeline{pipeline, pipeline.With(guard.FirstMessage())} {
		gate := routes.RequireAny([]string{"invoice:approve"}, "invoice")
		first, second := &source{message: from("mia", "7")}, &source{message: from("mia", "7")}
		gate.CheckMessage(t.Context(), &first.pass, first, nil)
		ctx, refused := gate.CheckMessage(t.Context(), &second.pass, second, &first.pass)
		if refused != nil {
			t.Fatal(refused.Refusal.Err)
		}
		if grant, _ := guard.From(ctx); grant.Subject.Delegation == nil {
			t.Error("the second message has lost the delegation")
		}
	}

	opening := &source{message: from("ann", "")}
	_, refused := pipeline.RequireAny([]string{"invoice:read"}, "invoice").Open(t.Context(), &opening.pass, opening)
	if refused == nil || !slices.Equal(refused.Refusal.Scopes, []string{"invoice:read"}) {
		t.Errorf("a stream that lacks a scope must be told so when it opens; got %+v", refused)
	}
}
