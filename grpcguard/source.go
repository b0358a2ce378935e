package grpcguard

import (
	"context"
	"fmt"

	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/protoadapt"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/usher-authz/usher/core/guard"
)

// source is one call, or one message of a stream, at one gate.
type source struct {
	pass    guard.Pass
	ctx     context.Context
	method  string
	message any // nil while a stream opens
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

// Param reads a field as the handler's getters would: a number that was not sent is
// 0, unless the field tracks its presence.
func (s *source) Param(path string) (guard.PathValue, error) {
	whole := protoMessage(s.message)
	if whole == nil {
		return guard.PathValue{}, fmt.Errorf("grpcguard: a %T is not a protobuf message", s.message)
	}
	message := whole.ProtoReflect()
	fields, err := fieldsAt(make([]protoreflect.FieldDescriptor, 0, 4), message.Descriptor(), path)
	if err != nil {
		return guard.PathValue{}, fmt.Errorf("grpcguard: %w", err)
	}
	value := guard.PathValue{Opaque: true}
	for _, field := range fields {
		value.Unset = !message.Has(field)
		if value.Unset && field.HasPresence() {
			break
		}
		if field.Message() != nil {
			message = message.Get(field).Message()
		} else {
			value.Text = message.Get(field).String()
		}
	}
	return value, nil
}

func protoMessage(message any) proto.Message {
	switch m := message.(type) {
	case proto.Message:
		return m
	case protoadapt.MessageV1:
		return protoadapt.MessageV2Of(m)
	default:
		return nil
	}
}
