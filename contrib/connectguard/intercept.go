package connectguard

import (
	"context"
	"net/http"

	"connectrpc.com/connect"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter/rpcstack"
)

// ServerOptions guards a handler's unary calls and streams. Give them to the constructor of
// every handler, after the options of any interceptor that must run first, such as one that
// authenticates. A client does not take them.
//
// A stream is checked when it opens. If its guard reads the message, each message is
// checked before the handler sees it, sending fails until the first has passed, and
// a refusal ends the stream whatever the handler does.
//
// The handler of a server stream starts only after its one message has passed. After a
// refusal, a stream ends once a Send that has begun is done, and the handler's trailers are
// dropped.
//
// The answer to a guarded GET has "Cache-Control: private, no-cache", unless the handler sets
// that header, and a refusal has "no-store". A Public procedure gets no such header.
//
// To mix these options with others, use connect.WithHandlerOptions. A hand-written handler
// is guarded as the procedure that its constructor names, wherever it is mounted. For
// Verify to check its fields, put connect.WithSchema before these options.
func (g *Guard) ServerOptions() []connect.HandlerOption {
	intercept := []connect.HandlerOption{connect.WithInterceptors(interceptor{g.table})}
	// One option both records and guards, so that Verify never counts a handler that is open.
	// Connect calls this for each procedure, while it builds the handler.
	option := connect.WithConditionalHandlerOptions(func(spec connect.Spec) []connect.HandlerOption {
		g.built.Store(spec.Procedure, spec)
		return intercept
	})
	return []connect.HandlerOption{option}
}

type interceptor struct{ table *rpcstack.Table }

func (i interceptor) WrapUnary(next connect.UnaryFunc) connect.UnaryFunc {
	return func(ctx context.Context, request connect.AnyRequest) (connect.AnyResponse, error) {
		c := call{ctx: ctx, procedure: request.Spec().Procedure, header: request.Header(), remoteAddr: request.Peer().Addr}
		gates, refused := i.gatesOf(c)
		if refused != nil {
			return nil, unaryErrorOf(refused, request.Peer().Protocol)
		}
		for _, gate := range gates {
			s := &source{call: c, message: request.Any()}
			granted, refused := gate.Check(ctx, &s.pass, s)
			if refused != nil {
				return nil, unaryErrorOf(refused, request.Peer().Protocol)
			}
			ctx = granted
		}
		response, err := next(ctx, request)
		if len(gates) > 0 && request.HTTPMethod() == http.MethodGet {
			keepPrivate(ctx, response, err)
		}
		return response, err
	}
}

func (i interceptor) WrapStreamingHandler(next connect.StreamingHandlerFunc) connect.StreamingHandlerFunc {
	return func(ctx context.Context, conn connect.StreamingHandlerConn) error {
		c := call{ctx: ctx, procedure: conn.Spec().Procedure, header: conn.RequestHeader(), remoteAddr: conn.Peer().Addr}
		gates, refused := i.gatesOf(c)
		if refused != nil {
			return errorOf(refused)
		}
		granted, refused := rpcstack.Open(ctx, gates, c.Source)
		if refused != nil {
			return errorOf(refused)
		}
		if granted != nil {
			return next(granted, conn)
		}
		checked := &checkedConn{StreamingHandlerConn: conn}
		defer checked.end()
		err := checked.state.Serve(ctx, i.table, c.procedure, gates, checkedCall{call: c, conn: checked, handler: next})
		return unshared(err)
	}
}

// WrapStreamingClient is never called, since only a handler takes the options.
func (interceptor) WrapStreamingClient(next connect.StreamingClientFunc) connect.StreamingClientFunc {
	return next
}

// gatesOf returns the gates of a call, or its refusal if nobody declared its procedure.
func (i interceptor) gatesOf(c call) ([]*guard.Gate, *guard.Response) {
	gates, declared := i.table.Gates(c.procedure)
	if declared {
		return gates, nil
	}
	s := &source{call: c}
	s.procedure = "" // as on gRPC, only a declared procedure is the Pattern of an Origin
	return nil, i.table.RefuseUndeclared(c.ctx, c.procedure, s)
}
