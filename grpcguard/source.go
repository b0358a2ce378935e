package grpcguard

import (
	"context"
	"fmt"

	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"

	"github.com/usher-authz/usher/core/guard"
)

// source is one call, or one message of a stream, at one gate.
type source struct {
	pass    guard.Pass
	ctx     context.Context
	method  string
	message any // nil while a stream opens
}

// call is what is known of a stream apart from its messages.
type call struct {
	ctx    context.Context
	method string
}

// Source is that of an rpcstack.Call.
func (c call) Source(message any) (*guard.Pass, guard.Source) {
	s := &source{ctx: c.ctx, method: c.method, message: message}
	return &s.pass, s
}

func (s *source) Native() any      { return s.message }
func (s *source) RawQuery() string { return "" }

func (s *source) Describe(into *guard.Description) {
	into.Pattern = s.method
	agents := s.Header("user-agent")
	if len(agents) > 0 {
		into.UserAgent = agents[len(agents)-1]
	}
	if from, ok := peer.FromContext(s.ctx); ok {
		into.Peer = from.Addr
	}
}

func (s *source) Header(name string) []string {
	// gRPC finds a lower-case name at once, and compares any other with every key.
	// strings.ToLower would allocate.
	lower := append(make([]byte, 0, 32), name...)
	for i, c := range lower {
		if 'A' <= c && c <= 'Z' {
			lower[i] = c + 'a' - 'A'
		}
	}
	if string(lower) == "host" {
		return metadata.ValueFromIncomingContext(s.ctx, ":authority")
	}
	return metadata.ValueFromIncomingContext(s.ctx, string(lower))
}

func (s *source) Param(path string) (guard.PathValue, error) {
	value, err := protobuf.Param(s.message, path)
	if err != nil {
		return guard.PathValue{}, fmt.Errorf("grpcguard: %w", err)
	}
	return value, nil
}
