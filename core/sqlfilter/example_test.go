package sqlfilter_test

import (
	"context"
	"fmt"
	"log"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

func Example() {
	ctx := context.Background()
	engine, err := authz.New(authz.Rules(
		authz.Allow("invoice:read").To("member").When(cond.MustParse(`resource.ownerId == subject.id`)),
	))
	if err != nil {
		log.Fatal(err)
	}
	filter, err := engine.Filter(ctx, authz.Request{
		Subject:  authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "member", Tenant: "acme"}}},
		Action:   "invoice:read",
		Resource: authz.Resource{Type: "invoice"},
		Tenant:   "acme",
	})
	if err != nil {
		log.Fatal(err)
	}
	invoices := sqlfilter.Table{Dialect: sqlfilter.Postgres, Columns: sqlfilter.Columns{
		"tenant":  {Name: "tenant", Kind: sqlfilter.Text},
		"ownerId": {Name: "owner_id", Kind: sqlfilter.Text},
	}}
	where, args, err := invoices.Where(filter) // tenant = $1 AND owner_id = $2, with acme and ann
	fmt.Println(where, args, err)

	fmt.Println(invoices.Where(filter, sqlfilter.StartAt(3)))
	fmt.Println(invoices.Where(filter, sqlfilter.QuestionMarks()))
	invoices.Shared = true
	fmt.Println(invoices.Where(filter))
	// Output:
	// tenant = $1 AND owner_id = $2 [acme ann] <nil>
	// tenant = $3 AND owner_id = $4 [acme ann] <nil>
	// tenant = ? AND owner_id = ? [acme ann] <nil>
	// (tenant = $1 OR tenant IS NULL OR tenant::text = '') AND owner_id = $2 [acme ann] <nil>
}

func Example_ownership() {
	reports := map[string][]string{"ann": {"bob"}} // as the table staff has it
	managesAuthor := authz.Ownership{
		Owns: func(_ context.Context, req authz.Request) (bool, error) {
			author := req.Resource.Attrs.(authz.Attrs)["author"]
			for _, report := range reports[req.Subject.ID] {
				if report == author {
					return true, nil
				}
			}
			return false, nil
		},
		SQL: func(_ context.Context, req authz.Request) (authz.SQL, error) {
			return authz.SQL{Text: "author IN (SELECT id FROM staff WHERE manager = ?)", Args: []any{req.Subject.ID}}, nil
		},
	}
	engine, err := authz.New(authz.Rules(
		authz.Allow("doc:read").To("employee").When(cond.MustParse(`resource.author == subject.id`)),
		authz.Allow("doc:read").To("manager").When(cond.MustParse(`managesAuthor()`)),
	), authz.WithOwnership("managesAuthor", managesAuthor))
	if err != nil {
		log.Fatal(err)
	}
	ann := authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "employee"}, {Name: "manager"}}}
	filter, err := engine.Filter(context.Background(), authz.Request{Subject: ann, Action: "doc:read"})
	if err != nil {
		log.Fatal(err)
	}
	docs := sqlfilter.Table{Dialect: sqlfilter.Postgres, NoTenant: true, Columns: sqlfilter.Columns{
		"author": {Name: "author", Kind: sqlfilter.Text},
	}}
	fmt.Println(docs.Where(filter))
	// Output: (author = $1 OR (author IN (SELECT id FROM staff WHERE manager = $2))) [ann ann] <nil>
}

func ExampleTimesAsText() {
	engine, err := authz.New(authz.Rules(
		authz.Allow("offer:read").When(cond.MustParse(`resource.until > "2030-06-01T14:00:00+02:00"`)),
	))
	if err != nil {
		log.Fatal(err)
	}
	filter, err := engine.Filter(context.Background(), authz.Request{Action: "offer:read"})
	if err != nil {
		log.Fatal(err)
	}
	offers := sqlfilter.Table{Dialect: sqlfilter.Postgres, NoTenant: true, Columns: sqlfilter.Columns{
		"until": {Name: "until", Kind: sqlfilter.Time},
	}}
	_, args, err := offers.Where(filter, sqlfilter.TimesAsText())
	fmt.Printf("%q %v\n", args, err)
	// Output: ["2030-06-01T12:00:00Z"] <nil>
}
