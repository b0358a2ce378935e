package grpcguard

import (
	"context"
	"fmt"

	"google.golang.org/grpc"

	"github.com/usher-authz/usher/core/guard"
)

// ServerOptions installs both interceptors. Put them after the options of any
// interceptor that must run first, such as one that authenticates.
func (g *Guard) ServerOptions() []grpc.ServerOption {
	return []grpc.ServerOption{grpc.ChainUnaryInterceptor(g.Unary()), grpc.ChainStreamInterceptor(g.Stream())}
}

// Unary returns the interceptor of unary calls. Install [Guard.Stream] too.
func (g *Guard) Unary() grpc.UnaryServerInterceptor {
	g.table.unaryTaken.Store(true)
	return g.interceptUnary
}

// Stream returns the interceptor of streams. Install [Guard.Unary] too.
//
// A stream is checked when it opens. If its guard reads the message, each message is
// checked before the handler sees it, sending fails until the first has passed, and
// a refusal ends the stream whatever the handler does.
func (g *Guard) Stream() grpc.StreamServerInterceptor {
	g.table.streamTaken.Store(true)
	return g.interceptStream
}

func (g *Guard) interceptUnary(ctx context.Context, message any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	m, err := g.declaredMethod(ctx)
	if err != nil {
		return nil, err
	}
	for _, gate := range m.gates {
		s := &source{ctx: ctx, method: m.name, message: message}
		granted, refused := gate.Check(ctx, &s.pass, s)
		if refused != nil {
			return nil, statusOf(refused)
		}
		ctx = granted
	}
	return handler(ctx, message)
}

func (g *Guard) interceptStream(server any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	ctx := stream.Context()
	m, err := g.declaredMethod(ctx)
	if err != nil {
		return err
	}
	if m.public {
		return handler(server, stream)
	}
	readsMessage := false
	for _, gate := range m.gates {
		s := &source{ctx: ctx, method: m.name}
		granted, refused := gate.Open(ctx, &s.pass, s)
		switch {
		case refused != nil:
			return statusOf(refused)
		case granted == nil:
			readsMessage = true // go on, since a later guard may refuse by the metadata alone
		default:
			ctx = granted
		}
	}
	if readsMessage {
		return g.serveChecked(m, server, stream, handler)
	}
	return handler(server, grantedStream{stream, ctx})
}

// declaredMethod returns the method that was called, or the status of its refusal if
// nobody declared it. It does not go by a unary call's info: the name there is the one
// in the generated code, which differs if the service was registered as another.
func (g *Guard) declaredMethod(ctx context.Context) (method, error) {
	name, _ := grpc.Method(ctx)
	m := g.table.methods()[name]
	if m.isDeclared() {
		return m, nil
	}
	cause := fmt.Errorf("%w: method %.200q is not declared", guard.ErrForbidden, name)
	return method{}, refuseAt(g.pipeline.Public(), &source{ctx: ctx}, cause)
}

// refuseAt returns the status for a cause of the adapter's own, and tells the hooks who
// called. Bad credentials only leave the caller unnamed.
func refuseAt(gate *guard.Gate, s *source, cause error) error {
	caller, _ := gate.Authenticate(s.ctx, s)
	return statusOf(gate.RefuseCaller(s.ctx, s, caller, cause))
}

// grantedStream is a stream that passed its guards when it opened.
type grantedStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s grantedStream) Context() context.Context { return s.ctx }
