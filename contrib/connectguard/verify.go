package connectguard

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
	"github.com/usher-authz/usher/core/guard/adapter/rpcstack"
)

// Server tells by which pattern it would serve a request, as an [*http.ServeMux] does.
type Server interface {
	Handler(r *http.Request) (h http.Handler, pattern string)
}

// Verify returns a [*guard.VerifyError] that names every procedure of server that is not
// declared, was built without [Guard.ServerOptions] or is not safe to serve, and every
// declared procedure that server lacks, or nil. server is the mux on which the handlers
// are mounted, each at its own path. Call Verify after the last one is. It runs no handler.
//
// A mux cannot list its handlers, so Verify asks it for each procedure that is declared,
// was built with the options, or has a registered descriptor, as generated ones have. It
// does not find any other. If a procedure was built twice, once without the options, it
// cannot tell which of the two is mounted. It checks field names only for a procedure that
// has a schema or a registered descriptor.
func (g *Guard) Verify(server Server) error { return g.survey(server).Err() }

// Routes lists the procedures of server, with what each requires.
func (g *Guard) Routes(server Server) []guard.Route { return g.survey(server).Routes() }

func (g *Guard) survey(server Server) *adapter.Table {
	var served []rpcstack.Served
	for procedure, known := range g.candidates() {
		if found, ok := g.find(server, procedure, known); ok {
			served = append(served, found)
		}
	}
	table := g.table.Survey(served)
	if len(served) == 0 {
		table.Report(guard.Unverifiable, "", "", "the server has no procedure; give Verify the mux on which the handlers are mounted")
	}
	return table
}

// candidate is what is known of a procedure that a server may have.
type candidate struct {
	described bool        // a handler for its whole service has it
	built     bool        // a handler for it has the options
	request   messageType // from the schema of that handler, if it has one
}

// standardProcedures are those of Connect's libraries for health and reflection, whose
// descriptors are registered under other names.
var standardProcedures = []string{
	"/grpc.health.v1.Health/Check",
	"/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
	"/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
}

func (g *Guard) candidates() map[string]candidate {
	candidates := map[string]candidate{}
	for _, procedure := range g.table.Names() {
		candidates[procedure] = candidate{}
	}
	for _, procedure := range append(registeredProcedures(), standardProcedures...) {
		candidates[procedure] = candidate{described: true}
	}
	for _, value := range g.built.Range {
		spec := value.(connect.Spec)
		known := candidate{built: true}
		if schema, ok := spec.Schema.(protoreflect.MethodDescriptor); ok {
			known.request = schema.Input()
		}
		candidates[spec.Procedure] = known
	}
	return candidates
}

// registeredProcedures returns those of all the generated code in the program.
func registeredProcedures() []string {
	var procedures []string
	for file := range protoregistry.GlobalFiles.RangeFiles {
		for i := range file.Services().Len() {
			service := file.Services().Get(i)
			for j := range service.Methods().Len() {
				procedures = append(procedures, fmt.Sprintf("/%s/%s", service.FullName(), service.Methods().Get(j).Name()))
			}
		}
	}
	return procedures
}

// find returns how server serves a procedure, and whether it does.
func (g *Guard) find(server Server, procedure string, known candidate) (rpcstack.Served, bool) {
	found := protobuf.Served(procedure, known.request)
	path := mountPath(server, procedure)
	inService := strings.HasPrefix(path, servicePath(procedure))
	switch {
	case known.built && inService:
		return found, true
	case known.built && path != "":
		message := fmt.Sprintf("the server has only %q for it, and Verify cannot see behind that; "+
			"give Verify the mux on which the handler is mounted at its own path", path)
		found.Problem = guard.Problem{Kind: guard.Unverifiable, Message: message}
		return found, true
	case path == procedure || (known.described && inService):
		if !g.isPublic(procedure) {
			message := "its handler was built without ServerOptions, or with those of another Guard, so this Guard does not run"
			found.Problem = guard.Problem{Kind: guard.Unguarded, Message: message}
		}
		return found, true
	default:
		return found, false
	}
}

func (g *Guard) isPublic(procedure string) bool {
	gates, declared := g.table.Gates(procedure)
	return declared && len(gates) == 0
}

// mountPath returns the path of the pattern by which server serves a procedure, or "". Of
// the patterns for POST and for GET it takes the longer path, which is the nearer one.
func mountPath(server Server, procedure string) string {
	path := ""
	for _, method := range []string{http.MethodPost, http.MethodGet} {
		_, pattern := server.Handler(&http.Request{Method: method, URL: &url.URL{Path: procedure}})
		start := strings.IndexByte(pattern, '/')
		if start >= 0 && len(pattern[start:]) > len(path) {
			path = pattern[start:]
		}
	}
	return path
}

// servicePath returns "/package.Service/" for a procedure of that service.
func servicePath(procedure string) string {
	return procedure[:strings.LastIndexByte(procedure, '/')+1]
}
