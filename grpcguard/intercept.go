package grpcguard

import (
	"context"

	"google.golang.org/grpc"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter/rpcstack"
)

// ServerOptions installs both interceptors. Put them after the options of any
// interceptor that must run first, such as one that authenticates.
func (g *Guard) ServerOptions() []grpc.ServerOption {
	return []grpc.ServerOption{grpc.ChainUnaryInterceptor(g.Unary()), grpc.ChainStreamInterceptor(g.Stream())}
}

// Unary returns the interceptor of unary calls. Install [Guard.Stream] too.
func (g *Guard) Unary() grpc.UnaryServerInterceptor {
	g.taken.unary.Store(true)
	return g.interceptUnary
}

// Stream returns the interceptor of streams. Install [Guard.Unary] too.
//
// A stream is checked when it opens. If its guard reads the message, each message is
// checked before the handler sees it, sending fails until the first has passed, and
// a refusal ends the stream whatever the handler does.
//
// A stream whose guard reads the message opens unless Config.Subject fails without the
// message, or one of its guards could never allow it.
//
// Until the first message has passed, headers and trailers are held back, and
// grpc.SetSendCompressor and grpc.ClientSupportedCompressors do not work. If the
// handler or a later interceptor returns an error before then, the client gets that error.
// If it reports success, or the stream ends with no message, the stream is refused.
//
// The handler of such a stream runs on a goroutine of its own, so that a refusal can end
// the stream. Its panic goes to Config.Logger, and then on to your recovery interceptor.
func (g *Guard) Stream() grpc.StreamServerInterceptor {
	g.taken.stream.Store(true)
	return g.interceptStream
}

func (g *Guard) interceptUnary(ctx context.Context, message any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	name, gates, err := g.declaredMethod(ctx)
	if err != nil {
		return nil, err
	}
	for _, gate := range gates {
		s := &source{ctx: ctx, method: name, message: message}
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
	name, gates, err := g.declaredMethod(ctx)
	if err != nil {
		return err
	}
	if len(gates) == 0 {
		return handler(server, stream)
	}
	c := call{ctx: ctx, method: name}
	granted, refused := rpcstack.Open(ctx, gates, c.Source)
	if refused != nil {
		return statusOf(refused)
	}
	if granted != nil {
		return handler(server, grantedStream{stream, granted})
	}
	checked := &checkedStream{ServerStream: stream}
	checked.call = checkedCall{call: c, server: server, stream: checked, handler: handler}
	return checked.state.Serve(ctx, g.table, name, gates, &checked.call)
}

// declaredMethod returns the method that was called, or the status of its refusal if
// nobody declared it. It does not go by a unary call's info: the name there is the one
// in the generated code, which differs if the service was registered as another.
func (g *Guard) declaredMethod(ctx context.Context) (name string, gates []*guard.Gate, err error) {
	name, _ = grpc.Method(ctx)
	gates, declared := g.table.Gates(name)
	if !declared {
		return "", nil, statusOf(g.table.RefuseUndeclared(ctx, name, &source{ctx: ctx}))
	}
	return name, gates, nil
}

// grantedStream is a stream that passed its guards when it opened.
type grantedStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s grantedStream) Context() context.Context { return s.ctx }
