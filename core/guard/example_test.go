package guard_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

// These examples run on a made-up stack. An application passes the same Config and
// options to an adapter such as httpguard.
func Example() {
	engine := newEngine()
	config := guard.Config{
		Engine:  engine,
		Subject: authenticate,
		Tenant:  guard.Header("X-Tenant-ID"),
		Timeout: 2 * time.Second,
	}
	invoice := []guard.Option{guard.ID(guard.Param("id")), guard.Load(loadInvoice)}

	gate := guard.NewPipeline(config).RequireAny([]string{"invoice:approve"}, "invoice", invoice...)
	for _, id := range []string{"7", "8", "9"} {
		refused := deliver(context.Background(), gate, from("mia", id), func(ctx context.Context) {
			grant, _ := guard.From(ctx)
			fmt.Println(grant.Subject.ID, "approves", grant.Resource.ID, "in", grant.Tenant, "by", grant.Decision.Rule())
		})
		if refused != nil {
			fmt.Println(string(refused.Body))
		}
	}
	// Output:
	// mia approves 7 in acme by four-eyes
	// {"type":"about:blank","title":"Forbidden","status":403,"code":"forbidden","action":"invoice:approve"}
	// {"type":"about:blank","title":"Not Found","status":404,"code":"not_found","action":"invoice:approve"}
}

func ExampleList() {
	gate := guard.NewPipeline(newConfig()).RequireAny([]string{"invoice:read"}, "invoice", guard.List())
	deliver(context.Background(), gate, from("ann", ""), func(ctx context.Context) {
		grant, _ := guard.From(ctx)
		for _, id := range []string{"7", "8", "9"} {
			row := authz.Resource{Type: "invoice", ID: id, Tenant: invoices[id].Tenant, Attrs: invoices[id]}
			fmt.Println(id, grant.Filter.Match(ctx, row))
		}
	})
	// Output:
	// 7 true
	// 8 false
	// 9 false
}

func ExampleGrant_Fields() {
	gate := guard.NewPipeline(newConfig()).RequireAny([]string{"invoice:read"}, "invoice", guard.ID(guard.Param("id")), guard.Load(loadInvoice))
	deliver(context.Background(), gate, from("ann", "7"), func(ctx context.Context) {
		grant, _ := guard.From(ctx)
		visible, err := grant.Fields(ctx).Pick(grant.Resource.Attrs)
		fmt.Println(visible, err)
		fmt.Println(grant.Engine().Permitted(ctx, grant.Request()))
	})
	// Output:
	// map[owner:ann] <nil>
	// [invoice:read]
}

func ExampleRelated() {
	config := newConfig(authz.Allow("invoice:send").When(cond.MustParse(`env.channel == "email" and plan.name == "pro"`)))
	gate := guard.NewPipeline(config).RequireAny([]string{"invoice:send"}, "invoice",
		guard.Env("channel", func(context.Context, guard.Call) (any, error) { return "email", nil }),
		guard.Related("plan", func(context.Context, guard.Call, authz.Resource) (any, error) { return authz.Attrs{"name": "pro"}, nil }),
	)
	deliver(context.Background(), gate, from("ann", ""), func(context.Context) { fmt.Println("sent") })
	// Output: sent
}

// List drops a group's related objects with its loader. The plan does not depend on the
// invoice, so the list route adds it again.
func ExampleRelated_list() {
	config := newConfig(authz.Allow("invoice:export").When(cond.MustParse(`plan.name == "pro"`)))
	loadPlan := func(context.Context, guard.Call, authz.Resource) (any, error) { return authz.Attrs{"name": "pro"}, nil }
	g := guard.NewPipeline(config)

	plan := guard.Related("plan", loadPlan)
	one := g.With(guard.ID(guard.Param("id")), guard.Load(loadInvoice), plan)
	many := one.With(guard.List(), plan)

	gate := many.RequireAny([]string{"invoice:export"}, "invoice")
	deliver(context.Background(), gate, from("ann", ""), func(context.Context) { fmt.Println("exported") })
	// Output: exported
}

