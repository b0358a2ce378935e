package grpcguard

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/usher-authz/usher/core/guard/adapter/rpcstack"
)

// checkedStream is a stream whose guard reads the message. The handler gets only the
// messages that pass, and can send nothing before one has.
type checkedStream struct {
	grpc.ServerStream
	call  checkedCall
	state rpcstack.Stream
}

// checkedCall is the [rpcstack.Call] of a checkedStream, which holds it to save an allocation.
type checkedCall struct {
	call
	server  any
	stream  *checkedStream
	handler grpc.StreamHandler
}

func (c *checkedCall) Handle() error { return c.handler(c.server, c.stream) }

func (s *checkedStream) RecvMsg(message any) error {
	return s.state.Receive(message, s.ServerStream.RecvMsg)
}

func (s *checkedStream) SendMsg(message any) error {
	if err := s.state.MaySend(); err != nil {
		return err
	}
	return s.ServerStream.SendMsg(message)
}

func (s *checkedStream) SendHeader(md metadata.MD) error {
	if err := s.state.MaySend(); err != nil {
		return err
	}
	return s.ServerStream.SendHeader(md)
}

func (s *checkedStream) SetHeader(md metadata.MD) error {
	held := s.holdBack(md, func(stream grpc.ServerStream, md metadata.MD) {
		_ = stream.SetHeader(md) // the handler's own call returned long ago, and cannot be told
	})
	if held {
		return nil
	}
	return s.ServerStream.SetHeader(md)
}

func (s *checkedStream) SetTrailer(md metadata.MD) {
	held := s.holdBack(md, grpc.ServerStream.SetTrailer)
	if !held {
		s.ServerStream.SetTrailer(md)
	}
}

// holdBack reports whether the stream has no grant, and then sets md once it has one. Each
// call's metadata is kept apart, because gRPC drops the whole of one that has an illegal pair.
func (s *checkedStream) holdBack(md metadata.MD, set func(grpc.ServerStream, metadata.MD)) bool {
	if s.state.HasGrant() {
		return false
	}
	kept := md.Copy()
	return s.state.HoldBack(func() { set(s.ServerStream, kept) })
}

func (s *checkedStream) Context() context.Context {
	beforeGrant := grpc.NewContextWithServerTransportStream(s.state.Context(), transportStream{s})
	return streamContext{Context: beforeGrant, state: &s.state}
}

// streamContext has a transportStream while there is no grant, and gRPC's own after that.
type streamContext struct {
	context.Context
	state *rpcstack.Stream
}

func (c streamContext) Value(key any) any {
	if c.state.HasGrant() {
		return c.state.Context().Value(key)
	}
	return c.Context.Value(key)
}

// transportStream is what grpc.SendHeader, grpc.SetHeader and grpc.SetTrailer find in the
// context before there is a grant. Without it they would go straight to the client.
type transportStream struct{ *checkedStream }

func (t transportStream) Method() string { return t.call.method }

func (t transportStream) SetTrailer(md metadata.MD) error {
	t.checkedStream.SetTrailer(md)
	return nil
}
