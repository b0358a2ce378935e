package mcpguard_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/usher-authz/usher/contrib/mcpguard"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\ngot  %v\nwant %v", what, got, want)
	}
}

type idInput struct {
	ID string `json:"id"`
}

// problem is the data of a refusal's error.
type problem struct {
	Status                    int
	Code                      guard.Code
	Action, Detail, Challenge string
	Fields                    []string
}

func textResult(text string) *mcp.CallToolResult {
	return &mcp.CallToolResult{Content: []mcp.Content{&mcp.TextContent{Text: text}}}
}

func textOf(result *mcp.CallToolResult) string { return result.Content[0].(*mcp.TextContent).Text }

// outcome returns "ok", or the code and the message of an error from the server.
func outcome(err error) string {
	var wire *jsonrpc.Error
	switch {
	case err == nil:
		return "ok"
	case errors.As(err, &wire):
		return fmt.Sprint(wire.Code, " ", wire.Message)
	default:
		return err.Error()
	}
}

// call returns the text of a tool's result, or else the outcome.
func call(ctx context.Context, client *mcp.ClientSession, tool string, arguments any) string {
	result, err := client.CallTool(ctx, &mcp.CallToolParams{Name: tool, Arguments: arguments})
	if err != nil {
		return outcome(err)
	}
	return textOf(result)
}

func newServer(g *mcpguard.Guard, options *mcp.ServerOptions) *mcp.Server {
	server := mcp.NewServer(&mcp.Implementation{Name: "tracker"}, options)
	server.AddReceivingMiddleware(g.Middleware())
	return server
}

var stateless = &mcp.StreamableHTTPOptions{Stateless: true}

func streamable(server *mcp.Server, options *mcp.StreamableHTTPOptions) http.Handler {
	return mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, options)
}

func serveHTTP(t *testing.T, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

type headerKey struct{}

// withHeader gives one call a header in place of its client's.
func withHeader(ctx context.Context, header http.Header) context.Context {
	return context.WithValue(ctx, headerKey{}, header)
}

func bearer(token string) http.Header {
	if token == "" {
		return http.Header{}
	}
	return http.Header{"Authorization": {"Bearer " + token}}
}

type headerTransport struct {
	http.RoundTripper
	header http.Header
}

func (h headerTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	header, ok := r.Context().Value(headerKey{}).(http.Header)
	if !ok {
		header = h.header
	}
	r = r.Clone(r.Context())
	for name, values := range header {
		r.Header[name] = values
	}
	return h.RoundTripper.RoundTrip(r)
}

func httpClient(t *testing.T, header http.Header) *http.Client {
	transport := new(http.Transport)
	t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: headerTransport{transport, header}}
}

func dial(t *testing.T, url string, header http.Header, version string) *mcp.ClientSession {
	return connect(t, &mcp.StreamableClientTransport{Endpoint: url, HTTPClient: httpClient(t, header)}, version)
}

func connect(t *testing.T, transport mcp.Transport, version string) *mcp.ClientSession {
	t.Helper()
	client := mcp.NewClient(&mcp.Implementation{Name: "agent"}, nil)
	session, err := client.Connect(t.Context(), transport, &mcp.ClientSessionOptions{ProtocolVersion: version})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = session.Close() })
	return session
}

// tokenKey holds the token of a connection in memory.
type tokenKey struct{}

func connectInMemory(t *testing.T, server *mcp.Server, token, version string) *mcp.ClientSession {
	serverEnd, clientEnd := mcp.NewInMemoryTransports()
	session := must(server.Connect(context.WithValue(t.Context(), tokenKey{}, token), serverEnd, nil))
	t.Cleanup(func() { _ = session.Close() })
	return connect(t, clientEnd, version)
}

// lastWithSessions is the last version of the protocol that has sessions.
const lastWithSessions = "2025-11-25"

// onEveryTransport runs a test on a new app for each way to reach one. as connects with a token.
func onEveryTransport(t *testing.T, test func(t *testing.T, a *app, as func(token string) *mcp.ClientSession)) {
	for name, options := range map[string]*mcp.StreamableHTTPOptions{
		"stateless": stateless,
		"sessions":  {JSONResponse: true},
		"resumable": {EventStore: mcp.NewMemoryEventStore(nil)},
		"memory":    nil,
	} {
		t.Run(name, func(t *testing.T) {
			a := newApp(nil)
			if options == nil {
				test(t, a, func(token string) *mcp.ClientSession { return connectInMemory(t, a.server, token, "") })
				return
			}
			url := serveHTTP(t, a.guard.Handler(streamable(a.server, options), nil))
			test(t, a, func(token string) *mcp.ClientSession { return dial(t, url, bearer(token), "") })
		})
	}
}

// app is a tracker, where viewers read and owners also delete what is not locked.
type app struct {
	guard  *mcpguard.Guard
	server *mcp.Server

	mu   sync.Mutex
	seen seen
}

// seen counts what the app has done.
type seen struct{ authentications, events, refusals, handled int }

func (a *app) count(counter *int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	*counter++
}

func (a *app) take() seen {
	a.mu.Lock()
	defer a.mu.Unlock()
	taken := a.seen
	a.seen = seen{}
	return taken
}

var byID = guard.ID(guard.Param("id"))

func trackerEngine() *authz.Engine {
	policy := authz.Rules(
		authz.Allow("issue:read").To("viewer", "owner").When(cond.MustParse(`resource.id != "secret"`)),
		authz.Allow("issue:delete").To("owner"),
		authz.Deny("issue:delete").When(cond.MustParse("resource.locked == true")).WithMessage("It is locked"),
	)
	policy.Scopes = map[string][]string{"read": {"issue:read"}, "write": {"issue:delete"}}
	return must(authz.New(policy))
}

