package mcpguard_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/modelcontextprotocol/go-sdk/oauthex"
	"golang.org/x/oauth2"

	"github.com/usher-authz/usher/contrib/mcpguard"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

type response struct {
	status int
	header http.Header
	body   string
}

func send(t *testing.T, method, url string, header http.Header, body string) response {
	// A stream that is opened by mistake would never end.
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	r := must(http.NewRequestWithContext(ctx, method, url, strings.NewReader(body)))
	r.Header.Set("Content-Type", "application/json")
	r.Header.Set("Accept", "application/json, text/event-stream")
	answer, err := httpClient(t, header).Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = answer.Body.Close() }()
	return response{answer.StatusCode, answer.Header, string(must(io.ReadAll(answer.Body)))}
}

func post(t *testing.T, url string, header http.Header, body string) response {
	return send(t, http.MethodPost, url, header, body)
}

func (r response) has(t *testing.T, status int, challenge string, texts ...string) {
	t.Helper()
	lacksText := slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(r.body, text) })
	if r.status != status || r.header.Get("WWW-Authenticate") != challenge || lacksText {
		t.Errorf("got  %d [%s] %s\nwant %d [%s] %s", r.status, r.header.Get("WWW-Authenticate"), r.body, status, challenge, texts)
	}
}

func request(id int, method, params string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":%q,"params":%s}`, id, method, params)
}

func toolCall(id int, tool, issue string) string {
	return request(id, "tools/call", fmt.Sprintf(`{"name":%q,"arguments":{"id":%q}}`, tool, issue))
}

// latest returns the header and the body of a request in the protocol of 2026-07-28.
func latest(token, method, name, params string) (http.Header, string) {
	header := bearer(token)
	header.Set("Mcp-Protocol-Version", "2026-07-28")
	header.Set("Mcp-Method", method)
	header.Set("Mcp-Name", name)
	const meta = `"_meta":{"io.modelcontextprotocol/protocolVersion":"2026-07-28","io.modelcontextprotocol/clientCapabilities":{}}`
	return header, request(1, method, "{"+meta+","+params+"}")
}

var resource = &oauthex.ProtectedResourceMetadata{
	Resource:             "https://tracker.test/mcp",
	AuthorizationServers: []string{"https://id.test"},
	ScopesSupported:      []string{"read"},
}

const (
	pointer    = `resource_metadata="https://tracker.test/.well-known/oauth-protected-resource/mcp"`
	noToken    = `Bearer ` + pointer + `, scope="read"`
	badToken   = `Bearer error="invalid_token", ` + pointer + `, scope="read"`
	needsWrite = `Bearer error="insufficient_scope", scope="write", ` + pointer
)

func TestEveryHTTPRequestNeedsCredentials(t *testing.T) {
	a := newApp(nil)
	url := serveHTTP(t, a.guard.Handler(streamable(a.server, nil), resource))
	for _, method := range []string{http.MethodPost, http.MethodGet, http.MethodDelete} {
		send(t, method, url, nil, request(1, "initialize", "{}")).has(t, 401, noToken, `"code":"unauthenticated"`)
		send(t, method, url, bearer("mallory"), toolCall(1, "version", "")).has(t, 401, badToken)
	}
	equal(t, "what ran", a.take(), seen{authentications: 6, refusals: 6})

	document := send(t, http.MethodGet, url+"/.well-known/oauth-protected-resource/mcp", nil, "")
	document.has(t, 200, "", `"resource":"https://tracker.test/mcp"`, `"authorization_servers":["https://id.test"]`)
	post(t, url+"/.well-known/oauth-protected-resource/mcp", nil, toolCall(1, "version", "")).has(t, 405, "")
}

func TestChallengesKeepTheirOwnParameters(t *testing.T) {
	for challenge, want := range map[string]string{
		`Bearer realm="tracker", scope="all"`: `Bearer realm="tracker", scope="all", ` + pointer,
		`Basic realm="tracker"`:               `Basic realm="tracker"`,
	} {
		a := newApp(func(config *guard.Config) { config.Challenge = challenge })
		post(t, serveHTTP(t, a.guard.Handler(streamable(a.server, nil), resource)), nil, "").has(t, 401, want)
	}
}

