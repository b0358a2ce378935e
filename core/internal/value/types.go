package value

import (
	"database/sql/driver"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"time"
)

// reading says how the values of a type are read.
type reading uint8

const (
	byKind     reading = iota // as what they are in Go
	byAsking                  // as what their methods say; see ask.go
	asTime                    // time.Time, and a type that is defined as one and says no more
	asNumber                  // json.Number
	asGetter                  // through an Attr method
	asNullPair                // a value beside a Valid flag, as in sql.NullString
)

// typeInfo is what is worked out once for each type.
type typeInfo struct {
	reading reading
	// fields holds the fields of a struct, by their JSON names.
	fields map[string]*field
	// oneofs holds the indexes of the fields of a protobuf message that are oneofs.
	oneofs []int
	// hasTextForm says that MarshalText or String gives the value, as for a UUID.
	hasTextForm bool
	// hasValidFlag says that the type is a database's value with a Valid field.
	hasValidFlag bool
	// isNumeric says that the type has the methods of a number.
	isNumeric bool
	// isEnum says that the type is a protobuf enum.
	isEnum bool
	// holdsString says that there is a string somewhere inside. Text that comes from
	// such a type may be anyone's, and is no UUID even if it looks like one.
	holdsString bool
	// holdsNumeric says that there is a numeric type somewhere inside.
	holdsNumeric bool
	// mayLoop says that MarshalJSON is not safe to call, because a value may lead back
	// to itself, as ORM models do.
	mayLoop bool
	// unwrap, if set, returns the Go value that a value of this type only wraps.
	unwrap unwrapper
}

var typeInfos sync.Map // reflect.Type to *typeInfo

func infoOf(t reflect.Type) *typeInfo {
	if info, ok := typeInfos.Load(t); ok {
		return info.(*typeInfo)
	}
	info := &typeInfo{
		hasValidFlag: hasValidFlag(t),
		isNumeric:    isNumeric(t),
		isEnum:       isProtobufEnum(t),
		unwrap:       unwrapperOf(t),
	}
	if t.Kind() == reflect.Struct {
		info.fields = jsonFields(t)
		info.oneofs = oneofsOf(t)
	}
	info.hasTextForm = hasTextForm(t, info)
	info.reading = readingOf(t, info)
	if info.reading == byAsking {
		info.mayLoop = has[json.Marshaler](t) && mayLoop(t, map[reflect.Type]bool{})
		info.holdsString = holds(t, mayBeString, map[reflect.Type]bool{})
		info.holdsNumeric = holds(t, isNumeric, map[reflect.Type]bool{})
	}
	typeInfos.Store(t, info)
	return info
}

var timeType = reflect.TypeFor[time.Time]()

// getter is authz.Getter.
type getter interface {
	Attr(name string) (any, bool)
}

// nullTeller is how pgx's ranges, among others, say that they are null.
type nullTeller interface{ IsNull() bool }

func readingOf(t reflect.Type, info *typeInfo) reading {
	switch {
	case t == timeType:
		return asTime
	case t == reflect.TypeFor[json.Number]():
		return asNumber
	case t.Kind() != reflect.String && has[getter](t):
		return asGetter
	case info.hasValidFlag && isPair(t):
		return asNullPair
	case info.hasTextForm, info.unwrap != nil, info.isEnum, isBytes(t):
		return byAsking
	case has[driver.Valuer](t), has[json.Marshaler](t), has[nullTeller](t):
		return byAsking
	case isDefinedAsTime(t):
		return asTime
	default:
		return byKind
	}
}

func hasTextForm(t reflect.Type, info *typeInfo) bool {
	switch {
	case t.Kind() == reflect.String:
		return false // it is its own text
	case has[encoding.TextMarshaler](t):
		return true
	default:
		// Where there is more to read, String is for people: a time.Duration stays a number.
		isOpaque := t.Kind() == reflect.Struct && len(info.fields) == 0
		return has[fmt.Stringer](t) && (isOpaque || t.Kind() == reflect.Array)
	}
}

// isNumeric finds the number types of math/big, pgx and the decimal packages. The
// methods are looked up by name, because their results differ between packages.
func isNumeric(t reflect.Type) bool {
	methods := reflect.PointerTo(t)
	_, hasFloat := methods.MethodByName("Float64")
	_, hasNullableFloat := methods.MethodByName("Float64Value")
	return hasFloat || hasNullableFloat || has[interface{ Sign() int }](t)
}

// mayLoop reports whether some type that t is made of contains itself. visiting
// holds true for the types on the way to t, and false for those found harmless.
func mayLoop(t reflect.Type, visiting map[reflect.Type]bool) bool {
	if onTheWay, seen := visiting[t]; seen {
		return onTheWay
	}
	if t.Kind() == reflect.Interface {
		// One with methods may hold a model. A bare "any" is taken to hold JSON data.
		return t.NumMethod() > 0
	}
	visiting[t] = true
	for _, part := range partsOf(t) {
		if mayLoop(part, visiting) {
			return true
		}
	}
	visiting[t] = false
	return false
}

// holds reports whether t, or some type that it is made of, is one that is sought.
func holds(t reflect.Type, isSought func(reflect.Type) bool, seen map[reflect.Type]bool) bool {
	if seen[t] {
		return false
	}
	seen[t] = true
	if isSought(t) {
		return true
	}
	return slices.ContainsFunc(partsOf(t), func(part reflect.Type) bool { return holds(part, isSought, seen) })
}

func mayBeString(t reflect.Type) bool {
	return t.Kind() == reflect.String || t.Kind() == reflect.Interface
}

func partsOf(t reflect.Type) []reflect.Type {
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return []reflect.Type{t.Elem()}
	case reflect.Struct:
		parts := make([]reflect.Type, t.NumField())
		for i := range parts {
			parts[i] = t.Field(i).Type
		}
		return parts
	default:
		return nil
	}
}

func isDefinedAsTime(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.ConvertibleTo(timeType)
}

func isBytes(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem() == reflect.TypeFor[byte]()
}

func isStringMap(t reflect.Type) bool {
	return t.Kind() == reflect.Map && t.Key().Kind() == reflect.String
}

// has reports whether t, or a pointer to it, implements the interface I.
func has[I any](t reflect.Type) bool { return reflect.PointerTo(t).Implements(reflect.TypeFor[I]()) }

// withMethods returns rv as the interface I, with its pointer methods too, so
// that a value reads the same whether or not it was passed by pointer.
func withMethods[I any](rv reflect.Value) (methods I, ok bool) {
	if rv.CanAddr() {
		methods, ok = rv.Addr().Interface().(I)
		return methods, ok
	}
	methods, ok = rv.Interface().(I)
	if ok || !has[I](rv.Type()) {
		return methods, ok
	}
	addressable := reflect.New(rv.Type())
	addressable.Elem().Set(rv)
	methods, ok = addressable.Interface().(I)
	return methods, ok
}
