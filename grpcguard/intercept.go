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
	g.unaryTaken.Store(true)
	return func(ctx context.Context, message any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
		m, err := g.methodOf(ctx)
		if err != nil {
			return nil, err
		}
		if ctx, err = m.check(ctx, message); err != nil {
			return nil, err
		}
		return handler(ctx, message)
	}
}

// Stream returns the interceptor of streams. Install [Guard.Unary] too.
//
// A stream is checked when it opens. If its guard reads the message, each message is
// checked before the handler sees it, sending fails until the first has passed, and
// a refusal ends the stream whatever the handler does.
func (g *Guard) Stream() grpc.StreamServerInterceptor {
	g.streamTaken.Store(true)
	return func(server any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
		ctx := stream.Context()
		m, err := g.methodOf(ctx)
		if err != nil {
			return err
		}
		if m.gates == nil {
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
				readsMessage = true // a later guard may still refuse by the metadata
			default:
				ctx = granted
			}
		}
		if readsMessage {
			return g.serveChecked(m, stream, func(checked grpc.ServerStream) error { return handler(server, checked) })
		}
		return handler(server, grantedStream{stream, ctx})
	}
}

// methodOf goes by the name that was called. The name in a unary call's info is the
// one in the generated code, which differs if the service was registered as another.
func (g *Guard) methodOf(ctx context.Context) (method, error) {
	name, _ := grpc.Method(ctx)
	m, declared := (*g.methods.Load())[name]
	if !declared {
		cause := fmt.Errorf("%w: method %.200q is not declared", guard.ErrForbidden, name)
		return m, statusOf(g.pipeline.Public().Refuse(ctx, &source{ctx: ctx}, cause))
	}
	return m, nil
}

// check returns the context for the handler, or the status of the refusal.
func (m method) check(ctx context.Context, message any) (context.Context, error) {
	for _, gate := range m.gates {
		s := &source{ctx: ctx, method: m.name, message: message}
		granted, refused := gate.Check(ctx, &s.pass, s)
		if refused != nil {
			return nil, statusOf(refused)
		}
		ctx = granted
	}
	return ctx, nil
}
