package grpcguard

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

// This file keeps a checkedStream from sending anything before a message has passed.

var errSendTooEarly = status.Error(codes.PermissionDenied, "nothing can be sent before the first message is received")

// maySend returns nil only while the stream has a grant.
func (s *checkedStream) maySend() error {
	granted, refusal := s.state()
	switch {
	case refusal != nil:
		return refusal
	case granted == nil:
		return errSendTooEarly
	default:
		return nil
	}
}

func (s *checkedStream) SendMsg(message any) error {
	if err := s.maySend(); err != nil {
		return err
	}
	return s.ServerStream.SendMsg(message)
}

func (s *checkedStream) SendHeader(md metadata.MD) error {
	if err := s.maySend(); err != nil {
		return err
	}
	return s.ServerStream.SendHeader(md)
}

func (s *checkedStream) SetHeader(md metadata.MD) error {
	held := s.holdBack(&s.heldHeaders, md)
	if held {
		return nil
	}
	return s.ServerStream.SetHeader(md)
}

func (s *checkedStream) SetTrailer(md metadata.MD) {
	held := s.holdBack(&s.heldTrailers, md)
	if !held {
		s.ServerStream.SetTrailer(md)
	}
}

// holdBack adds md to list if the stream has no grant, and reports whether it did.
func (s *checkedStream) holdBack(list *[]metadata.MD, md metadata.MD) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.granted != nil {
		return false
	}
	*list = append(*list, md.Copy())
	return true
}

// releaseHeld sets the headers and trailers that were held back. The caller holds mu.
func (s *checkedStream) releaseHeld() {
	for _, md := range s.heldTrailers {
		s.ServerStream.SetTrailer(md)
	}
	for _, md := range s.heldHeaders {
		_ = s.ServerStream.SetHeader(md) // the handler's own call returned long ago, and cannot be told
	}
}

// Context returns a context that always has the grant of the latest message, even if the
// handler took it before that message came.
func (s *checkedStream) Context() context.Context {
	beforeGrant := grpc.NewContextWithServerTransportStream(s.base, transportStream{s})
	return streamContext{Context: beforeGrant, stream: s}
}

type streamContext struct {
	context.Context
	stream *checkedStream
}

func (c streamContext) Value(key any) any {
	granted, _ := c.stream.state()
	if granted != nil {
		return granted.Value(key)
	}
	return c.Context.Value(key)
}

// transportStream is what grpc.SendHeader, grpc.SetHeader and grpc.SetTrailer find in the
// context before there is a grant. Without it they would go straight to the client.
type transportStream struct{ *checkedStream }

func (t transportStream) Method() string { return t.method.name }

func (t transportStream) SetTrailer(md metadata.MD) error {
	t.checkedStream.SetTrailer(md)
	return nil
}
