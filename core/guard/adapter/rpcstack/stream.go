package rpcstack

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/usher-authz/usher/core/guard"
)

var errNoMessage = fmt.Errorf("%w: the stream ended before its first message", guard.ErrBadRequest)

// Call is the adapter's side of a [Stream].
type Call interface {
	// Source returns a new source for a message, and the zero Pass that it holds. The message
	// is nil when there is none to check.
	Source(message any) (*guard.Pass, guard.Source)
	// Handle runs the application's handler.
	Handle() error
}

// Open checks a stream that has no message yet. It returns the context for the handler, or
// else the refusal. If a gate reads the message it returns neither, and the stream must be
// served as a [Stream]. newSource is as [Call.Source].
func Open(ctx context.Context, gates []*guard.Gate, newSource func(message any) (*guard.Pass, guard.Source)) (context.Context, *guard.Response) {
	readsMessage := false
	for _, gate := range gates {
		pass, source := newSource(nil)
		granted, refused := gate.Open(ctx, pass, source)
		switch {
		case refused != nil:
			return nil, refused
		case granted == nil:
			readsMessage = true // go on, since a later guard may refuse by the metadata alone
		default:
			ctx = granted
		}
	}
	if readsMessage {
		return nil, nil
	}
	return ctx, nil
}

// Stream is the state of a stream whose guard reads the message. It starts with no grant,
// has one once a message has passed, and loses it for good when a message is refused.
// An adapter keeps a zero one in its own stream, and calls [Stream.Serve] first, and once.
type Stream struct {
	table *Table
	name  string
	gates []*guard.Gate
	call  Call

	base    context.Context // the stream's own, and also ended by a refusal
	cancel  context.CancelFunc
	refused chan struct{} // closed once refusal is set
	// first has each gate's Pass for the first message. Only Receive uses it.
	first []*guard.Pass

	mu       sync.Mutex
	granted  context.Context // of the last message; nil before the first and after a refusal
	refusal  error
	readErr  error    // why the first message could not be read
	tooEarly error    // what the handler was told, if it sent before the first message
	held     []func() // what waits until the first message has passed
}

// Receive fills message with read, and returns nil only if it passes every guard. It is
// for one goroutine at a time.
func (s *Stream) Receive(message any, read func(message any) error) error {
	_, refusal := s.state()
	if refusal != nil {
		return refusal
	}
	if err := read(message); err != nil {
		return s.readFailed(message, err)
	}
	granted, err := s.check(message)
	if err != nil {
		s.table.stack.Wipe(message)
		return s.refuse(err)
	}
	return s.grant(granted)
}

// readFailed returns the error for the handler when there is no message to check.
func (s *Stream) readFailed(message any, err error) error {
	ended := errors.Is(err, io.EOF)
	if !ended {
		s.table.stack.Wipe(message) // part of it may have been decoded
	}
	if s.HasGrant() {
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

// check returns the context that holds the message's grant, or the error of its refusal.
// Each message starts from base, and so sees the policy and the roles of the moment.
func (s *Stream) check(message any) (context.Context, error) {
	ctx := s.base
	for i, gate := range s.gates {
		pass, source := s.call.Source(message)
		granted, refused := gate.CheckMessage(ctx, pass, source, s.first[i])
		if refused != nil {
			return nil, s.table.stack.ErrorOf(refused)
		}
		if s.first[i] == nil {
			s.first[i] = pass
		}
		ctx = granted
	}
	return ctx, nil
}

// grant records that a message has passed, unless the stream was refused meanwhile.
func (s *Stream) grant(granted context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refusal != nil {
		return s.refusal
	}
	for _, release := range s.held {
		release()
	}
	s.held = nil
	s.granted = granted
	return nil
}

// refuseFor refuses the stream for a cause of the adapter's own, and tells the hooks.
func (s *Stream) refuseFor(cause error) error {
	_, source := s.call.Source(nil)
	refused := refuseAt(s.base, s.gates[0], source, cause)
	return s.refuse(s.table.stack.ErrorOf(refused))
}

// refuse ends the stream. It returns the first refusal, which is the one that the client gets.
func (s *Stream) refuse(refusal error) error {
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

func (s *Stream) state() (granted context.Context, refusal error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.granted, s.refusal
}
