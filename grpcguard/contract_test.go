package grpcguard_test

import (
	"context"
	"net/http"
	"testing"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
	"github.com/usher-authz/usher/grpcguard"
)

func TestContract(t *testing.T) {
	guardtest.Run(t, guardtest.Stack{Start: start, Challenges: true, Writes: true, Refuses: true})
}

func start(t *testing.T, config guard.Config, routes []guardtest.Route) guardtest.Server {
	g := grpcguard.New(config)
	var names []string
	for _, route := range routes {
		names = append(names, route.Name)
	}
	svc := newService(t, names...)
	for _, route := range routes {
		svc.unaryOrError(route.Name, func(ctx context.Context) (string, error) {
			if err := route.Before(ctx); err != nil {
				return "", grpcguard.Refuse(ctx, err)
			}
			return route.Handle(ctx), nil
		})
		for _, want := range route.Guards {
			switch group, name := g.With(want.Shared...), svc.path(route.Name); {
			case len(want.Actions) == 0:
				group.Public(name)
			case want.All:
				group.RequireAll(name, want.Actions, want.Resource, want.Options...)
			default:
				group.RequireAny(name, want.Actions, want.Resource, want.Options...)
			}
		}
	}
	server := grpc.NewServer(g.ServerOptions()...)
	server.RegisterService(&svc.ServiceDesc, nil)
	conn := connect(t, server)
	return guardtest.Server{
		Verify: func() error { return g.Verify(server) },
		Routes: func() []guard.Route { return g.Routes(server) },
		Call: func(t *testing.T, name, id string, header http.Header) guardtest.Reply {
			md, via := metadata.MD{}, conn
			for key, values := range header {
				md.Append(key, values...)
			}
			if agent := header.Get("User-Agent"); agent != "" {
				via = connect(t, server, grpc.WithUserAgent(agent)) // a client sets it for the whole connection
			}
			answer := svc.message("")
			if err := via.Invoke(metadata.NewOutgoingContext(t.Context(), md), svc.path(name), svc.message(id), answer); err != nil {
				return replyOf(status.Convert(err))
			}
			return guardtest.Reply{Status: "OK", Body: idOf(answer)}
		},
	}
}

func replyOf(refusal *status.Status) guardtest.Reply {
	reply := guardtest.Reply{Status: refusal.Code().String(), Body: refusal.Message()}
	for _, detail := range refusal.Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok && info.GetDomain() == "usher" {
			reply.Code, reply.Action, reply.Detail = guard.Code(info.GetReason()), info.GetMetadata()["action"], info.GetMetadata()["detail"]
			reply.Challenge = info.GetMetadata()["challenge"]
			reply.Fields = info.GetMetadata()["fields"]
		}
	}
	return reply
}
