package connectrpc

import (
	"context"
	"fmt"
	"net"
	"strings"
	"testing"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/usher-authz/usher/grpcguard"
	"github.com/usher-authz/usher/integration/connectrpc/itemspb"
	"github.com/usher-authz/usher/integration/connectrpc/itemspb/itemspbconnect"
)

// serveGRPC serves the same service with grpc-go and grpcguard, and returns its address.
func serveGRPC(t *testing.T) string {
	g := grpcguard.New(newConfig())
	declare(g, "item:read", byID)
	server := grpc.NewServer(g.ServerOptions()...)
	server.RegisterService(&grpc.ServiceDesc{
		ServiceName: itemspbconnect.ItemsName,
		Methods:     []grpc.MethodDesc{grpcUnary[item]("Get"), grpcUnary[itemspb.UpdateRequest]("Update")},
		Streams: []grpc.StreamDesc{
			{StreamName: "Watch", ServerStreams: true, Handler: grpcAnswerOne},
			{StreamName: "Upload", ClientStreams: true, Handler: grpcAnswerOne},
			{StreamName: "Chat", ClientStreams: true, ServerStreams: true, Handler: grpcAnswerEach},
		},
	}, nil)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = server.Serve(listener) }() // a failure shows in the calls
	t.Cleanup(server.Stop)
	return listener.Addr().String()
}

func grpcUnary[Request any](name string) grpc.MethodDesc {
	handler := func(_ any, ctx context.Context, decode func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) {
		request := new(Request)
		if err := decode(request); err != nil {
			return nil, err
		}
		return intercept(ctx, request, nil, func(ctx context.Context, _ any) (any, error) { return granted(ctx), nil })
	}
	return grpc.MethodDesc{MethodName: name, Handler: handler}
}

func grpcAnswerOne(_ any, stream grpc.ServerStream) error {
	if err := stream.RecvMsg(new(item)); err != nil {
		return err
	}
	return stream.SendMsg(granted(stream.Context()))
}

func grpcAnswerEach(_ any, stream grpc.ServerStream) error {
	for {
		if err := grpcAnswerOne(nil, stream); err != nil {
			return unlessEOF(err)
		}
	}
}

func dial(t *testing.T, address string) *grpc.ClientConn {
	conn := must(grpc.NewClient("passthrough:///"+address, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy()))
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// exchange makes a call of any kind, and describes its answers and its whole status.
func exchange(t *testing.T, conn *grpc.ClientConn, procedure, user string, messages []proto.Message) string {
	ctx := metadata.AppendToOutgoingContext(t.Context(), "x-user", user)
	stream := must(conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, procedure))
	for _, message := range messages {
		_ = stream.SendMsg(message) // a refusal shows at RecvMsg
	}
	_ = stream.CloseSend()
	var parts []string
	answer := new(item)
	err := stream.RecvMsg(answer)
	for err == nil {
		parts = append(parts, answer.GetId())
		err = stream.RecvMsg(answer)
	}
	end := status.Convert(unlessEOF(err))
	parts = append(parts, end.Code().String(), end.Message())
	for _, detail := range end.Details() {
		info := detail.(*errdetails.ErrorInfo)
		parts = append(parts, info.GetDomain(), info.GetReason(), fmt.Sprint(info.GetMetadata()))
	}
	return strings.Join(parts, " ")
}

func TestAGRPCClientCannotTellTheTwinsApart(t *testing.T) {
	onGRPC := dial(t, serveGRPC(t))
	onConnect := dial(t, serve(t, forms["default"], "item:read", byID).Listener.Addr().String())
	compare := func(procedure, user, want string, messages ...proto.Message) {
		t.Helper()
		twins := exchange(t, onGRPC, procedure, user, messages)
		got := exchange(t, onConnect, procedure, user, messages)
		if got != twins || !strings.Contains(got, want) {
			t.Errorf("%s as %q with %v, want %q:\nconnectguard: %s\ngrpcguard:    %s", procedure, user, messages, want, got, twins)
		}
	}
	one, secret := &item{Id: "1"}, &item{Id: "secret"}
	for _, procedure := range readers {
		compare(procedure, "ann", "ann:1 OK", one)
		compare(procedure, "ann", "PermissionDenied forbidden usher forbidden map[action:item:read]", secret)
		compare(procedure, "ann", "InvalidArgument", new(item))
		compare(procedure, "bob", "PermissionDenied", one)
		compare(procedure, "", "challenge:Bearer", one)
		compare(procedure, "token", "insufficient_scope", one)
	}
	compare(itemspbconnect.ItemsChatProcedure, "ann", "ann:1 PermissionDenied", one, secret, one)
	compare(itemspbconnect.ItemsChatProcedure, "ann", "InvalidArgument")
	compare(itemspbconnect.ItemsUpdateProcedure, "ann", "fields:paid", &itemspb.UpdateRequest{Item: &item{Id: "1", Paid: true}})
}