func TestMetadata(t *testing.T) {
	handlerFor := func(url string, servers []string, scopes ...string) http.Handler {
		described := &oauthex.ProtectedResourceMetadata{Resource: url, AuthorizationServers: servers, ScopesSupported: scopes}
		return newApp(nil).guard.Handler(http.NotFoundHandler(), described)
	}
	for url, want := range map[string]string{
		"https://a.test":            "https://a.test/.well-known/oauth-protected-resource",
		"https://a.test/":           "https://a.test/.well-known/oauth-protected-resource",
		"https://a.test:8/x%2Fy?z=": "https://a.test:8/.well-known/oauth-protected-resource/x%2Fy?z=",
	} {
		served := serveHTTP(t, handlerFor(url, resource.AuthorizationServers))
		post(t, served, nil, "").has(t, 401, `Bearer resource_metadata="`+want+`"`)
		send(t, http.MethodGet, served+must(http.NewRequest(http.MethodGet, want, nil)).URL.RequestURI(), nil, "").has(t, 200, "", url)
	}
	for _, tc := range []struct {
		url     string
		servers []string
		scope   string
		want    string
	}{
		{"/mcp", resource.AuthorizationServers, "read", "server's URL"},
		{"https://a.test/#x", resource.AuthorizationServers, "read", "server's URL"},
		{`https://a.test/?"`, resource.AuthorizationServers, "read", "server's URL"},
		{"https://a.test", nil, "read", "AuthorizationServers"},
		{"https://a.test", resource.AuthorizationServers, "read write", "is not a scope"},
	} {
		got := panicOf(func() { handlerFor(tc.url, tc.servers, tc.scope) })
		equal(t, got, strings.Contains(got, tc.want), true)
	}
}

// stepUp is an OAuth client that gets whatever scope it is told to ask for.
type stepUp struct {
	token      string
	challenges []string
}

func (s *stepUp) TokenSource(context.Context) (oauth2.TokenSource, error) {
	if s.token == "" {
		return nil, nil
	}
	return oauth2.StaticTokenSource(&oauth2.Token{AccessToken: "olga" + s.token}), nil
}

func (s *stepUp) Authorize(_ context.Context, _ *http.Request, refusal *http.Response) error {
	challenge := refusal.Header.Get("WWW-Authenticate")
	s.challenges = append(s.challenges, fmt.Sprint(refusal.StatusCode, " ", challenge))
	s.token += "+" + must(oauthex.ParseWWWAuthenticate([]string{challenge}))[0].Params["scope"]
	return refusal.Body.Close()
}

func TestARealClientStepsUp(t *testing.T) {
	for name, options := range map[string]*mcp.StreamableHTTPOptions{
		"stateless": stateless, "json": {JSONResponse: true}, "resumable": {EventStore: mcp.NewMemoryEventStore(nil)},
	} {
		t.Run(name, func(t *testing.T) {
			a, oauth := newApp(nil), new(stepUp)
			url := serveHTTP(t, a.guard.Handler(streamable(a.server, options), resource))
			client := connect(t, &mcp.StreamableClientTransport{Endpoint: url, OAuthHandler: oauth, DisableStandaloneSSE: true}, "")
			a.take()
			equal(t, "the call", call(t.Context(), client, "delete", idInput{"7"}), "olga issue:delete 7")
			equal(t, "two requests", a.take(), seen{authentications: 2, events: 2, refusals: 1, handled: 1})
			equal(t, "a denial that no scope would lift", call(t.Context(), client, "delete", idInput{"locked"}), "403 It is locked")
			equal(t, "challenges", strings.Join(oauth.challenges, "\n"), "401 "+noToken+"\n403 "+needsWrite)
		})
	}
}

func TestABatchIsJudgedCallByCall(t *testing.T) {
	for _, asJSON := range []bool{false, true} {
		a := newApp(nil)
		url := serveHTTP(t, a.guard.Handler(streamable(a.server, &mcp.StreamableHTTPOptions{Stateless: true, JSONResponse: asJSON}), resource))
		batch := fmt.Sprintf(" \n[%s,%s,%s]", toolCall(1, "delete", "7"), toolCall(2, "get", "7"), toolCall(3, "forgotten", "7"))
		post(t, url, bearer("olga+read"), batch).has(t, 200, "",
			`"id":1,"error":{"code":403`, "insufficient_scope", "olga issue:read 7", `"id":3,"error":{"code":-32602`)
		equal(t, "what ran", a.take(), seen{authentications: 1, events: 2, refusals: 2, handled: 1})

		post(t, url, bearer("olga+read"), "["+toolCall(1, "delete", "7")+"]").has(t, 200, "", "insufficient_scope")
		post(t, url, bearer("olga+read"), toolCall(1, "delete", "7")).has(t, 403, needsWrite, `"id":1,"error":{"code":403`)
	}
}

