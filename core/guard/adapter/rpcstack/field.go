package rpcstack

import (
	"fmt"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

// Param is [guard.Source.Param] for a request message. It reads a field as the handler's
// getters would: a number that was not sent is 0, unless the field tracks its presence.
func (p *Protobuf[M, V, T, F]) Param(request any, path string) (guard.PathValue, error) {
	message := p.MessageOf(request)
	if isNil(message) {
		return guard.PathValue{}, fmt.Errorf("a %T is not a protobuf message", request)
	}
	fields, err := p.fieldsAt(make([]F, 0, 4), message.Descriptor(), path)
	if err != nil {
		return guard.PathValue{}, err
	}
	value := guard.PathValue{Opaque: true}
	for _, field := range fields {
		value.Unset = !message.Has(field)
		if value.Unset && field.HasPresence() {
			break
		}
		if isNil(field.Message()) {
			value.Text = message.Get(field).String()
		} else {
			message = message.Get(field).Message()
		}
	}
	return value, nil
}

// fieldsAt appends the fields along a dotted path of proto or JSON names, which must
// end at one string or whole number. Its error says what to do about any other.
func (p *Protobuf[M, V, T, F]) fieldsAt(fields []F, message T, path string) ([]F, error) {
	for {
		name, rest, more := strings.Cut(path, ".")
		field := p.fieldNamed(message, name)
		if isNil(field) {
			return nil, fmt.Errorf("%s has no field %q", p.TypeName(message), name)
		}
		if field.IsList() || field.IsMap() {
			return nil, fmt.Errorf("%s holds many values, and a guard checks one resource; "+
				"declare the method guard.List, and give the ids to the grant's CheckIDs", p.FullName(field))
		}
		fields = append(fields, field)
		if !more {
			return fields, p.checkNamesResource(field)
		}
		if isNil(field.Message()) {
			return nil, fmt.Errorf("%s is not a message, and so has no field %q", p.FullName(field), rest)
		}
		message, path = field.Message(), rest
	}
}

// checkNamesResource accepts a field whose value has one obvious text.
func (p *Protobuf[M, V, T, F]) checkNamesResource(field F) error {
	kind := p.Kind(field)
	switch kind {
	case "string", "int32", "int64", "uint32", "uint64", "sint32", "sint64", "fixed32", "fixed64", "sfixed32", "sfixed64":
		return nil
	case "message", "group":
		return fmt.Errorf("%s is a message; name one of its fields after a dot", p.FullName(field))
	default:
		return fmt.Errorf("%s is of type %s, and Param reads a string or a whole number; turn it into text with guard.Native", p.FullName(field), kind)
	}
}
