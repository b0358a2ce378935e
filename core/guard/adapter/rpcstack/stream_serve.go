package rpcstack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"

	"github.com/usher-authz/usher/core/guard"
)

var errNeverRead = fmt.Errorf("%w: the handler returned before it received a message", guard.ErrForbidden)

type handlerResult struct {
	returned bool // it did not panic, and did not call runtime.Goexit
	err      error
	panicked any
}

// Serve runs the handler of a stream that [Open] could not settle, and returns what the client
// is to get. The handler runs on a goroutine of its own, because a stream ends only when the
// interceptor returns, and a handler may ignore a refusal and never return. So after a refusal
// it may still be running.
func (s *Stream) Serve(ctx context.Context, table *Table, name string, gates []*guard.Gate, call Call) error {
	s.table = table
	s.name = name
	s.gates = gates
	s.call = call
	s.base, s.cancel = context.WithCancel(ctx)
	s.refused = make(chan struct{})
	s.first = make([]*guard.Pass, len(gates))
	defer s.cancel()

	done := make(chan handlerResult, 1)
	go func() {
		var result handlerResult
		defer func() {
			result.panicked = recover()
			if result.panicked != nil {
				s.logPanic(result.panicked)
			}
			done <- result
		}()
		result.err = call.Handle()
		result.returned = true
	}()

	select {
	case <-s.refused:
		return s.refusal
	case result := <-done:
		if result.panicked != nil {
			panic(result.panicked) // on this goroutine, a recovery interceptor can catch it
		}
		if !result.returned {
			result.err = s.table.stack.NewError(codeInternal, string(guard.CodeInternal))
		}
		return s.finalStatus(result.err)
	}
}

// logPanic logs the handler's stack, which is lost when its panic moves to another goroutine.
func (s *Stream) logPanic(value any) {
	logger := cmp.Or(s.table.logger, slog.Default())
	logger.ErrorContext(s.base, s.table.stack.Name+": a stream handler panicked",
		slog.String("method", s.name), slog.String("panic", fmt.Sprint(value)), slog.String("stack", string(debug.Stack())))
}

// finalStatus returns what the client gets when the handler has returned result. That is
// a success only if a message has passed, and none was refused.
func (s *Stream) finalStatus(result error) error {
	s.mu.Lock()
	granted, refusal, readErr, tooEarly := s.granted, s.refusal, s.readErr, s.tooEarly
	s.mu.Unlock()
	switch {
	case refusal != nil:
		return refusal
	case granted != nil:
		return result
	case readErr != nil:
		return readErr
	case s.table.stack.Failed(result) && !errors.Is(result, tooEarly):
		return result // such as that of an inner interceptor that limits the rate
	default:
		return s.refuseFor(errNeverRead)
	}
}
