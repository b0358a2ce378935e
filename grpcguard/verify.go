package grpcguard

import (
	"fmt"
	"maps"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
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
	table := new(adapter.Table)
	if !g.table.unaryTaken.Load() || !g.table.streamTaken.Load() {
		table.Report(guard.Unguarded, "", "", "the server needs both interceptors; make it with ServerOptions")
	}
	unserved := maps.Clone(g.table.methods())
	for service, info := range server.GetServiceInfo() {
		for _, served := range info.Methods {
			name := "/" + service + "/" + served.Name
			m := unserved[name]
			delete(unserved, name)
			gates := m.gates
			if m.public {
				gates = []*guard.Gate{g.pipeline.Public()}
			}
			var stops []adapter.Stop
			for _, gate := range gates {
				stops = append(stops, adapter.Stop{Gate: gate})
				checkFields(table, name, gate)
			}
			table.Add("", name, stops...)
		}
	}
	for name, m := range unserved {
		if !m.preset {
			table.Report(guard.Unreachable, "", name, "it is declared, and the server has no such method")
		}
	}
	return table
}

// checkFields reports each field that gate reads with [guard.Param], and that the
// method's request does not have in a readable form.
func checkFields(table *adapter.Table, fullMethod string, gate *guard.Gate) {
	name := protoreflect.FullName(strings.ReplaceAll(fullMethod[1:], "/", "."))
	found, _ := protoregistry.GlobalFiles.FindDescriptorByName(name)
	method, registered := found.(protoreflect.MethodDescriptor)
	if !registered {
		return
	}
	for _, path := range gate.Spec().Params {
		if _, err := fieldsAt(nil, method.Input(), path); err != nil {
			table.Report(guard.MissingParam, "", fullMethod, fmt.Sprintf("its guard reads the parameter %q, but %v", path, err))
		}
	}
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
