package connectguard_test

import (
	"context"
	"maps"
	"net/http"
	"testing"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/usher-authz/usher/contrib/connectguard"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

func TestContract(t *testing.T) {
	ways := map[string]connect.ClientOption{"JSON": connect.WithProtoJSON(), "GET": byGET}
	maps.Copy(ways, protocols)
	for name, way := range ways {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			start := func(t *testing.T, config guard.Config, routes []guardtest.Route) guardtest.Server {
				return startContract(t, config, routes, way)
			}
			guardtest.Run(t, guardtest.Stack{Start: start, Challenges: true, Writes: true, Refuses: true})
		})
	}
}

func startContract(t *testing.T, config guard.Config, routes []guardtest.Route, way connect.ClientOption) guardtest.Server {
	g, s, schema := connectguard.New(config), newServer(t), newSchema(t)
	for _, route := range routes {
		s.unary(route.Name, func(ctx context.Context, _ *item) (*item, error) {
			if err := route.Before(ctx); err != nil {
				return nil, connectguard.Refuse(ctx, err)
			}
			return &item{Id: route.Handle(ctx)}, nil
		}, connect.WithSchema(schema), connect.WithHandlerOptions(g.ServerOptions()...))
		for _, want := range route.Guards {
			declare(g.With(want.Shared...), service+route.Name, want)
		}
	}
	return guardtest.Server{
		Verify: func() error { return g.Verify(s) },
		Routes: func() []guard.Route { return g.Routes(s) },
		Call: func(t *testing.T, name, id string, header http.Header) guardtest.Reply {
			request := connect.NewRequest(&item{Id: id})
			for key, values := range header {
				for _, value := range values {
					request.Header().Add(key, value)
				}
			}
			response, err := s.client(name, way).CallUnary(t.Context(), request)
			if (way == byGET) != (request.HTTPMethod() == http.MethodGet) {
				t.Errorf("the call was a %q", request.HTTPMethod())
			}
			if err != nil {
				return replyOf(err)
			}
			return guardtest.Reply{Status: "OK", Body: response.Msg.GetId()}
		},
	}
}

// newSchema describes a method that takes and returns an item.
func newSchema(t *testing.T) protoreflect.MethodDescriptor {
	const text = `name: "test.proto" package: "test" dependency: "google/rpc/context/attribute_context.proto"
		service { name: "Items" method { name: "Get"
			input_type: ".google.rpc.context.AttributeContext.Request"
			output_type: ".google.rpc.context.AttributeContext.Request" } }`
	var source descriptorpb.FileDescriptorProto
	must(t, prototext.Unmarshal([]byte(text), &source))
	file, err := protodesc.NewFile(&source, protoregistry.GlobalFiles)
	must(t, err)
	return file.Services().Get(0).Methods().Get(0)
}

func declare(g *connectguard.Guard, procedure string, want guardtest.Guard) {
	switch {
	case len(want.Actions) == 0:
		g.Public(procedure)
	case want.All:
		g.RequireAll(procedure, want.Actions, want.Resource, want.Options...)
	default:
		g.RequireAny(procedure, want.Actions, want.Resource, want.Options...)
	}
}
