package grpcguard_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
	"github.com/usher-authz/usher/grpcguard"
)

// newConfig lets ann read any item but "secret". It believes the key x-user, which only a test may.
func newConfig() guard.Config {
	engine, err := authz.New(authz.Rules(
		authz.Allow("item:read").To("viewer").When(cond.Neq("resource.id", "secret")),
		authz.Allow("item:watch").To("viewer"),
	))
	if err != nil {
		panic(err)
	}
	roles := map[string][]authz.Role{"ann": {{Name: "viewer"}}}
	return guard.Config{Engine: engine, Logger: slog.New(slog.DiscardHandler), Subject: func(_ context.Context, call guard.Call) (authz.Subject, error) {
		user, err := call.Header("x-user")
		return authz.Subject{ID: user, Roles: roles[user]}, err
	}}
}

var byID = guard.ID(guard.Param("id"))

func as(t *testing.T, user string) context.Context {
	return metadata.AppendToOutgoingContext(t.Context(), "x-user", user)
}

func wantCode(t *testing.T, what string, err error, want codes.Code) {
	t.Helper()
	if status.Code(err) != want {
		t.Errorf("%s: got %v, want %v", what, err, want)
	}
}

func Example() {
	g := grpcguard.New(newConfig())
	g.PublicReflection()
	g.Require("/grpc.health.v1.Health/Check", "item:read", "item", guard.ID(guard.Param("service")))

	server := grpc.NewServer(g.ServerOptions()...)
	service := grpc_health_v1.Health_ServiceDesc
	service.Methods = service.Methods[:1] // Check; only some versions of grpc have List too
	server.RegisterService(&service, health.NewServer())
	reflection.Register(server)
	fmt.Println(g.Verify(server))
	// Output:
	// guard: the routes are not safe to serve:
	//   /grpc.health.v1.Health/Watch: it has no guard; add Require, or declare it Public
}

func TestPresets(t *testing.T) {
	g := grpcguard.New(newConfig())
	server := grpc.NewServer(g.ServerOptions()...)
	grpc_health_v1.RegisterHealthServer(server, health.NewServer())
	reflection.RegisterV1(server)
	conn := connect(t, server)
	checkHealth := func() error {
		_, err := grpc_health_v1.NewHealthClient(conn).Check(t.Context(), &grpc_health_v1.HealthCheckRequest{})
		return err
	}
	reflect := func() error {
		stream, err := grpc_reflection_v1.NewServerReflectionClient(conn).ServerReflectionInfo(t.Context())
		must(t, err)
		_ = stream.Send(&grpc_reflection_v1.ServerReflectionRequest{ // a refusal shows at Recv
			MessageRequest: &grpc_reflection_v1.ServerReflectionRequest_ListServices{},
		})
		_, err = stream.Recv()
		return err
	}
	wantCode(t, "health, undeclared", checkHealth(), codes.PermissionDenied)
	g.PublicHealth()
	wantCode(t, "health, public", checkHealth(), codes.OK)
	wantCode(t, "reflection, undeclared", reflect(), codes.PermissionDenied)
	g.PublicReflection()
	wantCode(t, "reflection, public", reflect(), codes.OK)
	must(t, g.Verify(server))
}

func TestUndeclaredMethodsReachNoHandler(t *testing.T) {
	config, refusals := newConfig(), make(chan guard.Refusal, 16)
	config.OnRefusal = func(_ context.Context, refusal guard.Refusal) { refusals <- refusal }
	g, svc := grpcguard.New(config), newService(t)
	for _, name := range []string{"Get", "Forgotten"} {
		svc.unary(name, func(context.Context) string { t.Error("a handler ran"); return "" })
	}
	g.PublicHealth()
	g.Require(svc.path("Get"), "item:watch", "item")
	server := grpc.NewServer(append(g.ServerOptions(), grpc.UnknownServiceHandler(func(any, grpc.ServerStream) error {
		t.Error("the handler of unknown services ran")
		return nil
	}))...)
	server.RegisterService(&svc.ServiceDesc, nil)
	conn := connect(t, server)

	wantCode(t, "undeclared", conn.Invoke(as(t, "ann"), svc.path("Forgotten"), svc.message(""), svc.message("")), codes.PermissionDenied)
	if refusal := <-refusals; !strings.Contains(refusal.Err.Error(), "Forgotten") || refusal.Request.Subject.ID != "ann" {
		t.Errorf("OnRefusal saw %v, for %q", refusal.Err, refusal.Request.Subject.ID)
	}
	for _, name := range []string{svc.path("Get"), svc.path("Get")[1:], svc.path("get"), svc.path("Get/"), "/" + svc.path("Get"), "/other.Service/Get"} {
		if err := conn.Invoke(as(t, "bob"), name, svc.message(""), svc.message("")); err == nil {
			t.Errorf("%s was served", name)
		}
	}
}

