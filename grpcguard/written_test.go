package grpcguard_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/dynamicpb"
	"google.golang.org/protobuf/types/known/apipb"
	"google.golang.org/protobuf/types/known/fieldmaskpb"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/grpcguard"
)

// updateIssueRequest has the getters of a generated message. Any message does for the issue.
type updateIssueRequest struct {
	issue *apipb.Api
	mask  *fieldmaskpb.FieldMask
}

func (r *updateIssueRequest) GetIssue() *apipb.Api                  { return r.issue }
func (r *updateIssueRequest) GetUpdateMask() *fieldmaskpb.FieldMask { return r.mask }

func ExampleWritten() {
	guard.Update(func(_ context.Context, draft *guard.Draft, request *updateIssueRequest) (authz.Resource, error) {
		draft.Writes(grpcguard.Written(request.GetIssue(), request.GetUpdateMask().GetPaths()...))
		return draft.Old, nil // with those fields changed
	})

	fmt.Println(grpcguard.Written(&apipb.Api{Name: "a"}))
	fmt.Println(grpcguard.Written(&apipb.Api{Name: "a"}, "version", "source_context.file_name"))
	// Output:
	// map[name:true]
	// map[source_context:map[file_name:true] version:true]
}

func TestWritten(t *testing.T) {
	for mask, want := range map[string]string{
		"":                                     `{}`,
		"jsonName":                             `{"json_name":true}`,
		"options":                              `{"options":null}`,
		"options.packed options.lazy":          `{"options":{"lazy":true,"packed":true}}`,
		"options options.packed":               `{"options":null}`,
		"options.packed options":               `{"options":null}`,
		"options.*":                            `{"options":null}`,
		"options.unknown":                      `{"options":null}`,
		"options.uninterpreted_option.0.value": `{"options":{"uninterpreted_option":null}}`,
		"unknown.name":                         `{"unknown":null}`,
	} {
		got, err := json.Marshal(grpcguard.Written((*descriptorpb.FieldDescriptorProto)(nil), strings.Fields(mask)...))
		must(t, err)
		if string(got) != want {
			t.Errorf("%q: got %s, want %s", mask, got, want)
		}
	}
	if got := fmt.Sprint(grpcguard.Written(new(wrapperspb.StringValue), "*")); got != "map[value:true]" {
		t.Errorf("a star gave %s", got)
	}
}

func TestCreateTakesTheMessage(t *testing.T) {
	policy := authz.Rules(authz.Allow("item:create").ToAnyone().WithFields("*", "!paid"))
	policy.Parents = map[string]map[string]string{"item": {"box": "box"}}
	engine, err := authz.New(policy)
	must(t, err)
	g := grpcguard.New(guard.Config{
		Engine:    engine,
		Subject:   func(context.Context, guard.Call) (authz.Subject, error) { return authz.Subject{ID: "ann"}, nil },
		OnRefusal: func(context.Context, guard.Refusal) {},
	})
	inBox := guard.Parent("box", guard.Body("serial_number"), func(_ context.Context, ref guard.Ref) (authz.Resource, error) {
		if ref.ID != "7" {
			return authz.Resource{}, guard.ErrNotFound
		}
		return authz.Resource{}, nil
	})
	silent := func(_ context.Context, draft *guard.Draft, _ *dynamicpb.Message) (authz.Resource, error) {
		return authz.Resource{Attrs: authz.Attrs{"box": draft.Parents["box"].ID}}, nil
	}
	create := guard.Create(func(ctx context.Context, draft *guard.Draft, request *dynamicpb.Message) (authz.Resource, error) {
		draft.Writes(grpcguard.Written(request))
		return silent(ctx, draft, request)
	})
	svc := newService(t, "Create", "Silent", "Mistyped", "Stream")
	g.Require(svc.path("Create"), "item:create", "item", create, inBox)
	g.Require(svc.path("Stream"), "item:create", "item", create, inBox)
	g.Require(svc.path("Silent"), "item:create", "item", guard.Create(silent), inBox)
	g.Require(svc.path("Mistyped"), "item:create", "item", guard.Create(func(ctx context.Context, draft *guard.Draft, request *apipb.Api) (authz.Resource, error) {
		draft.Writes(grpcguard.Written(request))
		return silent(ctx, draft, nil)
	}))
	stored := func(ctx context.Context) string {
		grant, _ := guard.From(ctx)
		return fmt.Sprint(grant.Resource.Attrs)
	}
	for _, name := range []string{"Create", "Silent", "Mistyped"} {
		svc.unary(name, stored)
	}
	svc.stream(grpc.StreamDesc{StreamName: "Stream", ClientStreams: true}, func(stream grpc.ServerStream) error {
		if err := stream.RecvMsg(svc.message("")); err != nil {
			return err
		}
		return stream.SendMsg(svc.message(stored(stream.Context())))
	})
	server := grpc.NewServer(g.ServerOptions()...)
	server.RegisterService(&svc.ServiceDesc, nil)
	conn := connect(t, server)

	for _, c := range []struct{ method, sent, want string }{
		{"Create", `serial_number: 7`, "map[box:7]"},
		{"Create", ``, "map[box:]"},
		{"Create", `serial_number: 8`, "NotFound"},
		{"Create", `paid: true`, "PermissionDenied paid"},
		{"Stream", `serial_number: 7`, "map[box:7]"},
		{"Stream", `paid: true`, "PermissionDenied paid"},
		{"Silent", `paid: true`, "Internal"},
		{"Mistyped", `paid: true`, "Internal"},
	} {
		request, answer := svc.message(""), svc.message("")
		must(t, prototext.Unmarshal([]byte(c.sent), request))
		err := conn.Invoke(t.Context(), svc.path(c.method), request, answer)
		got := idOf(answer)
		if err != nil {
			reply := replyOf(status.Convert(err))
			got = strings.TrimSpace(reply.Status + " " + reply.Fields)
		}
		if got != c.want {
			t.Errorf("%s {%s}: got %s, want %s", c.method, c.sent, got, c.want)
		}
	}
}
