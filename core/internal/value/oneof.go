package value

import (
	"reflect"
	"strings"
)

// In Go, a protobuf message has one field for a whole oneof. That field points to a
// struct whose only field is the member that is set. Paths name the member directly,
// as the .proto file does.

func oneofsOf(t reflect.Type) []int {
	var indexes []int
	for i := range t.NumField() {
		f := t.Field(i)
		if f.IsExported() && f.Tag.Get("protobuf_oneof") != "" {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// chosenMember returns the name and the content of the member that is set. The name
// is "" if none is.
func chosenMember(oneof reflect.Value) (name string, content reflect.Value) {
	holder := indirect(oneof)
	if holder.Kind() != reflect.Struct || holder.NumField() != 1 || !holder.Field(0).CanInterface() {
		return "", reflect.Value{}
	}
	// The tag is like "bytes,3,opt,name=owner_id,json=ownerId,proto3,oneof".
	_, rest, _ := strings.Cut(holder.Type().Field(0).Tag.Get("protobuf"), ",name=")
	name, _, _ = strings.Cut(rest, ",")
	return name, holder.Field(0)
}

// oneofMember reads a member of one of a message's oneofs. One that is not set is
// missing. The result may be unasked.
func oneofMember(message reflect.Value, oneofs []int, wanted string) Value {
	for _, i := range oneofs {
		name, content := chosenMember(message.Field(i))
		if name != "" && name == wanted {
			return peekReflected(content)
		}
	}
	return Value{}
}
