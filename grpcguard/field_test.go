package grpcguard_test

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/fieldmaskpb"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/grpcguard"
)

func TestVerifySaysWhyAFieldCannotBeRead(t *testing.T) {
	for path, want := range map[string]string{
		"key":            "Item.key is of type bytes, and Param reads a string or a whole number; turn it into text with guard.Native",
		"parent.paid":    "Item.paid is of type bool",
		"tags":           "Item.tags holds many values, and a guard checks one resource; declare the method guard.List",
		"tags.0":         "Item.tags holds many values",
		"parent":         "Item.parent is a message",
		"id.more":        `Item.id is not a message, and so has no field "more"`,
		"parent.nothing": `Item has no field "nothing"`,
	} {
		g, svc := grpcguard.New(newConfig()), newService(t, "Get")
		svc.unary("Get", nil)
		g.Require(svc.path("Get"), "item:read", "item", guard.ID(guard.Param(path)))
		server := grpc.NewServer(g.ServerOptions()...)
		server.RegisterService(&svc.ServiceDesc, nil)
		var report *guard.VerifyError
		if err := g.Verify(server); !errors.As(err, &report) {
			t.Fatalf("%s: got %v", path, err)
		}
		if len(report.Problems) != 1 || report.Problems[0].Kind != guard.MissingParam || !strings.Contains(report.Error(), want) {
			t.Errorf("%s: got %v", path, report)
		}
	}
}

// callTyped serves one guarded method whose request has the type of request, and calls it as ann.
func callTyped(t *testing.T, request proto.Message, option guard.Option, handle func(context.Context) error) error {
	g, svc := grpcguard.New(newConfig()), newService(t)
	g.Require(svc.path("Get"), "item:read", "item", option)
	svc.Methods = []grpc.MethodDesc{{
		MethodName: "Get",
		Handler: func(_ any, ctx context.Context, decode func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) {
			received := request.ProtoReflect().New().Interface()
			if err := decode(received); err != nil {
				return nil, err
			}
			return intercept(ctx, received, nil, func(ctx context.Context, _ any) (any, error) { return svc.message(""), handle(ctx) })
		},
	}}
	return serve(t, g, svc).Invoke(as(t, "ann"), svc.path("Get"), request, svc.message(""))
}

func TestIDInABytesField(t *testing.T) {
	byKey := guard.ID(guard.Native(func(request *wrapperspb.BytesValue) (string, error) {
		return hex.EncodeToString(request.GetValue()), nil
	}))
	handle := func(ctx context.Context) error {
		if grant, _ := grpcguard.From(ctx); grant.Resource.ID != "00ff" {
			t.Errorf("the id is %q", grant.Resource.ID)
		}
		return nil
	}
	wantCode(t, "a key", callTyped(t, wrapperspb.Bytes([]byte{0, 0xff}), byKey, handle), codes.OK)
	wantCode(t, "no key", callTyped(t, wrapperspb.Bytes(nil), byKey, handle), codes.InvalidArgument)
}

func TestIDsInARepeatedField(t *testing.T) {
	batchGet := func(ids ...string) error {
		var items []authz.Resource
		for _, id := range ids {
			items = append(items, authz.Resource{ID: id, Attrs: authz.Attrs{}})
		}
		return callTyped(t, &fieldmaskpb.FieldMask{Paths: ids}, guard.List(), func(ctx context.Context) error {
			grant, _ := grpcguard.From(ctx)
			for _, item := range items {
				if !grant.Filter.Match(ctx, item) {
					return status.Error(codes.PermissionDenied, "forbidden")
				}
			}
			return nil
		})
	}
	wantCode(t, "all allowed", batchGet("1", "2"), codes.OK)
	wantCode(t, "one denied", batchGet("1", "secret"), codes.PermissionDenied)
}

func TestParamReadsOnlyStringsAndWholeNumbers(t *testing.T) {
	for kind, readable := range map[string]bool{
		"STRING": true, "INT32": true, "INT64": true, "UINT32": true, "UINT64": true, "SINT32": true, "SINT64": true,
		"FIXED32": true, "FIXED64": true, "SFIXED32": true, "SFIXED64": true,
		"BYTES": false, "BOOL": false, "FLOAT": false, "DOUBLE": false,
	} {
		pkg := fmt.Sprintf("test%d", services.Add(1))
		registerFile(t, fmt.Sprintf(`name: "%[1]s.proto" package: "%[1]s" syntax: "proto3"
			message_type { name: "Item" field { name: "id" number: 1 type: TYPE_%[2]s } }
			service { name: "Items" method { name: "Get" input_type: "Item" output_type: "Item" } }`, pkg, kind))
		g := grpcguard.New(newConfig())
		g.Require("/"+pkg+".Items/Get", "item:read", "item", byID)
		server := grpc.NewServer(g.ServerOptions()...)
		server.RegisterService(&grpc.ServiceDesc{ServiceName: pkg + ".Items", Methods: []grpc.MethodDesc{{MethodName: "Get"}}}, nil)
		if err := g.Verify(server); (err == nil) != readable {
			t.Errorf("%s: readable is %v, and Verify returned %v", kind, readable, err)
		}
	}
}
