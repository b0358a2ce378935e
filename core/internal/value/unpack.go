package value

import (
	"fmt"
	"maps"
	"reflect"
)

// Unpack turns any attribute bag into one of two plain forms, which conditions
// read as they read the bag. A map or a struct becomes a new map[string]any that
// the caller may change. A getter cannot list its keys, so it stays a getter.
func Unpack(bag any) (any, error) {
	rv := indirect(reflect.ValueOf(bag))
	switch {
	case !rv.IsValid() || isNilMap(rv):
		return map[string]any{}, nil
	case infoOf(rv.Type()).reading == asGetter:
		g, _ := withMethods[getter](rv)
		return g, nil
	case isStringMap(rv.Type()):
		attrs := make(map[string]any, rv.Len())
		for key, item := range rv.Seq2() {
			attrs[key.String()] = item.Interface()
		}
		return attrs, nil
	case rv.Kind() == reflect.Struct:
		return unpackStruct(rv), nil
	default:
		return nil, fmt.Errorf("the attributes are a %T, not a map, a struct or a Getter", bag)
	}
}

func unpackStruct(rv reflect.Value) map[string]any {
	attrs := map[string]any{}
	if infoOf(rv.Type()).unwrap != nil && rv.CanInterface() {
		if message, ok := withMethods[protobufStruct](rv); ok {
			maps.Copy(attrs, message.AsMap())
		}
	}
	for _, i := range infoOf(rv.Type()).oneofs {
		name, content := chosenMember(rv.Field(i))
		if name != "" {
			attrs[name] = content.Interface()
		}
	}
	for name, f := range infoOf(rv.Type()).fields {
		item, err := rv.FieldByIndexErr(f.index)
		switch {
		case err != nil: // behind a nil embedded pointer, so missing
		case item.CanInterface():
			attrs[name] = item.Interface()
		// What is left is an embedded struct of an unexported type, named by a tag.
		case indirect(item).IsValid():
			attrs[name] = unpackStruct(indirect(item))
		default:
			attrs[name] = nil
		}
	}
	return attrs
}
