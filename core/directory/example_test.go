package directory_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

// users stands for a query on your own tables.
var users = directory.Func(func(_ context.Context, id string) (authz.Subject, error) {
	if id != "ann" {
		return authz.Subject{}, directory.ErrNotFound
	}
	return authz.Subject{ID: id, Roles: []authz.Role{{Name: "manager", Tenant: "acme"}}}, nil
})

func Example() {
	engine, _ := authz.New(authz.Rules(authz.Allow("invoice:approve").To("manager")))
	mayApprove := func(ctx context.Context, id string) error {
		subject, err := users.Subject(ctx, id)
		if err != nil {
			return err
		}
		return engine.Enforce(ctx, authz.Request{Subject: subject, Action: "invoice:approve", Tenant: "acme"})
	}
	fmt.Println(mayApprove(context.Background(), "ann"))
	fmt.Println(mayApprove(context.Background(), "bob"))
	// Output:
	// <nil>
	// subject not found
}

func ExampleCache() {
	ctx := context.Background()
	cache := directory.NewCache(users, directory.CacheOptions{TTL: 30 * time.Second})
	for range 3 {
		ann, _ := cache.Subject(ctx, "ann")
		fmt.Println(ann.Roles)
	}
	cache.Invalidate("ann") // after the change is committed
	fmt.Printf("%+v\n", cache.Stats())
	// Output:
	// [{manager acme}]
	// [{manager acme}]
	// [{manager acme}]
	// {Hits:2 Misses:1 Loads:1 Failures:0 Evictions:0 Entries:0}
}

func ExampleForGuard() {
	engine, _ := authz.New(authz.Rules(authz.Allow("invoice:approve").To("manager")))
	cfg := guard.Config{
		Engine:  engine,
		Subject: directory.ForGuard(users, guard.Header("X-User-ID")),
		Tenant:  guard.Header("X-Tenant-ID"),
	}

	for _, id := range []string{"ann", "bob"} {
		request := httptest.NewRequest(http.MethodPost, "/invoices/7/approve", nil)
		request.Header.Set("X-User-ID", id)
		subject, err := cfg.Subject(context.Background(), guardtest.NewCall(request))
		fmt.Println(subject.Roles, errors.Is(err, guard.ErrForbidden))
	}
	// Output:
	// [{manager acme}] false
	// [] true
}

func ExampleGroups_Expand() {
	project7 := authz.ResourceRef{Type: "project", ID: "7"}
	groups, err := directory.NewGroups([]directory.Group{
		{ID: "everyone", Roles: []authz.Role{{Name: "member", Tenant: "acme"}}},
		{ID: "web", MemberOf: []string{"everyone"}, ResourceRoles: []authz.ResourceRole{{Name: "maintainer", Tenant: "acme", Resource: project7}}},
	})
	if err != nil {
		panic(err)
	}
	teamsOf := map[string][]string{"ann": {"web"}} // stands for your table of memberships

	withTeams := directory.Func(func(ctx context.Context, id string) (authz.Subject, error) {
		subject, err := users.Subject(ctx, id)
		if err != nil {
			return authz.Subject{}, err
		}
		return groups.Expand(subject, teamsOf[id])
	})

	ann, _ := withTeams.Subject(context.Background(), "ann")
	fmt.Println(ann.Roles, ann.Attrs)
	for role := range ann.ResourceRoles.All() {
		fmt.Println(role.Name, "on", role.Resource, "through", role.Group)
	}
	// Output:
	// [{manager acme} {member acme}] map[groups:[everyone web]]
	// maintainer on project 7 through web
}

func ExampleFile_CustomRoles() {
	set := authz.Rules(authz.Allow("invoice:read", "org:delete").To("admin"))
	set.Roles = []authz.RoleDef{{Name: "admin", Customizable: true}}
	engine, _ := authz.New(set)

	data, err := directory.ParseFile("data.yaml", []byte(`
customRoles:
  - {tenant: acme, name: "custom:billing", base: admin, actions: ["invoice:*"]}
subjects:
  - {id: ann, roles: [{role: "custom:billing", tenant: acme}]}
`))
	if err != nil {
		panic(err)
	}
	if err := engine.ReplaceCustomRoles(data.CustomRoles()); err != nil {
		panic(err)
	}

	ann, _ := data.Subject(context.Background(), "ann")
	for _, action := range []string{"invoice:read", "org:delete"} {
		decision := engine.Check(context.Background(), authz.Request{Subject: ann, Action: action, Tenant: "acme"})
		fmt.Println(action, decision.Allowed)
	}
	// Output:
	// invoice:read true
	// org:delete false
}

func ExampleForGuard_delegation() {
	engine, _ := authz.New(authz.Rules(authz.Allow("invoice:read", "invoice:approve").To("manager")))
	readOnlyToken := func(context.Context, guard.Call) (authz.Subject, error) {
		limits := &authz.Delegation{Scopes: []string{"invoice:read"}, Tenant: "acme", AnyResource: true}
		return authz.Subject{ID: "ann", Delegation: limits}, nil
	}
	lookUp := directory.ForGuard(users, readOnlyToken)

	ctx := context.Background()
	ann, _ := lookUp(ctx, guardtest.NewCall(httptest.NewRequest(http.MethodGet, "/invoices/7", nil)))
	fmt.Println(ann.Roles, engine.Permitted(ctx, authz.Request{Subject: ann, Tenant: "acme"}))
	// Output: [{manager acme}] [invoice:read]
}
