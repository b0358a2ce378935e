package connectguard

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"reflect"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// call is what is known of a call apart from its messages.
type call struct {
	ctx        context.Context
	procedure  string
	header     http.Header // Connect puts Host in it
	remoteAddr string
}

// source is one call, or one message of a stream, at one gate.
type source struct {
	call
	pass     guard.Pass
	message  any  // nil while a stream opens
	inStream bool // message is one of a stream
}

// Source is that of an rpcstack.Call, and so is for streams only.
func (c call) Source(message any) (*guard.Pass, guard.Source) {
	s := &source{call: c, message: message, inStream: message != nil}
	return &s.pass, s
}

func (s *source) Native() any                 { return s.message }
func (s *source) Header(name string) []string { return adapter.HeaderValues(s.header, name) }

// RawQuery is empty, as on gRPC. A query is the protocol's own, and the answer must not
// depend on the protocol that the client chose.
func (s *source) RawQuery() string { return "" }

// Describe leaves Method empty, as on gRPC, so env.method is the procedure for a GET too.
func (s *source) Describe(into *guard.Description) {
	into.Pattern = s.procedure
	into.Peer = (*peer)(&s.call)
	agents := s.header["User-Agent"]
	if len(agents) > 0 {
		into.UserAgent = agents[len(agents)-1]
	}
	// A call shares its version of the policy with an HTTP guard before it, which knows the
	// request by its header map. A stream's message must not: it gets the policy of its moment.
	if !s.inStream {
		into.Identity = uint64(reflect.ValueOf(s.header).Pointer())
	}
}

func (s *source) Param(path string) (guard.PathValue, error) {
	value, err := protobuf.Param(s.message, path)
	if err != nil {
		return guard.PathValue{}, fmt.Errorf("connectguard: %w", err)
	}
	return value, nil
}

// peer is the other end of a call's connection. It is a view of the call, so that it costs
// no allocation.
type peer call

func (p *peer) String() string { return p.remoteAddr }

// Network goes by the server's own end, since Connect gives the address only as text.
func (p *peer) Network() string {
	if local, ok := p.ctx.Value(http.LocalAddrContextKey).(net.Addr); ok {
		return local.Network()
	}
	return "tcp"
}
