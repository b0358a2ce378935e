package value

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"reflect"
	"time"
)

// unwrapper returns the value that a wrapper stands for. The result may be unasked.
type unwrapper func(wrapper reflect.Value) Value

// unwrapperOf returns nil unless t only wraps another value. Types are known by
// their shape and their methods, so that core imports none of their packages.
func unwrapperOf(t reflect.Type) unwrapper {
	switch {
	case t.Kind() == reflect.Map && t.Key().Kind() == reflect.Bool && has[json.Marshaler](t):
		return unwrapNullable
	case isOption(t):
		return unwrapOption
	case isDatabaseArray(t):
		return unwrapDatabaseArray
	case t.Kind() == reflect.Struct && has[interface{ ProtoMessage() }](t):
		return protobufUnwrapper(t)
	default:
		return nil
	}
}

// unwrapNullable reads the Nullable of oapi-codegen. It holds its value under the
// key true, null under false, and nothing if the key was not sent.
func unwrapNullable(wrapper reflect.Value) Value {
	key := reflect.New(wrapper.Type().Key()).Elem()
	if wrapper.MapIndex(key).IsValid() {
		return Value{Kind: Null}
	}
	key.SetBool(true)
	if held := wrapper.MapIndex(key); held.IsValid() {
		return peekHeld(held)
	}
	return Value{Kind: Null, Undefined: true}
}

// isOption finds the optional values of samber/mo, ogen and the like: a struct with
// the method Get() (T, bool), which stands for a T in a database or in JSON.
func isOption(t reflect.Type) bool {
	if t.Kind() != reflect.Struct || (!has[driver.Valuer](t) && !has[json.Marshaler](t)) {
		return false
	}
	get, ok := t.MethodByName("Get")
	takesNothing := ok && get.Type.NumIn() == 1 // only its receiver
	return takesNothing && get.Type.NumOut() == 2 && get.Type.Out(1).Kind() == reflect.Bool
}

func unwrapOption(wrapper reflect.Value) Value {
	results := wrapper.MethodByName("Get").Call(nil)
	held, isSet := results[0], results[1].Bool()
	if !isSet {
		return Value{Kind: Null}
	}
	return peekHeld(held)
}

// isDatabaseArray finds pgx's Array: its elements, their dimensions and a Valid flag.
func isDatabaseArray(t reflect.Type) bool {
	if t.Kind() != reflect.Struct || t.NumField() != 3 {
		return false
	}
	_, hasDimensions := reflect.PointerTo(t).MethodByName("Dimensions")
	hasSlices := t.Field(0).Type.Kind() == reflect.Slice && t.Field(1).Type.Kind() == reflect.Slice
	hasFlag := t.Field(2).Name == "Valid" && t.Field(2).Type.Kind() == reflect.Bool
	return hasDimensions && hasSlices && hasFlag && t.Field(0).IsExported()
}

func unwrapDatabaseArray(wrapper reflect.Value) Value {
	elements, dimensions, valid := wrapper.Field(0), wrapper.Field(1), wrapper.Field(2)
	switch {
	case !valid.Bool():
		return Value{Kind: Null}
	case dimensions.Len() > 1:
		return Value{Kind: Incomparable} // its rows are laid end to end, and would pass for one list
	default:
		return peekReflected(elements)
	}
}

// The methods by which protobuf's well-known types give their values.
type (
	protobufTimestamp interface {
		AsTime() time.Time
		IsValid() bool
	}
	protobufDuration interface {
		AsDuration() time.Duration
		IsValid() bool
	}
	protobufStruct interface{ AsMap() map[string]any }
	protobufList   interface{ AsSlice() []any }
	protobufValue  interface{ AsInterface() any }
)

func protobufUnwrapper(t reflect.Type) unwrapper {
	switch {
	case has[protobufTimestamp](t):
		return byMethod(func(m protobufTimestamp) Value { return readableIf(m.IsValid(), Instant(m.AsTime())) })
	case has[protobufDuration](t):
		return byMethod(func(m protobufDuration) Value { return readableIf(m.IsValid(), integer(int64(m.AsDuration()))) })
	case has[protobufStruct](t):
		return byMethod(func(m protobufStruct) Value { return peek(m.AsMap()) })
	case has[protobufList](t):
		return byMethod(func(m protobufList) Value { return peek(m.AsSlice()) })
	case has[protobufValue](t):
		return byMethod(func(m protobufValue) Value { return peek(m.AsInterface()) })
	}
	// StringValue and its relatives have one field, "value", which is no message.
	fields := jsonFields(t)
	only := fields["value"]
	if len(fields) != 1 || only == nil {
		return nil
	}
	held := t.FieldByIndex(only.index).Type
	if isBytes(held) {
		// Empty bytes may be nil, and are a value all the same.
		return func(wrapper reflect.Value) Value { return readByKind(wrapper.FieldByIndex(only.index)) }
	}
	if only.plain {
		return only.peek
	}
	return nil
}

func byMethod[I any](read func(I) Value) unwrapper {
	return func(wrapper reflect.Value) Value {
		methods, _ := withMethods[I](wrapper)
		return read(methods)
	}
}

func readableIf(valid bool, v Value) Value {
	if !valid {
		return Value{Kind: Unreadable}
	}
	return v
}

// isProtobufEnum reports whether t is an enum that protoc-gen-go wrote.
func isProtobufEnum(t reflect.Type) bool {
	if t.Kind() != reflect.Int32 || !has[fmt.Stringer](t) {
		return false
	}
	_, hasNumber := t.MethodByName("Number")
	_, hasDescriptor := t.MethodByName("Descriptor")
	return hasNumber && hasDescriptor
}