func TestParamReadsFields(t *testing.T) {
	g, svc := grpcguard.New(newConfig()), newService(t)
	cases := []struct {
		field, message, id string
		code               codes.Code
	}{
		{"id", `id: "projects/1/items/%41"`, "projects/1/items/%41", codes.OK},
		{"serial_number", `serial_number: -9007199254740993`, "-9007199254740993", codes.OK},
		{"serialNumber", ``, "0", codes.OK},
		{"parent.parent.id", `parent { parent { id: "deep" } }`, "deep", codes.OK},
		{"parent.serial_number", ``, "", codes.InvalidArgument},
		{"id", ``, "", codes.InvalidArgument},
		{"id", `id: "a/../b"`, "", codes.InvalidArgument},
		{"id", `id: "a\000"`, "", codes.InvalidArgument},
		{"tags", `tags: "a"`, "", codes.Internal},
		{"paid", `paid: true`, "", codes.Internal},
		{"parent", `parent {}`, "", codes.Internal},
		{"id.more", `id: "a"`, "", codes.Internal},
		{"nothing", ``, "", codes.Internal},
	}
	for i, tc := range cases {
		svc.unary(fmt.Sprint("M", i), func(ctx context.Context) string { grant, _ := grpcguard.From(ctx); return grant.Resource.ID })
		g.Require(svc.path(fmt.Sprint("M", i)), "item:read", "item", guard.ID(guard.Param(tc.field)))
	}
	conn := serve(t, g, svc)
	for i, tc := range cases {
		request, answer := svc.message(""), svc.message("")
		must(t, prototext.Unmarshal([]byte(tc.message), request))
		err := conn.Invoke(as(t, "ann"), svc.path(fmt.Sprint("M", i)), request, answer)
		if status.Code(err) != tc.code || idOf(answer) != tc.id {
			t.Errorf("%s of {%s}: got %q, %v; want %q, %v", tc.field, tc.message, idOf(answer), err, tc.id, tc.code)
		}
	}
}

func serve(t *testing.T, g *grpcguard.Guard, svc *service, first ...grpc.ServerOption) *grpc.ClientConn {
	server := grpc.NewServer(append(first, g.ServerOptions()...)...)
	server.RegisterService(&svc.ServiceDesc, nil)
	return connect(t, server)
}

func TestSubdomainReadsTheAuthority(t *testing.T) {
	config := newConfig()
	config.Tenant = guard.Subdomain("example.com")
	g, svc := grpcguard.New(config), newService(t)
	svc.unary("Get", func(ctx context.Context) string { grant, _ := grpcguard.From(ctx); return grant.Tenant })
	g.Require(svc.path("Get"), "item:watch", "item")
	server := grpc.NewServer(g.ServerOptions()...)
	server.RegisterService(&svc.ServiceDesc, nil)
	answer := svc.message("")
	must(t, connect(t, server, grpc.WithAuthority("Acme.example.com:443")).Invoke(as(t, "ann"), svc.path("Get"), svc.message(""), answer))
	if idOf(answer) != "acme" {
		t.Errorf("the tenant is %q", idOf(answer))
	}
}

func TestOwnStatus(t *testing.T) {
	config := newConfig()
	config.Respond = func(_ context.Context, _ guard.Call, response *guard.Response) {
		response.RPCError = status.Error(codes.FailedPrecondition, "upgrade your plan")
	}
	g, svc := grpcguard.New(config), newService(t)
	svc.unary("Get", func(context.Context) string { return "" })
	g.Require(svc.path("Get"), "item:watch", "item")
	wantCode(t, "refused", serve(t, g, svc).Invoke(as(t, "bob"), svc.path("Get"), svc.message(""), svc.message("")), codes.FailedPrecondition)
}

func ExampleUpperCaseReason() {
	config := newConfig()
	config.Respond = grpcguard.UpperCaseReason

	response := &guard.Response{Refusal: guard.Refusal{Code: guard.CodeTenantRequired}}
	config.Respond(context.Background(), guard.Call{}, response)
	fmt.Println(replyOf(status.Convert(response.RPCError)).Code)
	// Output: TENANT_REQUIRED
}

func TestUpperCaseReason(t *testing.T) {
	config := newConfig()
	config.Respond = grpcguard.UpperCaseReason
	g, svc := grpcguard.New(config), newService(t)
	svc.unary("Get", func(context.Context) string { return "" })
	g.Require(svc.path("Get"), "item:watch", "item")
	err := serve(t, g, svc).Invoke(as(t, "bob"), svc.path("Get"), svc.message(""), svc.message(""))
	want := guardtest.Reply{Status: "PermissionDenied", Body: "forbidden", Code: "FORBIDDEN", Action: "item:watch"}
	if got := replyOf(status.Convert(err)); got != want {
		t.Errorf("got %+v", got)
	}
}

func TestWiringMistakes(t *testing.T) {
	g := grpcguard.New(newConfig())
	panics := func(want string, mistake func()) {
		defer func() {
			if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
				t.Errorf("got the panic %s, want one about %s", got, want)
			}
		}()
		mistake()
	}
	for _, name := range []string{"", "a.B/C", "/a.B", "/a.B/", "/a.B/*", "/a.B/C/D"} {
		panics("full method name", func() { g.Public(name) })
	}
	server := grpc.NewServer(grpc.UnaryInterceptor(g.Unary()))
	panics("no interceptor would run", func() {
		g.Track(server).RegisterService(&grpc.ServiceDesc{ServiceName: "a.B", Streams: []grpc.StreamDesc{{StreamName: "C"}}}, nil)
	})

	grpc_health_v1.RegisterHealthServer(g.Track(server), health.NewServer())
	g.PublicHealth()
	g.Public("/a.B/Typo")
	var report *guard.VerifyError
	if err := g.Verify(server); !errors.As(err, &report) || len(report.Problems) != 2 ||
		!strings.Contains(report.Problems[0].Message, "both interceptors") || report.Problems[1].Kind != guard.Unreachable {
		t.Errorf("got %v", err)
	}
}
