package rpcadapter

import (
	"fmt"
	"maps"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// Served is a method that a server has.
type Served struct {
	Name string
	// Descriptor says which fields the request has. If it is nil, the descriptor that
	// generated code has registered for Name does. With neither, no field is checked.
	Descriptor protoreflect.MethodDescriptor
	// Problem has a Kind and a Message if the method cannot count as guarded, whatever
	// is declared for it.
	Problem guard.Problem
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
	descriptor := method.Descriptor
	if descriptor == nil {
		descriptor = registeredMethod(method.Name)
	}
	if descriptor == nil {
		return
	}
	for _, path := range gate.Spec().Params {
		if _, err := fieldsAt(nil, descriptor.Input(), path); err != nil {
			routes.Report(guard.MissingParam, "", method.Name, fmt.Sprintf("its guard reads the parameter %q, but %v", path, err))
		}
	}
}

// registeredMethod returns the descriptor that generated code has registered, or nil.
func registeredMethod(fullMethod string) protoreflect.MethodDescriptor {
	name := protoreflect.FullName(strings.ReplaceAll(fullMethod[1:], "/", "."))
	found, _ := protoregistry.GlobalFiles.FindDescriptorByName(name)
	method, _ := found.(protoreflect.MethodDescriptor)
	return method
}
