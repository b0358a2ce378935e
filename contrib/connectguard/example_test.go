package connectguard_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/types/known/apipb"

	"github.com/usher-authz/usher/contrib/connectguard"
	"github.com/usher-authz/usher/core/guard"
)

// newItemsHandler stands for the constructor that protoc-gen-connect-go writes.
func newItemsHandler(get func(context.Context, *item) (*item, error), opts ...connect.HandlerOption) (string, http.Handler) {
	return "/shop.Items/Get", connect.NewUnaryHandlerSimple("/shop.Items/Get", get, opts...)
}

// printGet calls the procedure as ann, and prints the HTTP status.
func printGet(mux http.Handler, id string) {
	request := httptest.NewRequest(http.MethodPost, "/shop.Items/Get", strings.NewReader(`{"id":"`+id+`"}`))
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("X-User", "ann")
	answer := httptest.NewRecorder()
	mux.ServeHTTP(answer, request)
	fmt.Println(id, answer.Code)
}

func Example() {
	g := connectguard.New(newConfig())
	g.Require("/shop.Items/Get", "item:read", "item", guard.ID(guard.Param("id")))

	get := func(ctx context.Context, _ *item) (*item, error) {
		grant, _ := connectguard.From(ctx)
		return &item{Id: grant.Resource.ID}, nil
	}
	mux := http.NewServeMux()
	mux.Handle(newItemsHandler(get, g.ServerOptions()...))
	fmt.Println(g.Verify(mux), g.Routes(mux))

	printGet(mux, "7")
	printGet(mux, "secret")
	// Output:
	// <nil> [/shop.Items/Get: item:read on item]
	// 7 200
	// secret 403
}

func ExampleGuard_Verify() {
	g := connectguard.New(newConfig())
	g.Require("/shop.Items/Get", "item:read", "item", guard.ID(guard.Param("id")))

	mux := http.NewServeMux()
	mux.Handle(newItemsHandler(granted)) // the options are forgotten
	fmt.Println(g.Verify(mux))
	// Output:
	// guard: the routes are not safe to serve:
	//   /shop.Items/Get: its handler was built without ServerOptions, or with those of another Guard, so this Guard does not run
}

func ExampleRefuse() {
	g := connectguard.New(newConfig())
	g.Require("/shop.Items/Get", "item:watch", "item")

	get := func(ctx context.Context, _ *item) (*item, error) {
		return nil, connectguard.Refuse(ctx, guard.ErrNotFound)
	}
	_, handler := newItemsHandler(get, g.ServerOptions()...)
	printGet(handler, "7")
	// Output: 7 404
}

func ExampleWritten() {
	fmt.Println(connectguard.Written(&apipb.Api{Name: "a"}))
	fmt.Println(connectguard.Written(&apipb.Api{Name: "a"}, "version", "source_context.file_name"))
	// Output:
	// map[name:true]
	// map[source_context:map[file_name:true] version:true]
}

func ExampleUpperCaseReason() {
	config := newConfig()
	config.Respond = connectguard.UpperCaseReason

	response := &guard.Response{Refusal: guard.Refusal{Code: guard.CodeTenantRequired}}
	config.Respond(context.Background(), guard.Call{}, response)
	fmt.Println(replyOf(response.RPCError).Code)
	// Output: TENANT_REQUIRED
}
