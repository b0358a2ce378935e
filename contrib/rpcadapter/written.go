package rpcadapter

import (
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// Written is an adapter's function of that name. It returns the fields of resource that
// mask names or, with no mask, those that are set.
func Written(resource proto.Message, mask ...string) map[string]any {
	message := resource.ProtoReflect()
	if len(mask) == 0 {
		return setFields(message)
	}
	written := map[string]any{}
	for _, path := range mask {
		addPath(written, message.Descriptor(), path)
	}
	return written
}

func setFields(message protoreflect.Message) map[string]any {
	fields := map[string]any{}
	message.Range(func(field protoreflect.FieldDescriptor, _ protoreflect.Value) bool {
		fields[string(field.Name())] = overwritten(field)
		return true
	})
	return fields
}

// overwritten stands for the value of a field that is written whole. A null counts as
// writing all that may lie below it, and nothing lies below a plain value.
func overwritten(field protoreflect.FieldDescriptor) any {
	if field != nil && field.Message() == nil && !field.IsList() {
		return true
	}
	return nil
}

// addPath adds a path of a mask to fields. Where it goes on into a list or a map, or by a
// name that the message lacks, all that lies below its start counts as written.
func addPath(fields map[string]any, message protoreflect.MessageDescriptor, path string) {
	name, rest, _ := strings.Cut(path, ".")
	if name == "*" {
		for i := range message.Fields().Len() {
			field := message.Fields().Get(i)
			fields[string(field.Name())] = overwritten(field)
		}
		return
	}
	field := fieldNamed(message, name)
	if field != nil {
		name = string(field.Name())
	}
	if !leadsInto(field, rest) {
		fields[name] = overwritten(field)
		return
	}
	if _, isListed := fields[name]; !isListed {
		fields[name] = map[string]any{}
	}
	if below, isPartial := fields[name].(map[string]any); isPartial {
		addPath(below, field.Message(), rest)
	}
}

// leadsInto reports whether field is one message, and path starts with a field of it.
func leadsInto(field protoreflect.FieldDescriptor, path string) bool {
	if field == nil || field.Message() == nil || field.Cardinality() == protoreflect.Repeated {
		return false
	}
	name, _, _ := strings.Cut(path, ".")
	return fieldNamed(field.Message(), name) != nil
}
