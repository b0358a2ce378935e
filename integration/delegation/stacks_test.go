package delegation

import (
	"context"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/gofiber/fiber/v2"
	"github.com/labstack/echo/v4"
	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/mcp"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/usher-authz/usher/contrib/mcpguard"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/echoguard"
	"github.com/usher-authz/usher/fiberguard"
	"github.com/usher-authz/usher/ginguard"
	"github.com/usher-authz/usher/grpcguard"
	"github.com/usher-authz/usher/httpguard"
)

// onEveryStack serves the verbs with one configuration on each stack, and runs test on it.
func onEveryStack(t *testing.T, config guard.Config, test func(*testing.T, client)) {
	for name, start := range map[string]func(*testing.T, guard.Config) client{
		"gin": startGin, "fiber": startFiber, "echo": startEcho, "nethttp": startMux, "grpc": startGRPC, "mcp": startMCP,
	} {
		t.Run(name, func(t *testing.T) { test(t, start(t, config)) })
	}
}

func startGin(t *testing.T, config guard.Config) client {
	gin.SetMode(gin.ReleaseMode)
	router, g := gin.New(), ginguard.New(config).With(theIssue...)
	for _, verb := range verbs {
		router.POST("/"+verb+"/:value", g.Require("issue:"+verb, "issue"), func(*gin.Context) {})
	}
	return httpClient(t, serve(t, router))
}

func startFiber(t *testing.T, config guard.Config) client {
	app, g := fiber.New(fiber.Config{DisableStartupMessage: true}), fiberguard.New(config).With(theIssue...)
	for _, verb := range verbs {
		app.Post("/"+verb+"/:value", g.Require("issue:"+verb, "issue"), func(*fiber.Ctx) error { return nil })
	}
	return httpClient(t, "http://"+listen(t, app.Listener, func() { noError(t, app.Shutdown()) }))
}

func startEcho(t *testing.T, config guard.Config) client {
	router, g := echo.New(), echoguard.New(config).With(theIssue...)
	for _, verb := range verbs {
		router.POST("/"+verb+"/:value", func(echo.Context) error { return nil }, g.Require("issue:"+verb, "issue"))
	}
	return httpClient(t, serve(t, router))
}

func startMux(t *testing.T, config guard.Config) client {
	mux, g := http.NewServeMux(), httpguard.New(config).With(theIssue...)
	for _, verb := range verbs {
		mux.Handle("POST /"+verb+"/{value}", g.Require("issue:"+verb, "issue")(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})))
	}
	return httpClient(t, serve(t, mux))
}

func serve(t *testing.T, handler http.Handler) (url string) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func listen(t *testing.T, serve func(net.Listener) error, stop func()) (address string) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = serve(listener) }() // a server that fails shows in its client's errors
	t.Cleanup(stop)
	return listener.Addr().String()
}

// withHeader is a transport that adds its entries to each request's header.
type withHeader map[string]string

func (h withHeader) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Close = true
	for name, value := range h {
		r.Header.Set(name, value)
	}
	return http.DefaultTransport.RoundTrip(r)
}

func httpClient(t *testing.T, url string) client {
	return func(verb, id string, header map[string]string) answer {
		response, err := (&http.Client{Transport: withHeader(header)}).Post(url+"/"+verb+"/"+id, "", nil)
		noError(t, err)
		noError(t, response.Body.Close())
		return answer{response.StatusCode, response.Header.Get("WWW-Authenticate")}
	}
}

func startGRPC(t *testing.T, config guard.Config) client {
	g, service := grpcguard.New(config), grpc.ServiceDesc{ServiceName: "test.Issues"}
	for _, verb := range verbs {
		g.Require("/test.Issues/"+verb, "issue:"+verb, "issue", theIssue...)
		service.Methods = append(service.Methods, grpc.MethodDesc{MethodName: verb, Handler: echoMessage})
	}
	server := grpc.NewServer(g.ServerOptions()...)
	server.RegisterService(&service, nil)
	conn := must(grpc.NewClient(listen(t, server.Serve, server.Stop), grpc.WithTransportCredentials(insecure.NewCredentials())))
	t.Cleanup(func() { noError(t, conn.Close()) })

	statuses := map[codes.Code]int{codes.OK: 200, codes.Unauthenticated: 401, codes.PermissionDenied: 403, codes.NotFound: 404}
	return func(verb, id string, header map[string]string) answer {
		ctx := metadata.NewOutgoingContext(t.Context(), metadata.New(header))
		result := status.Convert(conn.Invoke(ctx, "/test.Issues/"+verb, wrapperspb.String(id), new(wrapperspb.StringValue)))
		got := answer{status: statuses[result.Code()]}
		for _, detail := range result.Details() {
			got.challenge = detail.(*errdetails.ErrorInfo).GetMetadata()["challenge"]
		}
		return got
	}
}

func echoMessage(_ any, ctx context.Context, decode func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) { //nolint:revive // gRPC fixes the order
	message := new(wrapperspb.StringValue)
	if err := decode(message); err != nil {
		return nil, err
	}
	return intercept(ctx, message, new(grpc.UnaryServerInfo), func(context.Context, any) (any, error) { return message, nil })
}

type issueInput struct {
	Value string `json:"value"`
}

func serveMCP(t *testing.T, config guard.Config) (url string) {
	g, server := mcpguard.New(config), mcp.NewServer(&mcp.Implementation{Name: "tracker"}, nil)
	server.AddReceivingMiddleware(g.Middleware())
	for _, verb := range verbs {
		g.Require(mcpguard.Tool(verb), "issue:"+verb, "issue", theIssue...)
		mcp.AddTool(server, &mcp.Tool{Name: verb}, func(context.Context, *mcp.CallToolRequest, issueInput) (*mcp.CallToolResult, any, error) {
			return nil, nil, nil
		})
	}
	noError(t, g.Verify(server))
	streamable := mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, &mcp.StreamableHTTPOptions{Stateless: true})
	return serve(t, g.Handler(streamable, nil))
}

func dialMCP(t *testing.T, url string, header map[string]string) *mcp.ClientSession {
	transport := &mcp.StreamableClientTransport{Endpoint: url, HTTPClient: &http.Client{Transport: withHeader(header)}}
	session := must(mcp.NewClient(&mcp.Implementation{Name: "agent"}, nil).Connect(t.Context(), transport, nil))
	t.Cleanup(func() { _ = session.Close() })
	return session
}

// startMCP gives 403 for a tool that is hidden from its caller.
func startMCP(t *testing.T, config guard.Config) client {
	url := serveMCP(t, config)
	return func(verb, id string, header map[string]string) answer {
		result, err := dialMCP(t, url, header).CallTool(t.Context(), &mcp.CallToolParams{Name: verb, Arguments: issueInput{id}})
		var refusal *jsonrpc.Error
		if !errors.As(err, &refusal) {
			noError(t, err)
			if result.IsError {
				t.Errorf("the tool failed: %v", result.Content)
			}
			return allowed
		}
		if strings.HasPrefix(refusal.Message, "unknown tool") {
			return forbidden
		}
		var data struct{ Challenge string }
		noError(t, json.Unmarshal(refusal.Data, &data))
		return answer{int(refusal.Code), data.Challenge}
	}
}
