package rpcadapter_test

import (
	"context"
	"fmt"

	"google.golang.org/protobuf/types/known/apipb"
	"google.golang.org/protobuf/types/known/sourcecontextpb"

	"github.com/usher-authz/usher/contrib/rpcadapter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// The tests of grpcguard and connectguard cover this package, over real connections.

func ExampleParam() {
	request := &apipb.Api{SourceContext: &sourcecontextpb.SourceContext{FileName: "billing.proto"}}
	value, _ := rpcadapter.Param(request, "sourceContext.file_name")
	fmt.Println(value.Text)
	_, err := rpcadapter.Param(request, "source_context")
	fmt.Println(err)
	// Output:
	// billing.proto
	// google.protobuf.Api.source_context is a message; name one of its fields after a dot
}

func ExampleStatusOf() {
	refused := &guard.Response{Refusal: guard.Refusal{Code: guard.CodeForbidden, Action: "invoice:read"}}
	code, message, info := rpcadapter.StatusOf(refused, "forbidden")
	fmt.Println(code, message, info.GetMetadata())
	// Output: PERMISSION_DENIED forbidden map[action:invoice:read]
}

func ExampleTable_Survey() {
	engine, err := authz.New(authz.PolicySet{})
	if err != nil {
		panic(err)
	}
	nobody := func(context.Context, guard.Call) (authz.Subject, error) { return authz.Subject{}, nil }
	table := rpcadapter.NewTable(rpcadapter.Stack{Name: "myguard"}, guard.Config{Engine: engine, Subject: nobody})
	table.Public("/billing.Invoices/Search")
	fmt.Println(table.Survey([]rpcadapter.Served{{Name: "/billing.Invoices/List"}}).Err())
	// Output:
	// guard: the routes are not safe to serve:
	//   /billing.Invoices/List: it has no guard; add Require, or declare it Public
	//   /billing.Invoices/Search: it is declared, and the server has no such method
}
