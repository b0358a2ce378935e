package value

import (
	"fmt"
	"reflect"
)

// Unpack turns any attribute bag into one of two plain forms, which conditions
// read as they read the bag. A map or a struct becomes a new map[string]any that
// the caller may change. A getter cannot list its keys, so it stays a getter.
func Unpack(bag any) (any, error) {
	attrs := map[string]any{}
	rv := indirect(reflect.ValueOf(bag))
	if !rv.IsValid() || isNilMap(rv) {
		return attrs, nil
	}
	info := infoOf(rv.Type())
	switch {
	case info.reading == asGetter:
		g, _ := withMethods[getter](rv)
		return g, nil
	case rv.Kind() == reflect.Map && rv.Type().Key().Kind() == reflect.String:
		for key, item := range rv.Seq2() {
			attrs[key.String()] = item.Interface()
		}
	case rv.Kind() == reflect.Struct:
		for name, f := range info.fields {
			item, err := rv.FieldByIndexErr(f.index)
			if err != nil {
				continue // behind a nil embedded pointer, so missing
			}
			if !item.CanInterface() {
				return nil, fmt.Errorf("the attribute %q of %T is an embedded struct that is not exported", name, bag)
			}
			attrs[name] = item.Interface()
		}
	default:
		return nil, fmt.Errorf("the attributes are a %T, not a map, a struct or a Getter", bag)
	}
	return attrs, nil
}
