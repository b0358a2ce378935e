package mcpguard

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"

	"github.com/modelcontextprotocol/go-sdk/auth"
	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// Handler wraps the SDK's streamable HTTP handler. It authenticates each request, ties a
// session to the caller that opened it, and sends challenges with the status 401 or 403.
// It judges no call: each server behind it must have [Guard.Middleware], as [Guard.Verify] checks.
//
// resource describes the server to OAuth clients (RFC 9728), and is nil for one that takes
// only API keys. Challenges then point to it, and the handler serves it: route
// /.well-known/oauth-protected-resource, followed by the path of resource.Resource, to the
// handler too. Handler panics if resource lacks that URL or an authorization server.
//
// Config.Subject runs once for each request, before the body is read, and its Native is the
// *http.Request. A session belongs to one subject, with one actor and tenant in its
// delegation. The SDK's TokenInfo.UserID holds a key for that, so read the subject from the
// grant. If earlier middleware has set UserID, the session goes by that value alone.
//
// The headers Mcp-Name and Mcp-Method decide nothing. Each call in a batch is judged by
// itself, and its challenge does not change the status, since other calls may have run.
//
// Clients expect a 405 for a method that is not routed, so on gin set
// HandleMethodNotAllowed. A server with sessions needs GET and DELETE routed as well as
// POST.
func (g *Guard) Handler(streamable http.Handler, resource *oauthex.ProtectedResourceMetadata) http.Handler {
	if streamable == nil {
		panic("mcpguard: the handler is nil")
	}
	return &handler{guard: g, streamable: streamable, metadata: newMetadata(resource)}
}

// handler decides nothing about a message, and reads none. The middleware does, on what
// the SDK has decoded, so no header and no odd JSON can show it another call than the
// one that runs.
type handler struct {
	guard      *Guard
	streamable http.Handler
	metadata   *metadata // nil without OAuth
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if h.metadata.isAt(r.URL) {
		h.metadata.document.ServeHTTP(w, r)
		return
	}
	x := &exchange{table: h.guard.table, metadata: h.metadata, request: r}
	door := &source{native: r, http: r}
	x.caller.subject, x.caller.err = h.guard.door.Authenticate(r.Context(), door)
	if x.caller.err != nil && !x.mayBeAnonymous() {
		refused := h.guard.door.Refuse(r.Context(), door, x.caller.err)
		h.metadata.addTo(refused)
		writeResponse(w, refused)
		return
	}

	ctx := withTokenInfo(r.Context(), x.tokenInfo())
	x.values = context.WithoutCancel(ctx)
	r = r.WithContext(ctx)
	if r.Method != http.MethodPost {
		h.streamable.ServeHTTP(w, r)
		return
	}
	x.body.ReadCloser = r.Body
	r.Body = &x.body
	x.writer.ResponseWriter = w
	h.streamable.ServeHTTP(&x.writer, r)
	x.writer.finish()
}

// exchange is one HTTP request, as the messages in it see it.
type exchange struct {
	table    *table
	metadata *metadata
	request  *http.Request
	values   context.Context // the request's, without its end
	caller   caller
	body     body
	writer   heldWriter
}

func (x *exchange) hasToken() bool { return x.request.Header.Get("Authorization") != "" }

// mayBeAnonymous reports whether a request that failed to authenticate goes on. In a
// session that a subject may own, the SDK would answer a bad token with a bare 403.
func (x *exchange) mayBeAnonymous() bool {
	inSession := x.request.Header.Get("Mcp-Session-Id") != ""
	badTokenInSession := inSession && x.hasToken()
	return x.table.anonymous.Load() && !badTokenInSession
}

// challenge makes answer the whole response, with the status and headers of the refusal.
// Not so in a batch: other calls may have run, and a client would send them all again.
func (x *exchange) challenge(refused *guard.Response, answer *jsonrpc.Response) {
	encoded, err := jsonrpc.EncodeMessage(answer)
	if err != nil || x.body.isBatch() {
		return
	}
	response := &guard.Response{Status: refused.Status, Header: http.Header{}, Body: encoded}
	maps.Copy(response.Header, refused.Header)
	response.Header.Set("Content-Type", "application/json")
	x.writer.replace(response)
}

// exchangeKey finds the exchange in a TokenInfo, which is the one value that the SDK
// carries from an HTTP request to its messages.
const exchangeKey = "github.com/usher-authz/usher/contrib/mcpguard"

// tokenInfo adds x to what earlier middleware has said of the token. The SDK lets only
// the user who opened a session use it.
func (x *exchange) tokenInfo() *auth.TokenInfo {
	info := &auth.TokenInfo{UserID: sessionOwner(x.caller.subject), Extra: map[string]any{}}
	earlier := auth.TokenInfoFromContext(x.request.Context())
	if earlier != nil {
		info.UserID = cmp.Or(earlier.UserID, info.UserID)
		info.Scopes = earlier.Scopes
		info.Expiration = earlier.Expiration
		maps.Copy(info.Extra, earlier.Extra)
	}
	info.Extra[exchangeKey] = x
	return info
}

// sessionOwner tells apart those who may not share a session, in which each could read the
// other's results from a stream. Scopes are left out, since a client gains them in a session.
func sessionOwner(subject authz.Subject) string {
	if subject.ID == "" {
		return ""
	}
	var actor, tenant string
	if subject.Delegation != nil {
		actor = subject.Delegation.Actor
		tenant = subject.Delegation.Tenant
	}
	return fmt.Sprintf("%q", []string{subject.Type, subject.ID, actor, tenant})
}

func exchangeIn(info *auth.TokenInfo) *exchange {
	if info == nil {
		return nil
	}
	x, _ := info.Extra[exchangeKey].(*exchange)
	return x
}

// withTokenInfo puts info into a context. Only the SDK's middleware has the key for that,
// and it wants a bearer token. The real request may have none, so it runs on a stand-in.
func withTokenInfo(ctx context.Context, info *auth.TokenInfo) context.Context {
	accepted := new(auth.TokenInfo) // with no expiry, the middleware cannot refuse it
	accept := func(context.Context, string, *http.Request) (*auth.TokenInfo, error) { return accepted, nil }
	middleware := auth.RequireBearerToken(accept, &auth.RequireBearerTokenOptions{AllowMissingExpiration: true})
	keepContext := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { ctx = r.Context() })
	standIn := &http.Request{Header: http.Header{"Authorization": {"Bearer stand-in"}}}
	middleware(keepContext).ServeHTTP(nil, standIn.WithContext(ctx))
	*accepted = *info
	return ctx
}

// body notes the first byte of JSON that the SDK reads from a request.
type body struct {
	io.ReadCloser
	first byte
}

func (b *body) Read(into []byte) (int, error) {
	n, err := b.ReadCloser.Read(into)
	if b.first == 0 {
		text := bytes.TrimSpace(into[:n])
		if len(text) > 0 {
			b.first = text[0]
		}
	}
	return n, err
}

func (b *body) isBatch() bool { return b.first == '[' }
