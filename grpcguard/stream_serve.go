package grpcguard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/usher-authz/usher/core/guard"
)

var (
	errHandlerQuit = status.Error(codes.Internal, string(guard.CodeInternal))
	errNeverRead   = fmt.Errorf("%w: the handler returned before it received a message", guard.ErrForbidden)
)

type handlerResult struct {
	err      error
	panicked any
}

// serveChecked serves a stream whose messages are checked. The handler runs on a goroutine
// of its own, because a stream ends only when the interceptor returns, and a handler may
// ignore a refusal and never return.
func (g *Guard) serveChecked(m method, server any, stream grpc.ServerStream, handler grpc.StreamHandler) error {
	s := newCheckedStream(m, stream)
	defer s.cancel()

	done := make(chan handlerResult, 1)
	go func() {
		result := handlerResult{err: errHandlerQuit} // stays if the handler calls runtime.Goexit
		defer func() {
			result.panicked = recover()
			if result.panicked != nil {
				g.logPanic(s.base, m.name, result.panicked)
			}
			done <- result
		}()
		result.err = handler(server, s)
	}()

	select {
	case <-s.refused:
		return s.refusal
	case result := <-done:
		if result.panicked != nil {
			panic(result.panicked) // on this goroutine, a recovery interceptor can catch it
		}
		return s.finalStatus(result.err)
	}
}

// logPanic logs the handler's stack, which is lost when its panic moves to another goroutine.
func (g *Guard) logPanic(ctx context.Context, method string, value any) {
	logger := cmp.Or(g.logger, slog.Default())
	logger.ErrorContext(ctx, "grpcguard: a stream handler panicked",
		slog.String("method", method), slog.String("panic", fmt.Sprint(value)), slog.String("stack", string(debug.Stack())))
}

// finalStatus returns what the client gets when the handler has returned result. That is
// a success only if a message has passed, and none was refused.
func (s *checkedStream) finalStatus(result error) error {
	s.mu.Lock()
	granted, refusal, readErr := s.granted, s.refusal, s.readErr
	s.mu.Unlock()
	switch {
	case refusal != nil:
		return refusal
	case granted != nil:
		return result
	case readErr != nil:
		return readErr
	case status.Code(result) != codes.OK && !errors.Is(result, errSendTooEarly):
		return result // such as that of an inner interceptor that limits the rate
	default:
		return s.refuseFor(errNeverRead)
	}
}