func ExampleRefusal() {
	config := newConfig()
	config.OnRefusal = func(ctx context.Context, refusal guard.Refusal) {
		origin, _ := guard.OriginFrom(ctx)
		fmt.Println(origin.Route(), refusal.Status, refusal.Decided, refusal.Err)
	}
	gate := guard.NewPipeline(config).RequireAny([]string{"invoice:approve"}, "invoice", guard.ID(guard.Param("id")), guard.Load(loadInvoice))
	deliver(context.Background(), gate, from("mia", "404"), nil)
	deliver(context.Background(), gate, from("ann", "7"), nil)
	// Output:
	// invoices 404 false loader: guard: not found
	// invoices 403 true authz: "invoice:approve" denied by default: no rule matched
}

func ExampleResponse() {
	config := newConfig()
	config.Respond = func(_ context.Context, _ guard.Call, response *guard.Response) {
		if response.Refusal.Code == guard.CodeUnauthenticated {
			response.Status, response.Header, response.Body = http.StatusSeeOther, http.Header{"Location": {"/login"}}, nil
		}
	}
	refused := deliver(context.Background(), guard.NewPipeline(config).RequireAny([]string{"invoice:read"}, "invoice"), from("", ""), nil)
	fmt.Println(refused.Status, refused.Header)
	// Output: 303 map[Location:[/login]]
}

func ExampleWithChallenge() {
	config := newConfig()
	config.Subject = func(context.Context, guard.Call) (authz.Subject, error) {
		return authz.Subject{}, guard.WithChallenge(guard.ErrUnauthenticated, `Bearer error="invalid_token"`)
	}
	refused := deliver(context.Background(), guard.NewPipeline(config).RequireAny([]string{"invoice:read"}, "invoice"), from("", ""), nil)
	fmt.Println(refused.Status, refused.Header.Get("WWW-Authenticate"))
	// Output: 401 Bearer error="invalid_token"
}

func ExampleLoadWithID() {
	config := newConfig(authz.Deny("invoice:read").When(cond.MustParse(`resource.id == "7"`)).WithMessage("Invoice 7 is sealed."))
	load := guard.LoadWithID(func(ctx context.Context, ref guard.Ref) (authz.Resource, error) {
		ref.ID = strings.TrimLeft(ref.ID, "0") // as a database reads a number
		resource, err := loadInvoice(ctx, ref)
		resource.ID = ref.ID
		return resource, err
	})
	gate := guard.NewPipeline(config).RequireAny([]string{"invoice:read"}, "invoice", guard.ID(guard.Param("id")), load)
	refused := deliver(context.Background(), gate, from("ann", "007"), nil)
	fmt.Println(refused.Status, refused.Refusal.Detail)
	// Output: 403 Invoice 7 is sealed.
}

func ExampleParamWithSlashes() {
	r := httptest.NewRequest(http.MethodGet, "/docs/team%2Fapp", nil)
	r.SetPathValue("id", "team/app") // as a router does
	fmt.Println(guard.ParamWithSlashes("id")(r.Context(), guardtest.NewCall(r)))
	_, err := guard.Param("id")(r.Context(), guardtest.NewCall(r))
	fmt.Println(err)
	// Output:
	// team/app <nil>
	// guard: bad request: parameter id has a slash
}

func ExampleParamOrRoot() {
	config := newConfig(authz.Allow("folder:open").To("clerk"))
	gate := guard.NewPipeline(config).RequireAny([]string{"folder:open"}, "folder", guard.ID(guard.ParamOrRoot("id")))
	for _, path := range []string{"reports/2026", ""} {
		deliver(context.Background(), gate, from("ann", path), func(ctx context.Context) {
			grant, _ := guard.From(ctx)
			fmt.Println(grant.Resource.ID)
		})
	}
	// Output:
	// reports/2026
	// /
}

// An application only gives the option to grpcguard's Require. The loop is an adapter's work.
func ExampleFirstMessage() {
	gate := guard.NewPipeline(newConfig()).RequireAny([]string{"invoice:read"}, "invoice",
		guard.ID(guard.Param("id")), guard.Load(loadInvoice), guard.FirstMessage())
	var first *guard.Pass
	for _, id := range []string{"7", "", "8"} {
		s := &source{message: from("ann", id)}
		ctx, refused := gate.CheckMessage(context.Background(), &s.pass, s, first)
		if refused != nil {
			fmt.Println(refused.Refusal.Err)
			break
		}
		if first == nil {
			first = &s.pass
		}
		grant, _ := guard.From(ctx)
		fmt.Println("a message for invoice", grant.Resource.ID)
	}
	// Output:
	// a message for invoice 7
	// a message for invoice 7
	// guard: bad request: the id differs from that of the stream's first message
}
