package rpcstack

import (
	"fmt"
	"maps"
	"strings"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// Served is a method that a server has. [Protobuf.Served] makes one whose fields are checked.
type Served struct {
	Name string
	// Problem has a Kind and a Message if the method cannot count as guarded, whatever
	// is declared for it.
	Problem guard.Problem

	checkParam func(path string) error // nil if the request's type is not known
}

// Served returns a method whose request has the given type. If that is nil, it has the type
// that generated code has registered for name. With neither, no field is checked.
func (p *Protobuf[M, V, T, F]) Served(name string, request T) Served {
	if isNil(request) {
		request = p.RequestOf(strings.ReplaceAll(name[1:], "/", "."))
	}
	if isNil(request) {
		return Served{Name: name}
	}
	checkParam := func(path string) error {
		_, err := p.fieldsAt(nil, request, path)
		return err
	}
	return Served{Name: name, checkParam: checkParam}
}

// Survey compares a server's methods with the declared ones, for Verify and Routes.
func (t *Table) Survey(served []Served) *adapter.Table {
	routes := new(adapter.Table)
	declared := t.methods()
	unserved := maps.Clone(declared)
	for _, method := range served {
		delete(unserved, method.Name)
		found, isDeclared := declared[method.Name]
		switch {
		case method.Problem.Kind != "":
			routes.Reject(method.Problem.Kind, "", method.Name, method.Problem.Message)
		case !isDeclared:
			routes.Add("", method.Name)
		case len(found.gates) == 0:
			routes.Add("", method.Name, adapter.Stop{Gate: t.public})
		default:
			addGuarded(routes, method, found.gates)
		}
	}
	for name, found := range unserved {
		if !found.preset {
			routes.Report(guard.Unreachable, "", name, "it is declared, and the server has no such method")
		}
	}
	return routes
}

func addGuarded(routes *adapter.Table, method Served, gates []*guard.Gate) {
	var stops []adapter.Stop
	for _, gate := range gates {
		stops = append(stops, adapter.Stop{Gate: gate})
		checkFields(routes, method, gate)
	}
	routes.Add("", method.Name, stops...)
}

// checkFields reports each field that gate reads with [guard.Param], and that the
// method's request does not have in a readable form.
func checkFields(routes *adapter.Table, method Served, gate *guard.Gate) {
	if method.checkParam == nil {
		return
	}
	for _, path := range gate.Spec().Params {
		if err := method.checkParam(path); err != nil {
			routes.Report(guard.MissingParam, "", method.Name, fmt.Sprintf("its guard reads the parameter %q, but %v", path, err))
		}
	}
}
