package guardtest_test

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

// exampleT stands in for the *testing.T of a test. Like that, it ends its goroutine on a failure.
type exampleT struct {
	testing.TB
	failure string
}

func (*exampleT) Helper()                  {}
func (*exampleT) Logf(string, ...any)      {}
func (*exampleT) Context() context.Context { return context.Background() }

func (t *exampleT) Fatalf(format string, args ...any) {
	t.failure = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func newEngine(when string) *authz.Engine {
	engine, err := authz.New(authz.Rules(authz.Allow("invoice:read").When(cond.MustParse(when))))
	if err != nil {
		panic(err)
	}
	return engine
}

func ExampleContext() {
	t := new(exampleT)
	ctx := guardtest.Context(t, newEngine("resource.owner == subject.id"), authz.Request{
		Subject:  authz.Subject{ID: "ann"},
		Action:   "invoice:read",
		Resource: authz.Resource{Type: "invoice", ID: "7", Tenant: "acme", Attrs: authz.Attrs{"owner": "ann"}},
	})

	grant, _ := guard.From(ctx)
	fmt.Println(grant.Tenant, grant.Resource.ID, grant.Decision.Allowed)
	// Output: acme 7 true
}

func TestContextForAList(t *testing.T) {
	engine := newEngine(`resource.owner == subject.id and env.channel == "app" and plan.paid == true`)
	ctx := guardtest.Context(t, engine, authz.Request{
		Subject: authz.Subject{ID: "ann"}, Tenant: "acme", Action: "invoice:read", Resource: authz.Resource{Type: "invoice", Tenant: "acme"},
		Env: authz.Attrs{"channel": "app"}, Related: authz.Attrs{"plan": authz.Attrs{"paid": true}},
	}, guard.List())
	grant, _ := guard.From(ctx)
	for owner, want := range map[string]bool{"ann": true, "bo": false} {
		if grant.Filter.Match(ctx, authz.Resource{Tenant: "acme", Attrs: authz.Attrs{"owner": owner}}) != want {
			t.Errorf("the filter %v is wrong about %s", grant.Filter, owner)
		}
	}
}

func TestContextEndsATestThatThePolicyRefuses(t *testing.T) {
	inner := new(exampleT)
	done := make(chan struct{})
	go func() {
		defer close(done)
		guardtest.Context(inner, newEngine(`subject.id == "ann"`), authz.Request{
			Subject: authz.Subject{ID: "bo"}, Action: "invoice:read", Resource: authz.Resource{Type: "invoice"},
		})
	}()
	<-done
	if !strings.Contains(inner.failure, "403") || !strings.Contains(inner.failure, "no rule matched") {
		t.Errorf("got %q", inner.failure)
	}
}
