package rpcadapter

import (
	"fmt"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/protoadapt"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/usher-authz/usher/core/guard"
)

// Param is [guard.Source.Param] for a request message. It reads a field as the handler's
// getters would: a number that was not sent is 0, unless the field tracks its presence.
func Param(request any, path string) (guard.PathValue, error) {
	whole := protoMessage(request)
	if whole == nil {
		return guard.PathValue{}, fmt.Errorf("a %T is not a protobuf message", request)
	}
	message := whole.ProtoReflect()
	fields, err := fieldsAt(make([]protoreflect.FieldDescriptor, 0, 4), message.Descriptor(), path)
	if err != nil {
		return guard.PathValue{}, err
	}
	value := guard.PathValue{Opaque: true}
	for _, field := range fields {
		value.Unset = !message.Has(field)
		if value.Unset && field.HasPresence() {
			break
		}
		if field.Message() != nil {
			message = message.Get(field).Message()
		} else {
			value.Text = message.Get(field).String()
		}
	}
	return value, nil
}

func protoMessage(message any) proto.Message {
	switch m := message.(type) {
	case proto.Message:
		return m
	case protoadapt.MessageV1:
		return protoadapt.MessageV2Of(m)
	default:
		return nil
	}
}

// fieldsAt appends the fields along a dotted path of proto or JSON names, which must
// end at one string or whole number. Its error says what to do about any other.
func fieldsAt(fields []protoreflect.FieldDescriptor, message protoreflect.MessageDescriptor, path string) ([]protoreflect.FieldDescriptor, error) {
	for {
		name, rest, more := strings.Cut(path, ".")
		field := fieldNamed(message, name)
		if field == nil {
			return nil, fmt.Errorf("%s has no field %q", message.FullName(), name)
		}
		if field.Cardinality() == protoreflect.Repeated {
			return nil, fmt.Errorf("%s holds many values, and a guard checks one resource; "+
				"declare the method guard.List, and give the ids to the grant's CheckIDs", field.FullName())
		}
		fields = append(fields, field)
		if !more {
			return fields, checkNamesResource(field)
		}
		if field.Message() == nil {
			return nil, fmt.Errorf("%s is not a message, and so has no field %q", field.FullName(), rest)
		}
		message, path = field.Message(), rest
	}
}

// fieldNamed returns the field with that proto name or JSON name, or nil.
func fieldNamed(message protoreflect.MessageDescriptor, name string) protoreflect.FieldDescriptor {
	field := message.Fields().ByName(protoreflect.Name(name))
	if field == nil {
		return message.Fields().ByJSONName(name)
	}
	return field
}

// checkNamesResource accepts a field whose value has one obvious text.
func checkNamesResource(field protoreflect.FieldDescriptor) error {
	switch field.Kind() {
	case protoreflect.MessageKind, protoreflect.GroupKind:
		return fmt.Errorf("%s is a message; name one of its fields after a dot", field.FullName())
	case protoreflect.BytesKind, protoreflect.BoolKind, protoreflect.EnumKind, protoreflect.FloatKind, protoreflect.DoubleKind:
		return fmt.Errorf("%s is of type %s, and Param reads a string or a whole number; turn it into text with guard.Native", field.FullName(), field.Kind())
	default:
		return nil
	}
}