// subjectOf reads a token such as "olga", or "olga+read" for one with a scope.
func subjectOf(ctx context.Context, call guard.Call) (authz.Subject, error) {
	header, err := call.Header("Authorization")
	token, inContext := ctx.Value(tokenKey{}).(string)
	if !inContext {
		token = strings.TrimPrefix(header, "Bearer ")
	}
	if token == "" || err != nil {
		return authz.Subject{}, err
	}
	id, scopes, isLimited := strings.Cut(token, "+")
	role := map[string]string{"olga": "owner", "vic": "viewer", "nora": "guest"}[id]
	if role == "" {
		return authz.Subject{}, guard.WithChallenge(nil, `Bearer error="invalid_token"`)
	}
	subject := authz.Subject{ID: id, Roles: []authz.Role{{Name: role}}}
	if isLimited {
		subject.Delegation = &authz.Delegation{Scopes: strings.Split(scopes, "+"), AnyTenant: true, AnyResource: true}
	}
	return subject, nil
}

func loadIssue(_ context.Context, ref guard.Ref) (authz.Resource, error) {
	if ref.ID == "gone" {
		return authz.Resource{}, guard.ErrNotFound
	}
	return authz.Resource{Attrs: authz.Attrs{"locked": ref.ID == "locked"}}, nil
}

// handle says what was granted.
func (a *app) handle(ctx context.Context) string {
	a.count(&a.seen.handled)
	grant, ok := mcpguard.From(ctx)
	if !ok {
		return "no grant"
	}
	return strings.TrimSpace(fmt.Sprint(grant.Subject.ID, " ", grant.Action, " ", grant.Resource.ID))
}

func (a *app) tool(ctx context.Context, _ *mcp.CallToolRequest, _ idInput) (*mcp.CallToolResult, any, error) {
	return textResult(a.handle(ctx)), nil, nil
}

func (a *app) resource(ctx context.Context, _ *mcp.ReadResourceRequest) (*mcp.ReadResourceResult, error) {
	return &mcp.ReadResourceResult{Contents: []*mcp.ResourceContents{{Text: a.handle(ctx)}}}, nil
}

func (a *app) prompt(ctx context.Context, _ *mcp.GetPromptRequest) (*mcp.GetPromptResult, error) {
	return &mcp.GetPromptResult{Description: a.handle(ctx)}, nil
}

func newApp(change func(*guard.Config)) *app {
	a := new(app)
	config := guard.Config{
		Engine: trackerEngine(),
		Subject: func(ctx context.Context, call guard.Call) (authz.Subject, error) {
			a.count(&a.seen.authentications)
			return subjectOf(ctx, call)
		},
		OnRefusal: func(context.Context, guard.Refusal) { a.count(&a.seen.refusals) },
		Logger:    slog.New(slog.DiscardHandler),
	}
	config.Engine.OnDecision(func(context.Context, authz.Event) { a.count(&a.seen.events) })
	if change != nil {
		change(&config)
	}
	a.guard = mcpguard.New(config)
	a.server = newServer(a.guard, &mcp.ServerOptions{
		PageSize:           2,
		SubscribeHandler:   func(ctx context.Context, _ *mcp.SubscribeRequest) error { a.handle(ctx); return nil },
		UnsubscribeHandler: func(context.Context, *mcp.UnsubscribeRequest) error { return nil },
		CompletionHandler: func(ctx context.Context, _ *mcp.CompleteRequest) (*mcp.CompleteResult, error) {
			return &mcp.CompleteResult{Completion: mcp.CompletionResultDetails{Values: []string{a.handle(ctx)}}}, nil
		},
	})
	a.addFeatures()
	return a
}

// addFeatures gives the app features of each kind. Those named "forgotten" are not declared.
func (a *app) addFeatures() {
	for _, name := range []string{"delete", "forgotten", "get", "version"} {
		mcp.AddTool(a.server, &mcp.Tool{Name: name}, a.tool)
	}
	for _, name := range []string{"cleanup", "forgotten", "summary"} {
		a.server.AddPrompt(&mcp.Prompt{Name: name, Arguments: []*mcp.PromptArgument{{Name: "id"}}}, a.prompt)
	}
	for _, uri := range []string{"issue://forgotten", "trash://all"} {
		a.server.AddResource(&mcp.Resource{URI: uri}, a.resource)
	}
	for _, template := range []string{"file:///{+id}", "issue://forgotten-{id}", "issue://{id}"} {
		a.server.AddResourceTemplate(&mcp.ResourceTemplate{URITemplate: template}, a.resource)
	}

	issue := a.guard.With(byID, guard.Load(loadIssue))
	for _, feature := range []mcpguard.Feature{
		mcpguard.Tool("get"), mcpguard.Prompt("summary"), mcpguard.Resource("issue://{id}"), mcpguard.Resource("file:///{+id}"),
	} {
		issue.Require(feature, "issue:read", "issue")
	}
	issue.Require(mcpguard.Tool("delete"), "issue:delete", "issue")
	issue.Require(mcpguard.Prompt("cleanup"), "issue:delete", "issue")
	issue.Require(mcpguard.Resource("trash://all"), "issue:delete", "issue", guard.List())
	issue.Require(mcpguard.Resource("issue://{id}").Completions(), "issue:read", "issue", guard.List())
	a.guard.Public(mcpguard.Tool("version"), mcpguard.Prompt("cleanup").Completions())
}
