package mcpguard

import (
	"net"
	"net/http"
	"reflect"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

// source is one message at one gate, or an HTTP request whose messages are yet to be read.
type source struct {
	pattern string
	native  any           // an mcp.Request, or else the *http.Request
	http    *http.Request // nil on other transports
	param   func(name string) (guard.PathValue, error)
}

func (m *message) newSource(pattern string) *source {
	s := &source{pattern: pattern, native: m.request}
	if m.exchange != nil {
		s.http = m.exchange.request
	}
	return s
}

func (m *message) sourceOf(t target) guard.Source {
	s := m.newSource(t.feature.String())
	s.param = t.param
	if t.body == nil {
		return s
	}
	return &toolSource{source: s, body: t.body}
}

func (s *source) Native() any { return s.native }

func (s *source) Describe(into *guard.Description) {
	into.Pattern = s.pattern
	if s.native != nil {
		into.Identity = uint64(reflect.ValueOf(s.native).Pointer())
	}
	if s.http == nil {
		return
	}
	into.Peer = peerOf(s.http)
	agents := s.Header("User-Agent")
	if len(agents) > 0 {
		into.UserAgent = agents[len(agents)-1]
	}
}

func (s *source) Header(name string) []string {
	switch {
	case s.http == nil:
		return nil
	case strings.EqualFold(name, "Host"):
		return []string{s.http.Host} // net/http takes it out of the header
	default:
		return s.http.Header.Values(name)
	}
}

func (s *source) RawQuery() string {
	if s.http == nil {
		return ""
	}
	return s.http.URL.RawQuery
}

func (s *source) Param(name string) (guard.PathValue, error) {
	if s.param == nil {
		return guard.PathValue{}, nil
	}
	return s.param(name)
}

// toolSource is a call of a tool, whose arguments are the body of a Create or an Update.
type toolSource struct {
	*source
	body func() ([]byte, error)
}

// Body ignores the limit, since the arguments are in memory already.
func (s *toolSource) Body(int) ([]byte, error) { return s.body() }

// Header describes the arguments as JSON, on a transport with no headers too.
func (s *toolSource) Header(name string) []string {
	if strings.EqualFold(name, "Content-Type") {
		return []string{"application/json"}
	}
	return s.source.Header(name)
}

// peer is the other end of an HTTP request's connection.
type peer struct{ network, address string }

func (p peer) Network() string { return p.network }
func (p peer) String() string  { return p.address }

func peerOf(r *http.Request) net.Addr {
	p := peer{network: "tcp", address: r.RemoteAddr}
	// RemoteAddr is only text, so the server's own end says which network it is on.
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok {
		p.network = local.Network()
	}
	return p
}
