package fivestacks

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/gofiber/fiber/v2"
	"github.com/labstack/echo/v4"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/echoguard"
	"github.com/usher-authz/usher/fiberguard"
	"github.com/usher-authz/usher/ginguard"
	"github.com/usher-authz/usher/grpcguard"
	"github.com/usher-authz/usher/httpguard"
)

// idParam is the path parameter, and the one field of the gRPC request.
var idParam = guard.ID(guard.Param("value"))

// route is served on every stack. Its path may hold ":value".
type route struct {
	method, path     string
	action, resource string
	options          []guard.Option
}

// app is a service apart from any stack. handle gives the body of an allowed request.
type app struct {
	config guard.Config
	routes []route
	handle func(context.Context) string
	// unixSocket serves it on a Unix socket rather than on loopback.
	unixSocket bool
	// hangUp, once it is closed, makes the client give up its calls.
	hangUp chan struct{}
}

func (a app) newListener(t *testing.T) net.Listener {
	if !a.unixSocket {
		return must(net.Listen("tcp", "127.0.0.1:0"))
	}
	dir := must(os.MkdirTemp("", "usher")) // t.TempDir can be too long for a socket's name
	t.Cleanup(func() { noError(t, os.RemoveAll(dir)) })
	return must(net.Listen("unix", filepath.Join(dir, "socket")))
}

// callContext is the context of the client's calls.
func (a app) callContext(t *testing.T) context.Context {
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		defer cancel()
		select {
		case <-a.hangUp:
		case <-ctx.Done():
		}
	}()
	return ctx
}

// client calls app.routes[route]. gRPC codes come back as HTTP statuses.
type client func(route int, id string, headers map[string]string) (status int, body string, err error)

// stacks start a verified server on loopback, which stops with the test.
var stacks = []struct {
	name  string
	start func(*testing.T, app) client
}{{"gin", startGin}, {"fiber", startFiber}, {"echo", startEcho}, {"nethttp", startMux}, {"grpc", startGRPC}}

func onEveryStack(t *testing.T, test func(t *testing.T, start func(app) client)) {
	for _, stack := range stacks {
		t.Run(stack.name, func(t *testing.T) { test(t, func(a app) client { return stack.start(t, a) }) })
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// member trusts the header X-User, as only a test may.
func member(_ context.Context, call guard.Call) (authz.Subject, error) {
	id, err := call.Header("X-User")
	return authz.Subject{ID: id, Roles: []authz.Role{{Name: "member"}}}, err
}

func startGin(t *testing.T, a app) client {
	gin.SetMode(gin.ReleaseMode)
	engine, g := gin.New(), ginguard.New(a.config)
	engine.UseRawPath = true // for ids with an escaped slash
	router := g.Track(engine)
	for _, r := range a.routes {
		router.Handle(r.method, r.path, g.Require(r.action, r.resource, r.options...), func(c *gin.Context) {
			c.String(http.StatusOK, "%s", a.handle(c.Request.Context()))
		})
	}
	noError(t, g.Verify(engine))
	return serveHTTP(t, a, engine)
}

func startFiber(t *testing.T, a app) client {
	server, g := fiber.New(fiber.Config{DisableStartupMessage: true}), fiberguard.New(a.config)
	for _, r := range a.routes {
		server.Add(r.method, r.path, g.Require(r.action, r.resource, r.options...), func(c *fiber.Ctx) error {
			return c.SendString(a.handle(c.UserContext()))
		})
	}
	noError(t, g.Verify(server))
	return httpClient(t, a, listen(t, a, server.Listener, func() { noError(t, server.Shutdown()) }))
}

func startEcho(t *testing.T, a app) client {
	server, g := echo.New(), echoguard.New(a.config)
	g.Track(server)
	for _, r := range a.routes {
		server.Add(r.method, r.path, func(c echo.Context) error {
			return c.String(http.StatusOK, a.handle(c.Request().Context()))
		}, g.Require(r.action, r.resource, r.options...))
	}
	noError(t, g.Verify(server))
	return serveHTTP(t, a, server)
}

func startMux(t *testing.T, a app) client {
	g := httpguard.New(a.config)
	mux := g.NewMux()
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, a.handle(r.Context())) })
	for _, r := range a.routes {
		mux.Handle(r.method+" "+strings.Replace(r.path, ":value", "{value}", 1), g.Require(r.action, r.resource, r.options...)(handler))
	}
	noError(t, g.Verify(mux))
	return serveHTTP(t, a, mux)
}

