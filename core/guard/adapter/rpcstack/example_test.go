package rpcstack_test

import (
	"context"
	"fmt"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter/rpcstack"
)

// The tests of grpcguard and connectguard cover this package, over real connections.

func ExampleStatusOf() {
	refused := &guard.Response{Refusal: guard.Refusal{Code: guard.CodeForbidden, Action: "invoice:read"}}
	status := rpcstack.StatusOf(refused)
	fmt.Println(status.Code, status.Message, status.Metadata)
	// Output: 7 forbidden map[action:invoice:read]
}

func ExampleTable_Survey() {
	engine, err := authz.New(authz.PolicySet{})
	if err != nil {
		panic(err)
	}
	nobody := func(context.Context, guard.Call) (authz.Subject, error) { return authz.Subject{}, nil }
	table := rpcstack.NewTable(rpcstack.Stack{Name: "myguard"}, guard.Config{Engine: engine, Subject: nobody})
	table.Public("/billing.Invoices/Search")
	fmt.Println(table.Survey([]rpcstack.Served{{Name: "/billing.Invoices/List"}}).Err())
	// Output:
	// guard: the routes are not safe to serve:
	//   /billing.Invoices/List: it has no guard; add Require, or declare it Public
	//   /billing.Invoices/Search: it is declared, and the server has no such method
}
