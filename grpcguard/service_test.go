package grpcguard_test

import (
	"context"
	"fmt"
	"net"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/dynamicpb"
)

// service is a gRPC service that is described at run time, as generated code would describe it.
type service struct {
	grpc.ServiceDesc
	item protoreflect.MessageDescriptor
}

var services atomic.Int64

// newService registers a service whose methods all take and return an Item.
func newService(t *testing.T, methods ...string) *service {
	pkg := fmt.Sprintf("test%d", services.Add(1))
	text := fmt.Sprintf(`name: "%[1]s.proto" package: "%[1]s" syntax: "proto3"
		message_type { name: "Item"
			field { name: "id" number: 1 type: TYPE_STRING }
			field { name: "serial_number" number: 2 type: TYPE_INT64 }
			field { name: "parent" number: 3 type: TYPE_MESSAGE type_name: "Item" }
			field { name: "tags" number: 4 type: TYPE_STRING label: LABEL_REPEATED }
			field { name: "paid" number: 5 type: TYPE_BOOL }
			field { name: "key" number: 6 type: TYPE_BYTES } }
		service { name: "Items"`, pkg)
	for _, name := range methods {
		text += fmt.Sprintf(` method { name: %q input_type: "Item" output_type: "Item" }`, name)
	}
	file := registerFile(t, text+"}")
	return &service{grpc.ServiceDesc{ServiceName: pkg + ".Items"}, file.Messages().Get(0)}
}

// registerFile registers a file, which is given as the text of its descriptor.
func registerFile(t *testing.T, text string) protoreflect.FileDescriptor {
	var source descriptorpb.FileDescriptorProto
	must(t, prototext.Unmarshal([]byte(text), &source))
	file, err := protodesc.NewFile(&source, nil)
	must(t, err)
	must(t, protoregistry.GlobalFiles.RegisterFile(file))
	return file
}

func (s *service) path(method string) string { return "/" + s.ServiceName + "/" + method }

func (s *service) message(id string) *dynamicpb.Message {
	item := dynamicpb.NewMessage(s.item)
	item.Set(s.item.Fields().ByName("id"), protoreflect.ValueOfString(id))
	return item
}

func idOf(item *dynamicpb.Message) string {
	return item.Get(item.Descriptor().Fields().ByName("id")).String()
}

func (s *service) unary(name string, handle func(context.Context) string) {
	s.unaryOrError(name, func(ctx context.Context) (string, error) { return handle(ctx), nil })
}

func (s *service) unaryOrError(name string, handle func(context.Context) (string, error)) {
	s.Methods = append(s.Methods, grpc.MethodDesc{
		MethodName: name,
		Handler: func(_ any, ctx context.Context, decode func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) {
			request := s.message("")
			if err := decode(request); err != nil {
				return nil, err
			}
			// The name is wrong on purpose: a guard must go by the name that was called.
			return intercept(ctx, request, &grpc.UnaryServerInfo{FullMethod: "/grpc.health.v1.Health/Check"},
				func(ctx context.Context, _ any) (any, error) {
					id, err := handle(ctx)
					return s.message(id), err
				})
		},
	})
}

func (s *service) stream(desc grpc.StreamDesc, handle func(grpc.ServerStream) error) {
	desc.Handler = func(_ any, stream grpc.ServerStream) error { return handle(stream) }
	s.Streams = append(s.Streams, desc)
}

func connect(t *testing.T, server *grpc.Server, opts ...grpc.DialOption) *grpc.ClientConn {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	go func() { _ = server.Serve(listener) }() // a failure shows in the calls
	t.Cleanup(server.Stop)
	conn, err := grpc.NewClient("passthrough:///"+listener.Addr().String(),
		append(opts, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())...)
	must(t, err)
	t.Cleanup(func() { must(t, conn.Close()) })
	return conn
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