func listen(t *testing.T, a app, serve func(net.Listener) error, stop func()) net.Addr {
	listener, done := a.newListener(t), make(chan struct{})
	go func() {
		defer close(done)
		_ = serve(listener) // a server that fails shows in its client's errors
	}()
	t.Cleanup(func() {
		stop()
		_ = listener.Close() // in case serve had not begun
		<-done
	})
	return listener.Addr()
}

func serveHTTP(t *testing.T, a app, handler http.Handler) client {
	server := &httptest.Server{Listener: a.newListener(t), Config: &http.Server{Handler: handler}}
	server.Start()
	t.Cleanup(server.Close)
	return httpClient(t, a, server.Listener.Addr())
}

func httpClient(t *testing.T, a app, server net.Addr) client {
	ctx := a.callContext(t)
	transport := &http.Transport{MaxIdleConnsPerHost: 64, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, server.Network(), server.String())
	}}
	t.Cleanup(transport.CloseIdleConnections)
	return func(route int, id string, headers map[string]string) (int, string, error) {
		r := a.routes[route]
		req := must(http.NewRequestWithContext(ctx, r.method, "http://localhost"+strings.Replace(r.path, ":value", url.PathEscape(id), 1), nil))
		for name, value := range headers {
			req.Header.Set(name, value)
		}
		resp, err := transport.RoundTrip(req)
		if err != nil {
			return 0, "", err
		}
		body, err := io.ReadAll(resp.Body)
		return resp.StatusCode, string(body), errors.Join(err, resp.Body.Close())
	}
}

var httpStatuses = map[codes.Code]int{
	codes.OK: http.StatusOK, codes.Unauthenticated: http.StatusUnauthorized,
	codes.PermissionDenied: http.StatusForbidden, codes.NotFound: http.StatusNotFound,
}

func startGRPC(t *testing.T, a app) client {
	g, service := grpcguard.New(a.config), grpc.ServiceDesc{ServiceName: "test.Routes"}
	fullName := func(route int) string { return fmt.Sprintf("/test.Routes/Route%d", route) }
	handle := func(ctx context.Context, _ any) (any, error) { return wrapperspb.String(a.handle(ctx)), nil }
	for n, r := range a.routes {
		g.Require(fullName(n), r.action, r.resource, r.options...)
		info := &grpc.UnaryServerInfo{FullMethod: fullName(n)}
		service.Methods = append(service.Methods, grpc.MethodDesc{
			MethodName: fmt.Sprint("Route", n),
			Handler: func(_ any, ctx context.Context, decode func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) {
				request := new(wrapperspb.StringValue)
				if err := decode(request); err != nil {
					return nil, err
				}
				return intercept(ctx, request, info, handle)
			},
		})
	}
	server := grpc.NewServer(g.ServerOptions()...)
	server.RegisterService(&service, nil)
	noError(t, g.Verify(server))

	target := listen(t, a, server.Serve, server.GracefulStop).String()
	if a.unixSocket {
		target = "unix://" + target
	}
	ctx := a.callContext(t)
	conn := must(grpc.NewClient(target, grpc.WithTransportCredentials(insecure.NewCredentials())))
	t.Cleanup(func() { noError(t, conn.Close()) })
	return func(route int, id string, headers map[string]string) (int, string, error) {
		reply := new(wrapperspb.StringValue)
		err := conn.Invoke(metadata.NewOutgoingContext(ctx, metadata.New(headers)), fullName(route), wrapperspb.String(id), reply)
		if code, known := httpStatuses[status.Code(err)]; known {
			return code, reply.GetValue(), nil
		}
		return 0, "", err
	}
}
