package connectrpc

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"connectrpc.com/connect"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/usher-authz/usher/contrib/connectguard"
	"github.com/usher-authz/usher/grpcguard"
	"github.com/usher-authz/usher/integration/connectrpc/itemspb/itemspbconnect"
)

// These tests run each guard around a handler that does nothing, with no transport.

// tap takes the chain that comes after it, which is the guard and then the handler.
type tap struct {
	connect.Interceptor
	unary   connect.UnaryFunc
	stream  connect.StreamingHandlerFunc
	request connect.AnyRequest // only a server can make one that has a Spec
}

func (t *tap) WrapUnary(next connect.UnaryFunc) connect.UnaryFunc {
	t.unary = next
	return func(ctx context.Context, request connect.AnyRequest) (connect.AnyResponse, error) {
		t.request = request
		return next(ctx, request)
	}
}

func (t *tap) WrapStreamingHandler(next connect.StreamingHandlerFunc) connect.StreamingHandlerFunc {
	t.stream = next
	return next
}

// idle is an interceptor that stands for the handler, so that Connect's own work is not counted.
type idle struct {
	connect.Interceptor
	messages int
}

func (idle) WrapUnary(connect.UnaryFunc) connect.UnaryFunc {
	response := connect.NewResponse(new(item))
	return func(context.Context, connect.AnyRequest) (connect.AnyResponse, error) { return response, nil }
}

func (i idle) WrapStreamingHandler(connect.StreamingHandlerFunc) connect.StreamingHandlerFunc {
	return func(_ context.Context, conn connect.StreamingHandlerConn) error {
		return converse(i.messages, conn.Receive, conn.Send)
	}
}

var itemOne = &item{Id: "1"}

func converse(messages int, receive, send func(any) error) error {
	for range messages {
		if err := receive(itemOne); err != nil {
			return err
		}
		if err := send(itemOne); err != nil {
			return err
		}
	}
	return nil
}

type connectConn struct {
	connect.StreamingHandlerConn
	header http.Header
}

func (connectConn) Spec() connect.Spec {
	return connect.Spec{Procedure: itemspbconnect.ItemsChatProcedure}
}
func (connectConn) Peer() connect.Peer           { return connect.Peer{} }
func (connectConn) Receive(any) error            { return nil }
func (connectConn) Send(any) error               { return nil }
func (connectConn) ResponseHeader() http.Header  { return nil }
func (connectConn) ResponseTrailer() http.Header { return nil }
func (c connectConn) RequestHeader() http.Header { return c.header }

type grpcStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s grpcStream) Context() context.Context { return s.ctx }
func (grpcStream) RecvMsg(any) error          { return nil }
func (grpcStream) SendMsg(any) error          { return nil }

type grpcMethod struct{ grpc.ServerTransportStream }

func (grpcMethod) Method() string { return itemspbconnect.ItemsChatProcedure }

// twins returns a call through each adapter. It is unary if messages is 0.
func twins(t testing.TB, messages int) (onConnect, onGRPC func() error) {
	const procedure = itemspbconnect.ItemsChatProcedure
	header := http.Header{"X-User": {"ann"}, "User-Agent": {"test"}, "Content-Type": {"application/json"}}
	ctx := metadata.NewIncomingContext(t.Context(), metadata.Pairs("x-user", "ann", "user-agent", "test"))
	ctx = grpc.NewContextWithServerTransportStream(ctx, grpcMethod{})

	ours, theirs, tapped := connectguard.New(newConfig()), grpcguard.New(newConfig()), new(tap)
	ours.Require(procedure, "item:read", "item", byID)
	theirs.Require(procedure, "item:read", "item", byID)
	options := connect.WithHandlerOptions(
		connect.WithInterceptors(tapped), connect.WithHandlerOptions(ours.ServerOptions()...), connect.WithInterceptors(idle{messages: messages}))

	if messages > 0 {
		connect.NewBidiStreamHandler(procedure, simpleItems{}.Chat, options)
		var conn connect.StreamingHandlerConn = connectConn{header: header}
		var stream grpc.ServerStream = grpcStream{ctx: ctx}
		intercept := theirs.Stream()
		handle := func(_ any, stream grpc.ServerStream) error { return converse(messages, stream.RecvMsg, stream.SendMsg) }
		return func() error { return tapped.stream(ctx, conn) }, func() error { return intercept(nil, stream, nil, handle) }
	}

	request := httptest.NewRequest(http.MethodPost, procedure, strings.NewReader(`{"id":"1"}`))
	request.Header = header
	connect.NewUnaryHandlerSimple(procedure, simpleItems{}.Get, options).ServeHTTP(httptest.NewRecorder(), request)
	onConnect = func() error {
		_, err := tapped.unary(ctx, tapped.request)
		return err
	}
	intercept := theirs.Unary()
	onGRPC = func() error {
		_, err := intercept(ctx, itemOne, nil, func(_ context.Context, message any) (any, error) { return message, nil })
		return err
	}
	return onConnect, onGRPC
}

func TestNoMoreAllocationsThanTheTwin(t *testing.T) {
	count := func(call func() error) float64 {
		return testing.AllocsPerRun(200, func() {
			if err := call(); err != nil {
				t.Fatal(err)
			}
		})
	}
	for _, messages := range []int{0, 1, 10} {
		onConnect, onGRPC := twins(t, messages)
		got, most := count(onConnect), count(onGRPC)
		t.Logf("%d messages: connectguard allocates %v times, and grpcguard %v", messages, got, most)
		if got > most {
			t.Errorf("%d messages: %v allocations, and grpcguard has %v", messages, got, most)
		}
	}
}

func BenchmarkUnary(b *testing.B) {
	onConnect, onGRPC := twins(b, 0)
	for name, call := range map[string]func() error{"connectguard": onConnect, "grpcguard": onGRPC} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := call(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
