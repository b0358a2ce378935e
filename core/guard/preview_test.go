package guard_test

import (
	"context"
	"fmt"

	"github.com/usher-authz/usher/core/guard"
)

func ExampleGate_Authenticate() {
	gate := guard.NewPipeline(newConfig()).Public()
	for _, user := range []string{"ann", ""} {
		subject, err := gate.Authenticate(context.Background(), &source{message: from(user, "")})
		fmt.Printf("%q %v\n", subject.ID, err)
	}
	// Output:
	// "ann" <nil>
	// "" guard: unauthenticated: the subject has no id
}

func ExampleGate_RefuseCaller() {
	config := newConfig()
	config.OnRefusal = func(_ context.Context, refusal guard.Refusal) {
		fmt.Println(refusal.Request.Subject.ID, refusal.Status)
	}
	gate := guard.NewPipeline(config).Public()
	request := &source{message: from("ann", "")}
	caller, _ := gate.Authenticate(context.Background(), request)
	gate.RefuseCaller(context.Background(), request, caller, guard.ErrForbidden)
	// Output: ann 403
}

func ExampleGate_CouldPass() {
	routes := guard.NewPipeline(newConfig()).With(guard.ID(guard.Param("id")), guard.Load(loadInvoice))
	actions := []string{"invoice:read", "invoice:approve"}
	either, both := routes.RequireAny(actions, "invoice"), routes.RequireAll(actions, "invoice")
	for _, user := range []string{"ann", "nobody"} {
		caller := &source{message: from(user, "")}
		fmt.Println(user, either.CouldPass(context.Background(), caller), both.CouldPass(context.Background(), caller))
	}
	// Output:
	// ann true false
	// nobody false false
}
