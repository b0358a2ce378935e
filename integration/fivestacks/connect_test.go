package fivestacks

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"

	"connectrpc.com/connect"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/usher-authz/usher/contrib/connectguard"
)

func init() {
	stacks = append(stacks, struct {
		name  string
		start func(*testing.T, app) client
	}{"connect", startConnect})
}

func startConnect(t *testing.T, a app) client {
	type text = wrapperspb.StringValue
	g, mux := connectguard.New(a.config), http.NewServeMux()
	procedure := func(route int) string { return fmt.Sprintf("/test.Routes/Route%d", route) }
	handle := func(ctx context.Context, _ *text) (*text, error) { return wrapperspb.String(a.handle(ctx)), nil }
	for n, r := range a.routes {
		g.Require(procedure(n), r.action, r.resource, r.options...)
		mux.Handle(procedure(n), connect.NewUnaryHandlerSimple(procedure(n), handle, g.ServerOptions()...))
	}
	noError(t, g.Verify(mux))

	server := &httptest.Server{Listener: a.newListener(t), Config: &http.Server{Handler: mux}}
	server.Start()
	t.Cleanup(server.Close)
	address := server.Listener.Addr()
	transport := &http.Transport{MaxIdleConnsPerHost: 64, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, address.Network(), address.String())
	}}
	t.Cleanup(transport.CloseIdleConnections)

	ctx := a.callContext(t)
	return func(route int, id string, headers map[string]string) (int, string, error) {
		request := connect.NewRequest(wrapperspb.String(id))
		for name, value := range headers {
			request.Header().Set(name, value)
		}
		caller := connect.NewClient[text, text](&http.Client{Transport: transport}, "http://localhost"+procedure(route))
		response, err := caller.CallUnary(ctx, request)
		if err == nil {
			return http.StatusOK, response.Msg.GetValue(), nil
		}
		if status, known := httpStatuses[codes.Code(connect.CodeOf(err))]; known {
			return status, "", nil
		}
		return 0, "", err
	}
}
