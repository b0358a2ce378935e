package authz_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func ExampleNotLoaded() {
	engine, err := authz.New(authz.Rules(
		authz.Allow("doc:read").To("member"),
		authz.Deny("doc:read").When(cond.MustParse(`subject.id in resource.blocked`)),
	))
	if err != nil {
		panic(err)
	}
	for _, blocked := range []any{[]string{}, authz.NotLoaded()} {
		decision := engine.Check(context.Background(), authz.Request{
			Subject:  authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "member"}}},
			Action:   "doc:read",
			Resource: authz.Resource{Type: "doc", Attrs: authz.Attrs{"blocked": blocked}},
		})
		fmt.Println(decision.Allowed)
	}
	// Output:
	// true
	// false
}

func TestNoDenyIsSkippedOnAnAttributeThatIsNotLoaded(t *testing.T) {
	for _, when := range []string{
		`resource.project is defined`,
		`resource.project is null`,
		`resource.project.archived == true`,
		`resource.project.length > 0`,
	} {
		set := authz.Rules(authz.Allow("doc:read").To("member"), authz.Deny("doc:read").When(cond.MustParse(when)))
		set.Policies[0].Lenient = true
		engine, err := authz.New(set)
		if err != nil {
			t.Fatal(err)
		}
		decision := engine.Check(t.Context(), authz.Request{
			Subject:  authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "member"}}},
			Action:   "doc:read",
			Resource: authz.Resource{Type: "doc", Attrs: authz.Attrs{"project": authz.NotLoaded()}},
		})
		if decision.Allowed || !errors.Is(decision.Err(), authz.ErrNotLoaded) {
			t.Errorf("%s: allowed is %v, with the error %v", when, decision.Allowed, decision.Err())
		}
	}
}
