// Package adapter is the plumbing that guard adapters share: reading and
// answering a net/http request, and building the route table. Applications have
// no use for it. docs/adapters.md shows how the pieces make an adapter.
package adapter

import (
	"bytes"
	"io"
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
//
// That request is a copy of r. If the handler parses a multipart form on it, the adapter
// must see to the form's temporary files, since net/http removes only those of r.
// After the handler, set the MultipartForm of r to the copy's, or call its RemoveAll.
func (h *HTTP) Check(gate *guard.Gate, source guard.Source, w http.ResponseWriter, r *http.Request, pattern string) *http.Request {
	h.request = r
	h.pattern = pattern
	h.remoteAddr = r.RemoteAddr
	ctx, refused := gate.Check(r.Context(), &h.pass, source)
	if refused != nil {
		writeRefusal(w, refused)
		return nil
	}
	h.granted = *r.WithContext(ctx) // WithContext is inlined, so the copy that it makes is not allocated
	return &h.granted
}

// Refuse answers r, in its handler, with the refusal for err; see [guard.ResponseTo].
// source is the struct that embeds h.
func (h *HTTP) Refuse(source guard.Source, w http.ResponseWriter, r *http.Request, err error) {
	h.request = r
	h.remoteAddr = r.RemoteAddr
	writeRefusal(w, guard.ResponseTo(r.Context(), source, err))
}

// Request returns the request that is being checked.
func (h *HTTP) Request() *http.Request { return h.request }

func writeRefusal(w http.ResponseWriter, response *guard.Response) {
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
	into.Method = r.Method
	into.Pattern = h.pattern
	into.Peer = (*peer)(h)
	// Middleware hands on shallow copies of a request, and they all share one header map.
	into.Identity = uint64(reflect.ValueOf(r.Header).Pointer())
	agents := r.Header["User-Agent"]
	if len(agents) > 0 {
		into.UserAgent = agents[len(agents)-1]
	}
}

// Header implements [guard.Source].
func (h *HTTP) Header(name string) []string {
	values := HeaderValues(h.request.Header, name)
	if values == nil && len(name) == len("Host") && strings.EqualFold(name, "Host") {
		return []string{h.request.Host} // net/http takes it out of the header
	}
	return values
}

// RawQuery implements [guard.Source].
func (h *HTTP) RawQuery() string { return h.request.URL.RawQuery }

// Body implements [guard.BodySource].
func (h *HTTP) Body(limit int) ([]byte, error) {
	sent := h.request.Body
	if sent == nil {
		return nil, nil
	}
	data, err := io.ReadAll(io.LimitReader(sent, int64(limit)))
	if err != nil || len(data) == limit {
		// The request is refused. net/http must find its own body, to close the connection
		// rather than read the rest.
		return data, err
	}
	h.request.Body = readBody{bytes.NewReader(data), sent}
	return data, nil
}

// readBody gives a body that was read once more.
type readBody struct {
	io.Reader
	io.Closer
}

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
