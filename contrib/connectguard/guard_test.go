package connectguard_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"connectrpc.com/connect"

	"github.com/usher-authz/usher/contrib/connectguard"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

func TestUndeclaredProceduresReachNoHandler(t *testing.T) {
	onEveryProtocol(t, func(t *testing.T, protocol connect.ClientOption) {
		config, refusals := newConfig(), make(chan guard.Refusal, 2)
		config.OnRefusal = func(_ context.Context, refusal guard.Refusal) { refusals <- refusal }
		g, s := connectguard.New(config), newServer(t)
		s.unary("Forgotten", func(context.Context, *item) (*item, error) {
			t.Error("the handler ran")
			return new(item), nil
		}, g.ServerOptions()...)
		s.Handle(chatProcedure, connect.NewBidiStreamHandler(chatProcedure, func(context.Context, *bidi) error {
			t.Error("the handler of the stream ran")
			return nil
		}, g.ServerOptions()...))

		_, err := s.client("Forgotten", protocol).CallUnary(t.Context(), as("ann", new(item)))
		wantCode(t, "unary", err, connect.CodePermissionDenied)
		refusal := <-refusals
		if !strings.Contains(refusal.Err.Error(), "Forgotten") || refusal.Request.Subject.ID != "ann" {
			t.Errorf("OnRefusal saw %v, for %q", refusal.Err, refusal.Request.Subject.ID)
		}
		c := &chat{t: t, server: s, protocol: protocol}
		c.finish(c.open("ann", "1"), connect.CodePermissionDenied)
	})
}

func TestAClientDoesNotTakeTheOptions(t *testing.T) {
	for _, option := range connectguard.New(newConfig()).ServerOptions() {
		if _, isForClients := option.(connect.ClientOption); isForClients {
			t.Errorf("a client would take the %T", option)
		}
	}
}

func TestMalformedNamePanics(t *testing.T) {
	defer func() {
		got := fmt.Sprint(recover())
		if !strings.HasPrefix(got, `connectguard: "/test.Items/" is not a full method name`) {
			t.Errorf("got the panic %s", got)
		}
	}()
	connectguard.New(newConfig()).Public(service)
}

func TestQueryFindsNothingAsOnGRPC(t *testing.T) {
	g, s := connectguard.New(newConfig()), newServer(t)
	s.unary("Get", granted, g.ServerOptions()...)
	g.Require(service+"Get", "item:read", "item", guard.ID(guard.Query("encoding")))
	_, err := s.client("Get", byGET).CallUnary(t.Context(), as("ann", new(item)))
	wantCode(t, "an id from the query of a GET", err, connect.CodeInvalidArgument)
}

func TestSubdomainReadsTheHost(t *testing.T) {
	onEveryProtocol(t, func(t *testing.T, protocol connect.ClientOption) {
		config := newConfig()
		config.Tenant = guard.Subdomain("example.com")
		g, s := connectguard.New(config), newServer(t)
		g.Require(service+"Get", "item:watch", "item")
		s.unary("Get", func(ctx context.Context, _ *item) (*item, error) {
			grant, _ := connectguard.From(ctx)
			return &item{Id: grant.Tenant}, nil
		}, g.ServerOptions()...)
		request := as("ann", new(item))
		request.Header().Set("Host", "Acme.example.com:443")
		response, err := s.client("Get", protocol).CallUnary(t.Context(), request)
		must(t, err)
		if response.Msg.GetId() != "acme" {
			t.Errorf("the tenant is %q", response.Msg.GetId())
		}
	})
}

// refusalWith returns the error of a refusal that respond has changed.
func refusalWith(t *testing.T, protocol connect.ClientOption, respond func(context.Context, guard.Call, *guard.Response)) *connect.Error {
	config := newConfig()
	config.Respond = respond
	g, s := connectguard.New(config), newServer(t)
	g.Require(service+"Get", "item:watch", "item")
	s.unary("Get", granted, g.ServerOptions()...)
	_, err := s.client("Get", protocol).CallUnary(t.Context(), as("bob", new(item)))
	var failure *connect.Error
	if !errors.As(err, &failure) {
		t.Fatalf("got %v", err)
	}
	return failure
}

func TestOwnError(t *testing.T) {
	own := connect.NewError(connect.CodeFailedPrecondition, errors.New("upgrade your plan"))
	own.Meta().Set("X-Plan", "pro")
	onEveryProtocol(t, func(t *testing.T, protocol connect.ClientOption) {
		got := refusalWith(t, protocol, func(_ context.Context, _ guard.Call, response *guard.Response) {
			response.RPCError = own
			response.Header.Set("Retry-After", "9")
		})
		if got.Error() != own.Error() || got.Meta().Get("X-Plan") != "pro" {
			t.Errorf("got %v with %v", got, got.Meta())
		}
		hasHeader := got.Meta().Get("Retry-After") == "9"
		if hasHeader != (protocol == protocols["Connect"]) {
			t.Errorf("the headers of a refusal are for the Connect protocol alone; got %v", got.Meta())
		}
	})
	if len(own.Meta()) != 1 {
		t.Errorf("the application's error was changed: %v", own.Meta())
	}
}

func TestAnUnfitOwnErrorLeavesTheStandardOne(t *testing.T) {
	want := guardtest.Reply{Status: "PermissionDenied", Body: "forbidden", Code: "forbidden", Action: "item:watch"}
	for _, unfit := range []error{errors.New("private text"), connect.NewError(ok, nil), (*connect.Error)(nil)} {
		got := refusalWith(t, connect.WithGRPC(), func(_ context.Context, _ guard.Call, response *guard.Response) { response.RPCError = unfit })
		if replyOf(got) != want {
			t.Errorf("%#v: got %+v", unfit, replyOf(got))
		}
	}
}