func TestOnlyTheBodySaysWhatIsCalled(t *testing.T) {
	a := newApp(nil)
	url := serveHTTP(t, a.guard.Handler(streamable(a.server, stateless), resource))
	header, body := latest("olga+read", "tools/call", "get", `"name":"delete","arguments":{"id":"7"}`)
	post(t, url, header, body).has(t, 400, "", "header mismatch")
	equal(t, "what ran", a.take(), seen{authentications: 1})

	header.Set("Mcp-Name", "=?base64?ZGVsZXRl?=")
	post(t, url, header, body).has(t, 403, needsWrite)

	// Earlier versions of the protocol have no such headers, so the SDK does not compare them.
	header.Set("Mcp-Protocol-Version", lastWithSessions)
	header.Set("Mcp-Name", "get")
	header.Set("Mcp-Method", "ping")
	for _, names := range []string{`"name":"delete"`, `"name":"get","name":"delete"`, `"name":"delete","Name":"get"`} {
		post(t, url, header, request(1, "tools/call", `{`+names+`,"arguments":{"id":"7"}}`)).has(t, 403, needsWrite)
	}
	equal(t, "handlers", a.take().handled, 0)
}

func TestListeningNeedsTheRightToReadEachResource(t *testing.T) {
	a := newApp(nil)
	url := serveHTTP(t, a.guard.Handler(streamable(a.server, stateless), resource))
	listen := func(token string, uris ...string) response {
		header, body := latest(token, "subscriptions/listen", "", `"notifications":{"resourceSubscriptions":`+string(must(json.Marshal(uris)))+`}`)
		return post(t, url, header, body)
	}
	listen("vic", "issue://7", "issue://secret").has(t, 200, "", `"code":403`)
	listen("vic", "issue://7", "trash://all").has(t, 400, "", "Resource not found")
	listen("olga+read", "trash://all").has(t, 403, needsWrite)
	listen("vic", slices.Repeat([]string{"issue://7"}, 101)...).has(t, 200, "", `"code":400`)
	equal(t, "subscriptions", a.take().handled, 0)

	// A stream that has passed is not held back: its acknowledgement comes while it is open.
	header, body := latest("vic", "subscriptions/listen", "", `"notifications":{"resourceSubscriptions":["issue://7"]}`)
	header.Set("Content-Type", "application/json")
	header.Set("Accept", "*/*")
	stream, err := httpClient(t, header).Post(url, "", strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "the status", stream.StatusCode, 200)
	equal(t, "subscriptions", a.take().handled, 1)
	equal(t, "closing", stream.Body.Close(), nil)
}

func TestIdentityIsPerRequest(t *testing.T) {
	a := newApp(nil)
	url := serveHTTP(t, a.guard.Handler(streamable(a.server, nil), resource))
	client := dial(t, url, bearer("olga"), lastWithSessions)
	inSession := func(token string) http.Header {
		header := bearer(token)
		header.Set("Mcp-Session-Id", client.ID())
		return header
	}
	post(t, url, inSession("olga+read"), toolCall(11, "delete", "7")).has(t, 403, needsWrite)
	post(t, url, inSession(""), toolCall(12, "delete", "7")).has(t, 401, noToken)
	for _, method := range []string{http.MethodPost, http.MethodGet, http.MethodDelete} {
		send(t, method, url, inSession("vic"), toolCall(13, "get", "7")).has(t, 403, "", "session user mismatch")
	}
	equal(t, "handlers", a.take().handled, 0)
	equal(t, "the owner's call", call(t.Context(), client, "delete", idInput{"7"}), "olga issue:delete 7")

	a.guard.AllowAnonymous()
	post(t, url, inSession("mallory"), toolCall(14, "delete", "7")).has(t, 401, badToken)
}

