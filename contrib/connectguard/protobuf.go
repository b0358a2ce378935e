package connectguard

import (
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/protoadapt"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/usher-authz/usher/core/guard/adapter/rpcstack"
)

// This file only translates, since core does not import protobuf. grpcguard and connectguard
// each have a copy, and a test in integration/connectrpc keeps the two the same.

type (
	messageType = protoreflect.MessageDescriptor
	fieldType   = protoreflect.FieldDescriptor
)

var protobuf = rpcstack.Protobuf[protoreflect.Message, protoreflect.Value, messageType, fieldType]{
	MessageOf:  messageOf,
	RequestOf:  requestOf,
	TypeName:   func(t messageType) string { return string(t.FullName()) },
	NumFields:  func(t messageType) int { return t.Fields().Len() },
	FieldAt:    func(t messageType, index int) fieldType { return t.Fields().Get(index) },
	ByName:     func(t messageType, name string) fieldType { return t.Fields().ByName(protoreflect.Name(name)) },
	ByJSONName: func(t messageType, name string) fieldType { return t.Fields().ByJSONName(name) },
	Name:       func(f fieldType) string { return string(f.Name()) },
	FullName:   func(f fieldType) string { return string(f.FullName()) },
	Kind:       func(f fieldType) string { return f.Kind().String() },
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

func messageOf(message any) protoreflect.Message {
	decoded := protoMessage(message)
	if decoded == nil {
		return nil
	}
	return decoded.ProtoReflect()
}

// resetMessage clears a protobuf message, and leaves any other value alone.
func resetMessage(message any) {
	decoded := protoMessage(message)
	if decoded != nil {
		proto.Reset(decoded)
	}
}

func requestOf(method string) messageType {
	found, _ := protoregistry.GlobalFiles.FindDescriptorByName(protoreflect.FullName(method))
	descriptor, ok := found.(protoreflect.MethodDescriptor)
	if !ok {
		return nil
	}
	return descriptor.Input()
}
