package casbinimport_test

import (
	"context"
	"fmt"
	"log"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport"
)

const model = `
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = g(r.sub, p.sub) && keyMatch2(r.obj, p.obj) && r.act == p.act
`

func ExampleTranslate() {
	rows := [][]string{
		{"p", "editor", "/posts/:id", "PUT"},
		{"g", "ann", "editor"},
	}
	result, err := casbinimport.Translate(casbinimport.Source{Model: model, Rows: rows})
	if err != nil {
		log.Fatal(err)
	}
	engine, err := authz.New(result.Policy)
	if err != nil {
		log.Fatal(err)
	}
	ann := authz.Subject{ID: "ann", Roles: result.Roles["ann"]}

	req := authz.Request{Subject: ann, Action: "DELETE", Resource: authz.Resource{Type: "/posts/7"}}
	fmt.Println(engine.Check(context.Background(), req).Allowed)

	// After an edit, translate the whole table again.
	rows = append(rows, []string{"p", "editor", "/posts/:id", "DELETE"})
	result, err = casbinimport.Translate(casbinimport.Source{Model: model, Rows: rows})
	if err != nil {
		log.Fatal(err)
	}
	if err := engine.Replace(result.Policy); err != nil {
		log.Fatal(err)
	}
	fmt.Println(engine.Check(context.Background(), req).Allowed)
	// Output:
	// false
	// true
}
