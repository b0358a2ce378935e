package grpcguard

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	"github.com/usher-authz/usher/core/guard"
)

var errNoMessage = fmt.Errorf("%w: the stream ended before its first message", guard.ErrBadRequest)

// checkedStream is a stream whose guard reads the message. It starts with no grant, has
// one once a message has passed, and loses it for good when a message is refused.
type checkedStream struct {
	grpc.ServerStream
	method  method
	base    context.Context // the stream's own, and also ended by a refusal
	cancel  context.CancelFunc
	refused chan struct{} // closed once refusal is set
	// first has each gate's Pass for the first message. Only RecvMsg uses it, which gRPC
	// allows on one goroutine at a time.
	first []*guard.Pass

	mu      sync.Mutex
	granted context.Context // of the last message; nil before the first and after a refusal
	refusal error
	readErr error // why the first message could not be read
	// These wait until the first message has passed. Each call's metadata is kept apart,
	// because gRPC drops the whole of one that has an illegal pair.
	heldHeaders, heldTrailers []metadata.MD
}

func newCheckedStream(m method, stream grpc.ServerStream) *checkedStream {
	base, cancel := context.WithCancel(stream.Context())
	return &checkedStream{
		ServerStream: stream,
		method:       m,
		base:         base,
		cancel:       cancel,
		refused:      make(chan struct{}),
		first:        make([]*guard.Pass, len(m.gates)),
	}
}

// RecvMsg gives the handler the next message only if it passes every guard.
func (s *checkedStream) RecvMsg(message any) error {
	_, refusal := s.state()
	if refusal != nil {
		return refusal
	}
	if err := s.ServerStream.RecvMsg(message); err != nil {
		return s.readFailed(message, err)
	}
	granted, err := s.check(message)
	if err != nil {
		wipe(message)
		return s.refuse(err)
	}
	return s.grant(granted)
}

// readFailed returns the error for the handler when there is no message to check.
func (s *checkedStream) readFailed(message any, err error) error {
	ended := errors.Is(err, io.EOF)
	if !ended {
		wipe(message) // part of it may have been decoded
	}
	granted, _ := s.state()
	if granted != nil {
		return err
	}
	if ended {
		return s.refuseFor(errNoMessage)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.readErr = err
	return err
}

// check returns the context that holds the message's grant, or the status of its refusal.
// Each message starts from base, and so sees the policy and the roles of the moment.
func (s *checkedStream) check(message any) (context.Context, error) {
	ctx := s.base
	for i, gate := range s.method.gates {
		request := &source{ctx: ctx, method: s.method.name, message: message}
		granted, refused := gate.CheckMessage(ctx, &request.pass, request, s.first[i])
		if refused != nil {
			return nil, statusOf(refused)
		}
		if s.first[i] == nil {
			s.first[i] = &request.pass
		}
		ctx = granted
	}
	return ctx, nil
}

// wipe hides a message that has not passed from a handler that ignores the error.
func wipe(message any) {
	decoded := protoMessage(message)
	if decoded != nil {
		proto.Reset(decoded)
	}
}

// grant records that a message has passed, unless the stream was refused meanwhile.
func (s *checkedStream) grant(granted context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refusal != nil {
		return s.refusal
	}
	if s.granted == nil {
		s.releaseHeld()
	}
	s.granted = granted
	return nil
}

// refuseFor refuses the stream for a cause of the adapter's own, and tells the hooks.
func (s *checkedStream) refuseFor(cause error) error {
	return s.refuse(refuseAt(s.method.gates[0], &source{ctx: s.base, method: s.method.name}, cause))
}

// refuse ends the stream. It returns the first refusal, which is the one that the client gets.
func (s *checkedStream) refuse(refusal error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refusal == nil {
		s.refusal = refusal
		s.granted = nil
		close(s.refused)
		s.cancel()
	}
	return s.refusal
}

func (s *checkedStream) state() (granted context.Context, refusal error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.granted, s.refusal
}
