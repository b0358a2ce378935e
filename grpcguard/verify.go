package grpcguard

import (
	"fmt"

	"google.golang.org/grpc"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
	"github.com/usher-authz/usher/core/guard/adapter/rpcstack"
)

// Server lists its services, as a [*grpc.Server] does.
type Server interface {
	GetServiceInfo() map[string]grpc.ServiceInfo
}

// Verify returns a [*guard.VerifyError] that names every method of server that is not
// declared or not safe to serve, and every declared method that server lacks, or nil.
// Call it after the last service is registered.
//
// A server cannot be asked for its interceptors, so Verify sees only whether g has
// handed out both. It checks field names only for services with registered
// descriptors, as generated ones have. For hand-written services see [Guard.Track].
func (g *Guard) Verify(server Server) error { return g.survey(server).Err() }

// Routes lists the methods of server, with what each requires.
func (g *Guard) Routes(server Server) []guard.Route { return g.survey(server).Routes() }

func (g *Guard) survey(server Server) *adapter.Table {
	var served []rpcstack.Served
	for service, info := range server.GetServiceInfo() {
		for _, method := range info.Methods {
			served = append(served, protobuf.Served("/"+service+"/"+method.Name, nil))
		}
	}
	table := g.table.Survey(served)
	if !g.taken.unary.Load() || !g.taken.stream.Load() {
		table.Report(guard.Unguarded, "", "", "the server needs both interceptors; make it with ServerOptions")
	}
	return table
}

// Track returns a registrar for services whose descriptors are written by hand. It
// panics on a stream that sets neither ClientStreams nor ServerStreams: gRPC runs no
// interceptor for one, and lists it as a unary method.
func (*Guard) Track(server grpc.ServiceRegistrar) grpc.ServiceRegistrar { return registrar{server} }

type registrar struct{ server grpc.ServiceRegistrar }

func (r registrar) RegisterService(desc *grpc.ServiceDesc, implementation any) {
	for _, stream := range desc.Streams {
		if !stream.ClientStreams && !stream.ServerStreams {
			panic(fmt.Sprintf("grpcguard: the stream /%s/%s sets neither ClientStreams nor ServerStreams, so no interceptor would run", desc.ServiceName, stream.StreamName))
		}
	}
	r.server.RegisterService(desc, implementation)
}