func TestASessionIsNotSharedWithAnActorOrAnotherTenant(t *testing.T) {
	callers := map[string]authz.Subject{
		"olga":     {ID: "olga", Delegation: &authz.Delegation{Tenant: "acme"}},
		"scoped":   {ID: "olga", Delegation: &authz.Delegation{Tenant: "acme", Scopes: []string{"read"}}},
		"agent":    {ID: "olga", Delegation: &authz.Delegation{Tenant: "acme", Actor: "agent-9"}},
		"globex":   {ID: "olga", Delegation: &authz.Delegation{Tenant: "globex"}},
		"namesake": {ID: "olga", Delegation: &authz.Delegation{Tenant: "acme"}, Type: "service"},
	}
	a := newApp(func(config *guard.Config) {
		config.Subject = func(_ context.Context, call guard.Call) (authz.Subject, error) {
			header, err := call.Header("Authorization")
			return callers[strings.TrimPrefix(header, "Bearer ")], err
		}
	})
	url := serveHTTP(t, a.guard.Handler(streamable(a.server, nil), nil))
	session := dial(t, url, bearer("olga"), lastWithSessions).ID()
	for token, want := range map[string]int{"scoped": 200, "agent": 403, "globex": 403, "namesake": 403} {
		header := bearer(token)
		header.Set("Mcp-Session-Id", session)
		equal(t, token, post(t, url, header, request(11, "ping", "{}")).status, want)
	}
}

func TestMessagesWithNoParametersReachNoHandler(t *testing.T) {
	a := newApp(nil)
	url := serveHTTP(t, a.guard.Handler(streamable(a.server, stateless), nil))
	for _, method := range []string{"tools/call", "prompts/get", "resources/read", "resources/subscribe", "completion/complete"} {
		for _, params := range []string{"null", "{}"} {
			answer := post(t, url, bearer("olga"), request(1, method, params))
			equal(t, method+" "+params+": "+answer.body, strings.Contains(answer.body, `"result"`), false)
		}
	}
	equal(t, "handlers", a.take().handled, 0)
}

func TestAContextValueComesFromTheCurrentRequest(t *testing.T) {
	type orgKey struct{}
	a := newApp(func(config *guard.Config) { config.Tenant = guard.ContextValue(orgKey{}) })
	mcp.AddTool(a.server, &mcp.Tool{Name: "org"}, func(ctx context.Context, _ *mcp.CallToolRequest, _ any) (*mcp.CallToolResult, any, error) {
		grant, _ := mcpguard.From(ctx)
		return textResult(fmt.Sprint(grant.Tenant, " ", ctx.Value(orgKey{}))), nil, nil
	})
	a.guard.Require(mcpguard.Tool("org"), "issue:read", "issue", guard.List())
	guarded := a.guard.Handler(streamable(a.server, nil), nil)
	url := serveHTTP(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		org := r.Header.Get("X-Org")
		if org != "" {
			r = r.WithContext(context.WithValue(r.Context(), orgKey{}, org))
		}
		guarded.ServeHTTP(w, r)
	}))
	in := func(org string) http.Header { return http.Header{"Authorization": {"Bearer vic"}, "X-Org": {org}} }
	client := dial(t, url, in("acme"), lastWithSessions)
	equal(t, "another value", call(withHeader(t.Context(), in("globex")), client, "org", nil), "globex globex")
	equal(t, "no value", call(withHeader(t.Context(), in("")), client, "org", nil), "403 tenant_required")
}

func TestAnonymousCallers(t *testing.T) {
	a := newApp(nil)
	a.guard.AllowAnonymous()
	url := serveHTTP(t, a.guard.Handler(streamable(a.server, stateless), resource))
	stranger := dial(t, url, nil, "")
	equal(t, "lists", listed(t, stranger), "version")
	equal(t, "a public tool", call(t.Context(), stranger, "version", idInput{}), "no grant")
	post(t, url, nil, toolCall(1, "get", "7")).has(t, 401, noToken)
	post(t, url, nil, toolCall(1, "nothing", "7")).has(t, 401, noToken)
	post(t, url, bearer("mallory"), request(1, "tools/list", "{}")).has(t, 401, badToken)
}

func TestHTTPWithoutTheHandlerIsRefused(t *testing.T) {
	a := newApp(nil)
	for _, handler := range []http.Handler{
		streamable(a.server, stateless),
		newApp(nil).guard.Handler(streamable(a.server, stateless), nil),
	} {
		post(t, serveHTTP(t, handler), bearer("olga"), toolCall(1, "delete", "7")).has(t, 200, "", `"code":500`)
	}
	equal(t, "what ran", a.take(), seen{refusals: 2})

	old := httptest.NewServer(a.guard.Handler(mcp.NewSSEHandler(func(*http.Request) *mcp.Server { return a.server }, nil), nil))
	t.Cleanup(old.Close)
	transport := &mcp.SSEClientTransport{Endpoint: old.URL, HTTPClient: httpClient(t, bearer("olga"))}
	_, err := mcp.NewClient(&mcp.Implementation{Name: "agent"}, nil).Connect(t.Context(), transport, nil)
	equal(t, "the old SSE transport", outcome(err), "500 internal")
}
