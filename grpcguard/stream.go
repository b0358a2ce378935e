package grpcguard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"runtime/debug"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/usher-authz/usher/core/guard"
)

// grantedStream is a stream that was settled when it opened.
type grantedStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s grantedStream) Context() context.Context { return s.ctx }

var (
	errSendTooEarly = status.Error(codes.PermissionDenied, "nothing can be sent before the first message is received")
	errHandlerQuit  = status.Error(codes.Internal, string(guard.CodeInternal))
	errNoMessage    = fmt.Errorf("%w: the stream ended before its first message", guard.ErrBadRequest)
	errNeverRead    = fmt.Errorf("%w: the handler returned before it received a message", guard.ErrForbidden)
)

// checkedStream is a stream whose guard reads the message.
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
	broken  error // why the first message could not be read
	// header and trailer are held back until the first message has passed. The calls
	// are kept apart, because gRPC drops the whole of one that has an illegal pair.
	header, trailer []metadata.MD
}

type handlerResult struct {
	err      error
	panicked any
}

// serveChecked runs the handler on a goroutine of its own. A stream ends only when
// the interceptor returns, and a handler may ignore a refusal and never do so.
func (g *Guard) serveChecked(m method, stream grpc.ServerStream, handler func(grpc.ServerStream) error) error {
	s := &checkedStream{ServerStream: stream, method: m, refused: make(chan struct{})}
	s.first = make([]*guard.Pass, len(m.gates))
	s.base, s.cancel = context.WithCancel(stream.Context())
	defer s.cancel()

	done := make(chan handlerResult, 1)
	go func() {
		result := handlerResult{err: errHandlerQuit}
		defer func() {
			if result.panicked = recover(); result.panicked != nil {
				cmp.Or(g.logger, slog.Default()).ErrorContext(s.base, "grpcguard: a stream handler panicked", slog.String("method", m.name),
					slog.String("panic", fmt.Sprint(result.panicked)), slog.String("stack", string(debug.Stack())))
			}
			done <- result
		}()
		result.err = handler(s)
	}()

	select {
	case <-s.refused:
		return s.refusal
	case result := <-done:
		if result.panicked != nil {
			panic(result.panicked) // here, a recovery interceptor can catch it
		}
		return s.finalStatus(result.err)
	}
}

// finalStatus lets the handler report success only if a message has passed.
func (s *checkedStream) finalStatus(result error) error {
	s.mu.Lock()
	granted, refusal, broken := s.granted, s.refusal, s.broken
	s.mu.Unlock()
	switch {
	case refusal != nil:
		return refusal
	case granted != nil:
		return result
	case broken != nil:
		return broken
	case status.Code(result) != codes.OK && !errors.Is(result, errSendTooEarly):
		return result // such as that of an inner interceptor that limits the rate
	default:
		return s.refuseFor(errNeverRead)
	}
}

func (s *checkedStream) RecvMsg(message any) error {
	granted, refusal := s.state()
	if refusal != nil {
		return refusal
	}
	if err := s.ServerStream.RecvMsg(message); err != nil {
		if !errors.Is(err, io.EOF) {
			wipe(message) // part of it may have been decoded
		}
		switch {
		case granted != nil:
		case errors.Is(err, io.EOF):
			return s.refuseFor(errNoMessage)
		default:
			s.mu.Lock()
			defer s.mu.Unlock()
			s.broken = err
		}
		return err
	}
	granted, err := s.check(message)
	if err != nil {
		wipe(message)
		return s.refuse(err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.granted == nil && s.refusal == nil {
		for _, md := range s.trailer {
			s.ServerStream.SetTrailer(md)
		}
		for _, md := range s.header {
			_ = s.ServerStream.SetHeader(md) // the call that could be told has returned
		}
	}
	s.granted = granted
	return s.refusal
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
	if decoded := protoMessage(message); decoded != nil {
		proto.Reset(decoded)
	}
}

func (s *checkedStream) refuseFor(cause error) error {
	return s.refuse(statusOf(s.method.gates[0].Refuse(s.base, &source{ctx: s.base, method: s.method.name}, cause)))
}

func (s *checkedStream) refuse(refusal error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refusal == nil {
		s.refusal, s.granted = refusal, nil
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

func (s *checkedStream) maySend() error {
	granted, refusal := s.state()
	if granted == nil && refusal == nil {
		return errSendTooEarly
	}
	return refusal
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
	if s.hold(&s.header, md) {
		return nil
	}
	return s.ServerStream.SetHeader(md)
}

func (s *checkedStream) SetTrailer(md metadata.MD) {
	if !s.hold(&s.trailer, md) {
		s.ServerStream.SetTrailer(md)
	}
}

// hold adds md to held, unless the stream may send.
func (s *checkedStream) hold(held *[]metadata.MD, md metadata.MD) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.granted == nil {
		*held = append(*held, md.Copy())
	}
	return s.granted == nil
}

// Context follows the stream, so one that was taken before a message has its grant.
func (s *checkedStream) Context() context.Context {
	return streamContext{grpc.NewContextWithServerTransportStream(s.base, transportStream{s}), s}
}

type streamContext struct {
	context.Context
	stream *checkedStream
}

func (c streamContext) Value(key any) any {
	if granted, _ := c.stream.state(); granted != nil {
		return granted.Value(key)
	}
	return c.Context.Value(key)
}

// transportStream keeps grpc.SendHeader and its kin from going round the stream.
type transportStream struct{ *checkedStream }

func (t transportStream) Method() string { return t.method.name }

func (t transportStream) SetTrailer(md metadata.MD) error {
	t.checkedStream.SetTrailer(md)
	return nil
}
