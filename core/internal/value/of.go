package value

import (
	"encoding/json"
	"reflect"
	"time"
)

// Of reads any Go value.
func Of(data any) Value {
	v := peek(data)
	if v.Kind == unasked {
		return ask(v.ref)
	}
	return v
}

// peek reads data as far as it can without calling its methods, so the result may
// be unasked. The commonest types need no reflection.
func peek(data any) Value {
	switch v := data.(type) {
	case nil:
		return Value{Kind: Null}
	case string:
		return Text(v)
	case bool:
		return boolean(v)
	case int:
		return integer(int64(v))
	case int64:
		return integer(v)
	case float64:
		return float(v)
	case json.Number:
		return Number(string(v))
	case time.Time:
		return Instant(v)
	case []any, []string:
		return Value{Kind: List, ref: reflect.ValueOf(data)}
	case *string:
		return pointee(v, Text)
	case *bool:
		return pointee(v, boolean)
	case *int64:
		return pointee(v, integer)
	case *float64:
		return pointee(v, float)
	case *time.Time:
		return pointee(v, Instant)
	case Value:
		return v
	default:
		return peekReflected(reflect.ValueOf(data))
	}
}

func pointee[T any](p *T, read func(T) Value) Value {
	if p == nil {
		return Value{Kind: Null}
	}
	return read(*p)
}

// peekReflected is peek for a value that reflection found.
func peekReflected(rv reflect.Value) Value {
	rv = indirect(rv)
	if !rv.IsValid() {
		return Value{Kind: Null}
	}
	if rv.Type() == reflect.TypeFor[string]() {
		return Text(rv.String())
	}
	how := infoOf(rv.Type()).reading
	if how == byKind {
		return readByKind(rv)
	}
	if !rv.CanInterface() {
		return Value{Kind: Unreadable} // an unexported field, whose methods cannot be called
	}
	switch how {
	case asTime:
		return Instant(timeIn(rv))
	case asNumber:
		return Number(rv.String())
	case asGetter:
		return object(rv)
	case asNullPair:
		return peekPair(rv)
	default:
		return Value{Kind: unasked, ref: rv}
	}
}

// timeIn returns the time in a time.Time, or in a type that is defined as one.
func timeIn(rv reflect.Value) time.Time {
	if !rv.CanAddr() {
		return converted[time.Time](rv)
	}
	// Interface would copy an addressable value to the heap, so go by its address.
	return *converted[*time.Time](rv.Addr())
}

func converted[T any](rv reflect.Value) T {
	if same, ok := rv.Interface().(T); ok {
		return same
	}
	return rv.Convert(reflect.TypeFor[T]()).Interface().(T)
}

// readByKind reads rv as what it is in Go, whatever its methods say.
func readByKind(rv reflect.Value) Value {
	kind := rv.Kind()
	switch {
	case kind == reflect.String:
		return Text(rv.String())
	case kind == reflect.Bool:
		return boolean(rv.Bool())
	case rv.CanInt():
		return integer(rv.Int())
	case rv.CanUint():
		return unsigned(rv.Uint())
	case rv.CanFloat():
		return float(rv.Float())
	case kind == reflect.Slice || kind == reflect.Array:
		return Value{Kind: List, ref: rv}
	case kind == reflect.Struct || isStringMap(rv.Type()):
		return object(rv)
	default:
		return Value{Kind: Incomparable}
	}
}

// object reads a nil map as null, as JSON does. It keeps the map, so that its keys
// are missing and not null.
func object(rv reflect.Value) Value {
	if isNilMap(rv) {
		return Value{Kind: Null, ref: rv}
	}
	return Value{Kind: Object, ref: rv}
}

// IsNil reports whether bag is nil, a nil map or a nil pointer.
func IsNil(bag any) bool {
	rv := indirect(reflect.ValueOf(bag))
	return !rv.IsValid() || isNilMap(rv)
}

func isNilMap(rv reflect.Value) bool { return rv.Kind() == reflect.Map && rv.IsNil() }

// maxIndirections stops a pointer that points to itself.
const maxIndirections = 16

// indirect follows pointers and interfaces. The result is invalid at a nil.
func indirect(rv reflect.Value) reflect.Value {
	for range maxIndirections {
		if rv.Kind() != reflect.Pointer && rv.Kind() != reflect.Interface {
			break
		}
		rv = rv.Elem()
	}
	return rv
}
