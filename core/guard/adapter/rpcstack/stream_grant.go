package rpcstack

import (
	"context"
	"time"
)

// This file is what the handler of a Stream may do with a grant, and without one.

// HasGrant reports whether a message has passed, and none was refused.
func (s *Stream) HasGrant() bool {
	granted, _ := s.state()
	return granted != nil
}

// MaySend returns nil while the stream has a grant, and otherwise the error for the handler.
func (s *Stream) MaySend() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.granted != nil {
		return nil
	}
	if s.refusal != nil {
		return s.refusal
	}
	if s.tooEarly == nil {
		s.tooEarly = s.table.stack.NewError(codePermissionDenied, "nothing can be sent before the first message is received")
	}
	return s.tooEarly
}

// HoldBack reports whether the stream has no grant. It then calls release when the first
// message passes, if one does. release must not use the Stream.
func (s *Stream) HoldBack(release func()) (held bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.granted != nil {
		return false
	}
	s.held = append(s.held, release)
	return true
}

// Context returns the handler's context. It always has the grant of the latest message, even
// if the handler took it before that message came, and a refusal ends it.
func (s *Stream) Context() context.Context { return streamContext{s} }

type streamContext struct{ stream *Stream }

func (c streamContext) Deadline() (time.Time, bool) { return c.stream.base.Deadline() }
func (c streamContext) Done() <-chan struct{}       { return c.stream.base.Done() }
func (c streamContext) Err() error                  { return c.stream.base.Err() }

func (c streamContext) Value(key any) any {
	granted, _ := c.stream.state()
	if granted != nil {
		return granted.Value(key)
	}
	return c.stream.base.Value(key)
}
