// Package adapter is the plumbing that guard adapters share: reading and
// answering a net/http request, and building the route table. Applications have
// no use for it. docs/adapters.md shows how the pieces make an adapter.
package adapter

import (
	"net"
	"net/http"
	"reflect"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

// HTTP is the part of a [guard.Source] that is the same on every stack built on
// net/http. Embed it in a struct that adds Param and Native, and allocate one such
// struct for each request.
type HTTP struct {
	pass    guard.Pass
	request *http.Request
	pattern string
	// remoteAddr is a copy, because hooks may read it while the request is being changed.
	remoteAddr string
	// granted is the copy of request that carries the grant, held here to save an allocation.
	granted http.Request
}

// Check runs gate on r, which matched pattern; source is the struct that embeds h.
// It returns the request for the handler, or nil once it has written the refusal to w.
func (h *HTTP) Check(gate *guard.Gate, source guard.Source, w http.ResponseWriter, r *http.Request, pattern string) *http.Request {
	h.request, h.pattern, h.remoteAddr = r, pattern, r.RemoteAddr
	ctx, refused := gate.Check(r.Context(), &h.pass, source)
	if refused != nil {
		write(w, refused)
		return nil
	}
	h.granted = *r.WithContext(ctx) // inlined, so its own copy stays on the stack
	return &h.granted
}

// Request returns the request that is being checked.
func (h *HTTP) Request() *http.Request { return h.request }

func write(w http.ResponseWriter, response *guard.Response) {
	header := w.Header()
	for name, values := range response.Header {
		header[http.CanonicalHeaderKey(name)] = values
	}
	header.Set("Content-Length", strconv.Itoa(len(response.Body)))
	w.WriteHeader(response.Status)
	_, _ = w.Write(response.Body) // a client that has gone cannot be told
}

// Describe implements [guard.Source].
func (h *HTTP) Describe(into *guard.Description) {
	r := h.request
	into.Method, into.Pattern, into.Peer = r.Method, h.pattern, (*peer)(h)
	// The header map is what the shallow copies of one request have in common.
	into.Identity = uint64(reflect.ValueOf(r.Header).Pointer())
	if agents := r.Header["User-Agent"]; len(agents) > 0 {
		into.UserAgent = agents[len(agents)-1]
	}
}

// Header implements [guard.Source].
func (h *HTTP) Header(name string) []string {
	r := h.request
	if values, ok := r.Header[name]; ok {
		return values
	}
	if len(name) == len("Host") && strings.EqualFold(name, "Host") {
		return []string{r.Host}
	}
	// http.CanonicalHeaderKey would allocate for a name such as X-User-ID.
	key, changed, upper := append(make([]byte, 0, 64), name...), false, true
	for i, c := range key {
		if upper && 'a' <= c && c <= 'z' || !upper && 'A' <= c && c <= 'Z' {
			key[i], changed = c^('a'-'A'), true
		}
		upper = c == '-'
	}
	if !changed {
		return nil
	}
	return r.Header[string(key)]
}

// RawQuery implements [guard.Source].
func (h *HTTP) RawQuery() string { return h.request.URL.RawQuery }

// peer is the other end of a request's connection. It is a view of the HTTP, so that it
// costs no allocation, and its address is parsed only if a rule reads it.
type peer HTTP

var _ net.Addr = (*peer)(nil)

func (p *peer) String() string { return p.remoteAddr }

// Network goes by the server's own end, since RemoteAddr is only text.
func (p *peer) Network() string {
	if local, ok := p.request.Context().Value(http.LocalAddrContextKey).(net.Addr); ok {
		return local.Network()
	}
	return "tcp"
}
