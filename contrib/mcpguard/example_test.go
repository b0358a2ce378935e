package mcpguard_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/usher-authz/usher/contrib/mcpguard"
	"github.com/usher-authz/usher/core/guard"
)

func getIssue(ctx context.Context, _ *mcp.CallToolRequest, _ idInput) (*mcp.CallToolResult, any, error) {
	grant, _ := mcpguard.From(ctx)
	return textResult("issue " + grant.Resource.ID), nil, nil
}

func deleteIssue(context.Context, *mcp.CallToolRequest, idInput) (*mcp.CallToolResult, any, error) {
	return textResult("deleted"), nil, nil
}

// clientOf connects to server in memory, as the holder of a token.
func clientOf(ctx context.Context, server *mcp.Server, token string) *mcp.ClientSession {
	serverEnd, clientEnd := mcp.NewInMemoryTransports()
	must(server.Connect(context.WithValue(ctx, tokenKey{}, token), serverEnd, nil))
	return must(mcp.NewClient(&mcp.Implementation{Name: "agent"}, nil).Connect(ctx, clientEnd, nil))
}

func Example() {
	config := guard.Config{Engine: trackerEngine(), Subject: subjectOf}

	g := mcpguard.New(config)
	issue := g.With(guard.ID(guard.Param("id")), guard.Load(loadIssue))
	issue.Require(mcpguard.Tool("get_issue"), "issue:read", "issue")
	issue.Require(mcpguard.Tool("delete_issue"), "issue:delete", "issue")

	server := mcp.NewServer(&mcp.Implementation{Name: "tracker"}, nil)
	server.AddReceivingMiddleware(g.Middleware())
	mcp.AddTool(server, &mcp.Tool{Name: "get_issue"}, getIssue)
	mcp.AddTool(server, &mcp.Tool{Name: "delete_issue"}, deleteIssue)
	if err := g.Verify(server); err != nil {
		log.Fatal(err)
	}

	ctx := context.Background()
	viewer := clientOf(ctx, server, "vic")
	defer func() { _ = viewer.Close() }()
	for _, tool := range must(viewer.ListTools(ctx, nil)).Tools {
		fmt.Println(tool.Name)
	}
	fmt.Println(call(ctx, viewer, "get_issue", idInput{"7"}))
	fmt.Println(call(ctx, viewer, "delete_issue", idInput{"7"}))
	// Output:
	// get_issue
	// issue 7
	// -32602 unknown tool "delete_issue"
}

func ExampleGuard_Handler() {
	g := mcpguard.New(guard.Config{Engine: trackerEngine(), Subject: subjectOf})
	server := newServer(g, nil)
	mux := http.NewServeMux()

	streamable := mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, &mcp.StreamableHTTPOptions{Stateless: true})
	handler := g.Handler(streamable, &oauthex.ProtectedResourceMetadata{
		Resource:             "https://tracker.example.com/mcp",
		AuthorizationServers: []string{"https://id.example.com"},
		ScopesSupported:      []string{"issues.read"},
	})
	mux.Handle("/mcp", handler)
	mux.Handle("/.well-known/oauth-protected-resource/mcp", handler)

	response := httptest.NewRecorder()
	mux.ServeHTTP(response, httptest.NewRequest(http.MethodPost, "/mcp", nil))
	fmt.Println(response.Code, response.Header().Get("WWW-Authenticate"))
	// Output: 401 Bearer resource_metadata="https://tracker.example.com/.well-known/oauth-protected-resource/mcp", scope="issues.read"
}

func ExampleGuard_AllowAnonymous() {
	g := mcpguard.New(guard.Config{Engine: trackerEngine(), Subject: subjectOf})
	g.AllowAnonymous()
	g.Public(mcpguard.Tool("version"))
	g.Require(mcpguard.Tool("get_issue"), "issue:read", "issue", guard.ID(guard.Param("id")))

	server := newServer(g, nil)
	mcp.AddTool(server, &mcp.Tool{Name: "get_issue"}, getIssue)
	mcp.AddTool(server, &mcp.Tool{Name: "version"}, func(context.Context, *mcp.CallToolRequest, struct{}) (*mcp.CallToolResult, any, error) {
		return textResult("1.0"), nil, nil
	})

	ctx := context.Background()
	anonymous := clientOf(ctx, server, "")
	defer func() { _ = anonymous.Close() }()
	for _, tool := range must(anonymous.ListTools(ctx, nil)).Tools {
		fmt.Println(tool.Name)
	}
	fmt.Println(call(ctx, anonymous, "version", struct{}{}))
	// Output:
	// version
	// 1.0
}

func ExampleFeature_Completions() {
	g := mcpguard.New(guard.Config{Engine: trackerEngine(), Subject: subjectOf})
	server := newServer(g, nil)
	server.AddResourceTemplate(&mcp.ResourceTemplate{URITemplate: "issue://{id}"}, new(app).resource)

	issues := mcpguard.Resource("issue://{id}")
	g.Require(issues, "issue:read", "issue", guard.ID(guard.Param("id")), guard.Load(loadIssue))
	g.Require(issues.Completions(), "issue:read", "issue", guard.List())

	for _, route := range g.Routes(server) {
		fmt.Println(route)
	}
	// Output:
	// completions/resource/issue://{id}: issue:read on issue (list)
	// resource/issue://{id}: issue:read on issue
}

func ExampleGuard_Verify() {
	g := mcpguard.New(guard.Config{Engine: trackerEngine(), Subject: subjectOf})
	server := newServer(g, nil)
	mcp.AddTool(server, &mcp.Tool{Name: "delete_issue"}, deleteIssue)

	fmt.Println(g.Verify(server))
	// Output:
	// guard: the routes are not safe to serve:
	//   tool/delete_issue: it has no guard; add Require, or declare it Public
}
