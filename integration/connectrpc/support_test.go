package connectrpc

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"

	"connectrpc.com/connect"

	"github.com/usher-authz/usher/contrib/connectguard"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/integration/connectrpc/itemspb"
	"github.com/usher-authz/usher/integration/connectrpc/itemspb/itemspbconnect"
	"github.com/usher-authz/usher/integration/connectrpc/itemspb/itemspbsimple"
)

type item = itemspb.Item

// newConfig lets ann read any item but "secret", and edit all but its field paid. The user
// "token" is ann with a scope that covers neither. Only a test may believe the header X-User.
func newConfig() guard.Config {
	policy := authz.Rules(
		authz.Allow("item:read").To("member").When(cond.Neq("resource.id", "secret")),
		authz.Allow("item:edit").To("member").WithFields("*", "!paid"),
		authz.Allow("item:list").To("member"),
	)
	policy.Scopes = map[string][]string{"read": {"item:read"}, "list": {"item:list"}}
	member := []authz.Role{{Name: "member"}}
	listOnly := &authz.Delegation{Scopes: []string{"list"}, AnyTenant: true, AnyResource: true}
	subjects := map[string]authz.Subject{
		"ann":   {ID: "ann", Roles: member},
		"bob":   {ID: "bob"},
		"token": {ID: "ann", Roles: member, Delegation: listOnly},
	}
	subject := func(_ context.Context, call guard.Call) (authz.Subject, error) {
		user, err := call.Header("X-User")
		return subjects[user], err
	}
	return guard.Config{Engine: must(authz.New(policy)), Subject: subject, Logger: slog.New(slog.DiscardHandler)}
}

var byID = guard.ID(guard.Param("id"))

// readers are the procedures that take an Item, one of each kind.
var readers = []string{
	itemspbconnect.ItemsGetProcedure, itemspbconnect.ItemsWatchProcedure,
	itemspbconnect.ItemsUploadProcedure, itemspbconnect.ItemsChatProcedure,
}

// declarer is the Guard of either adapter.
type declarer interface {
	Require(procedure, action, resource string, opts ...guard.Option)
}

// declare guards the whole service, and its readers with the given action and options.
func declare(g declarer, action string, opts ...guard.Option) {
	for _, procedure := range readers {
		g.Require(procedure, action, "item", opts...)
	}
	load := guard.Load(func(context.Context, guard.Ref) (authz.Resource, error) {
		return authz.Resource{Attrs: authz.Attrs{}}, nil
	})
	update := guard.Update(func(_ context.Context, draft *guard.Draft, request *itemspb.UpdateRequest) (authz.Resource, error) {
		draft.Writes(connectguard.Written(request.GetItem(), request.GetUpdateMask().GetPaths()...))
		return draft.Old, nil
	})
	g.Require(itemspbconnect.ItemsUpdateProcedure, "item:edit", "item", guard.ID(guard.Param("item.id")), load, update)
}

// granted is an answer that names the subject and the id in the grant.
func granted(ctx context.Context) *item {
	grant, _ := connectguard.From(ctx)
	return &item{Id: grant.Subject.ID + ":" + grant.Resource.ID}
}

// simpleItems is the service in the simple form.
type simpleItems struct{}

func (simpleItems) Get(ctx context.Context, _ *item) (*item, error) { return granted(ctx), nil }

func (simpleItems) Update(ctx context.Context, _ *itemspb.UpdateRequest) (*item, error) {
	return granted(ctx), nil
}

func (simpleItems) Watch(ctx context.Context, _ *item, stream *connect.ServerStream[item]) error {
	return stream.Send(granted(ctx))
}

// Upload does not look at the stream's error, as a careless handler would not.
func (simpleItems) Upload(ctx context.Context, stream *connect.ClientStream[item]) (*item, error) {
	last := new(item)
	for stream.Receive() {
		last = granted(ctx)
	}
	return last, nil
}

func (simpleItems) Chat(ctx context.Context, stream *connect.BidiStream[item, item]) error {
	for {
		_, err := stream.Receive()
		if err != nil {
			return unlessEOF(err)
		}
		if err := stream.Send(granted(ctx)); err != nil {
			return err
		}
	}
}

// wrappedItems is the service in the default form.
type wrappedItems struct{ simpleItems }

func (wrappedItems) Get(ctx context.Context, _ *connect.Request[item]) (*connect.Response[item], error) {
	return connect.NewResponse(granted(ctx)), nil
}

func (wrappedItems) Update(ctx context.Context, _ *connect.Request[itemspb.UpdateRequest]) (*connect.Response[item], error) {
	return connect.NewResponse(granted(ctx)), nil
}

func (w wrappedItems) Watch(ctx context.Context, request *connect.Request[item], stream *connect.ServerStream[item]) error {
	return w.simpleItems.Watch(ctx, request.Msg, stream)
}

func (w wrappedItems) Upload(ctx context.Context, stream *connect.ClientStream[item]) (*connect.Response[item], error) {
	last, err := w.simpleItems.Upload(ctx, stream)
	return connect.NewResponse(last), err
}

// constructor builds the service's handler.
type constructor func(opts ...connect.HandlerOption) (string, http.Handler)

var forms = map[string]constructor{
	"default": func(opts ...connect.HandlerOption) (string, http.Handler) {
		return itemspbconnect.NewItemsHandler(wrappedItems{}, opts...)
	},
	"simple": func(opts ...connect.HandlerOption) (string, http.Handler) {
		return itemspbsimple.NewItemsHandler(simpleItems{}, opts...)
	},
}

// serve serves the verified service on loopback, in HTTP/1.1 and HTTP/2.
func serve(t *testing.T, build constructor, action string, opts ...guard.Option) *httptest.Server {
	g, mux := connectguard.New(newConfig()), http.NewServeMux()
	declare(g, action, opts...)
	mux.Handle(build(g.ServerOptions()...))
	if err := g.Verify(mux); err != nil {
		t.Fatal(err)
	}
	server := httptest.NewUnstartedServer(mux)
	server.Config.Protocols = new(http.Protocols)
	server.Config.Protocols.SetHTTP1(true)
	server.Config.Protocols.SetUnencryptedHTTP2(true)
	server.Start()
	t.Cleanup(server.Close)
	return server
}

func unlessEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
