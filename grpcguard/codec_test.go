package grpcguard_test

import (
	"context"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/grpcguard"
)

const relayMethod = "/test.Relay/Forward"

// frame is the message of a codec that decodes into what the handler has prepared.
type frame struct{ buffer []byte }

// canceledStream is a stream whose client has gone.
type canceledStream struct{ grpc.ServerStream }

func (canceledStream) RecvMsg(any) error { return status.Error(codes.Canceled, "gone") }

func (canceledStream) Context() context.Context {
	ctx := metadata.NewIncomingContext(context.Background(), metadata.Pairs("x-user", "ann"))
	return grpc.NewContextWithServerTransportStream(ctx, relayTransport{})
}

type relayTransport struct{ grpc.ServerTransportStream }

func (relayTransport) Method() string { return relayMethod }

func TestFailedReadLeavesAValueThatIsNotProtobufAlone(t *testing.T) {
	g := grpcguard.New(newConfig())
	g.Require(relayMethod, "item:read", "item", guard.ID(guard.Native(func(f *frame) (string, error) {
		return string(f.buffer), nil
	})))
	prepared := &frame{buffer: make([]byte, 8)}
	err := g.Stream()(nil, canceledStream{}, nil, func(_ any, stream grpc.ServerStream) error {
		return stream.RecvMsg(prepared)
	})
	wantCode(t, "the stream", err, codes.Canceled)
	if len(prepared.buffer) != 8 {
		t.Error("the handler lost its buffer")
	}
}