func TestUpperCaseReason(t *testing.T) {
	want := guardtest.Reply{Status: "PermissionDenied", Body: "forbidden", Code: "FORBIDDEN", Action: "item:watch"}
	onEveryProtocol(t, func(t *testing.T, protocol connect.ClientOption) {
		got := replyOf(refusalWith(t, protocol, connectguard.UpperCaseReason))
		if got != want {
			t.Errorf("got %+v", got)
		}
	})
}

func TestHeadersOfAGET(t *testing.T) {
	const own = "private, max-age=60"
	g, s := connectguard.New(newConfig()), newServer(t)
	g.Require(service+"Get", "item:read", "item", byID)
	g.Public(service + "Open")
	handle := func(ctx context.Context, request *connect.Request[item]) (*connect.Response[item], error) {
		response := connect.NewResponse(new(item))
		switch request.Msg.GetId() {
		case "in-response":
			response.Header().Set("Cache-Control", own)
		case "in-context":
			info, _ := connect.CallInfoForHandlerContext(ctx)
			info.ResponseHeader().Set("Cache-Control", own)
		case "unchanged":
			return nil, connect.NewNotModifiedError(http.Header{"Cache-Control": {own}})
		case "missing":
			return nil, connect.NewError(connect.CodeNotFound, nil)
		case "refused":
			return nil, connectguard.Refuse(ctx, guard.ErrNotFound)
		}
		return response, nil
	}
	for _, method := range []string{"Get", "Open", "Undeclared"} {
		s.Handle(service+method, connect.NewUnaryHandler(service+method, handle, append(g.ServerOptions(), noSideEffects)...))
	}
	for _, tc := range []struct{ method, user, id, want string }{
		{"Get", "ann", "1", "200 [private, no-cache] []"},
		{"Get", "ann", "missing", "404 [private, no-cache] []"},
		{"Get", "ann", "in-response", "200 [" + own + "] []"},
		{"Get", "ann", "in-context", "200 [" + own + "] []"},
		{"Get", "ann", "unchanged", "304 [" + own + "] []"},
		{"Get", "ann", "refused", "404 [no-store] []"},
		{"Get", "ann", "secret", "403 [no-store] []"},
		{"Get", "", "1", "401 [no-store] [Bearer]"},
		{"Undeclared", "ann", "1", "403 [no-store] []"},
		{"Open", "", "1", "200 [] []"},
	} {
		target := s.url + service + tc.method + "?encoding=json&message=%7B%22id%22:%22" + tc.id + "%22%7D"
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, target, nil)
		must(t, err)
		request.Header.Set("X-User", tc.user)
		response, err := s.http.Do(request)
		must(t, err)
		must(t, response.Body.Close())
		got := fmt.Sprint(response.StatusCode, response.Header["Cache-Control"], response.Header["Www-Authenticate"])
		if got != tc.want {
			t.Errorf("%+v: got %s", tc, got)
		}
	}
}

// note is a message of a codec that is not protobuf.
type note struct{ ID string }

type plainJSON struct{}

func (plainJSON) Name() string                             { return "json" }
func (plainJSON) Marshal(message any) ([]byte, error)      { return json.Marshal(message) }
func (plainJSON) Unmarshal(data []byte, message any) error { return json.Unmarshal(data, message) }

var byNoteID = guard.ID(guard.Native(func(n *note) (string, error) { return n.ID, nil }))

func TestMessagesThatAreNotProtobuf(t *testing.T) {
	g, s, codec := connectguard.New(newConfig()), newServer(t), connect.WithCodec(plainJSON{})
	g.Require(service+"Native", "item:read", "item", byNoteID)
	g.Require(service+"Param", "item:read", "item", guard.ID(guard.Param("ID")))
	echo := func(_ context.Context, n *note) (*note, error) { return n, nil }
	for _, method := range []string{"Native", "Param"} {
		s.Handle(service+method, connect.NewUnaryHandlerSimple(service+method, echo, append(g.ServerOptions(), codec)...))
	}
	call := func(method, id string) error {
		_, err := connect.NewClient[note, note](s.http, s.url+service+method, codec).CallUnary(t.Context(), as("ann", &note{id}))
		return err
	}
	wantCode(t, "allowed", call("Native", "1"), ok)
	wantCode(t, "denied", call("Native", "secret"), connect.CodePermissionDenied)
	wantCode(t, "Param cannot read it", call("Param", "1"), connect.CodeInternal)
}

func TestARefusedMessageThatIsNotProtobufIsWiped(t *testing.T) {
	g, s, codec := connectguard.New(newConfig()), newServer(t), connect.WithCodec(plainJSON{})
	g.Require(chatProcedure, "item:read", "item", byNoteID)
	seen := make(chan string, 1)
	careless := func(_ context.Context, stream *connect.ClientStream[note]) (*note, error) {
		stream.Receive()
		seen <- stream.Msg().ID
		return new(note), nil
	}
	s.Handle(chatProcedure, connect.NewClientStreamHandlerSimple(chatProcedure, careless, append(g.ServerOptions(), codec)...))
	stream := connect.NewClient[note, note](s.http, s.url+chatProcedure, codec).CallClientStream(t.Context())
	stream.RequestHeader().Set("X-User", "ann")
	_ = stream.Send(&note{"secret"}) // a refusal shows at the end
	_, err := stream.CloseAndReceive()
	wantCode(t, "denied", err, connect.CodePermissionDenied)
	id := <-seen
	if id != "" {
		t.Errorf("the handler saw the refused id %q", id)
	}
}
