package httpguard

import (
	"context"
	"reflect"
)

// chi's key for its chi.Context is a pointer, which only a package that imports chi can
// name. So the value is looked for by its type, from a context to its parents.

// probeKey is the key of a context that is made only to learn its type.
type probeKey struct{}

var (
	contextType      = reflect.TypeFor[context.Context]()
	valueContextType = reflect.TypeOf(context.WithValue(context.Background(), probeKey{}, nil)).Elem()
	valueField, _    = valueContextType.FieldByName("val")
)

// maxContextDepth ends the search in a context that refers to itself.
const maxContextDepth = 1000

// chiRoutingOf returns the chi.Context in ctx, if a chi router has put one there.
func chiRoutingOf(ctx context.Context) (chiRouting, bool) {
	layer := reflect.ValueOf(ctx)
	for range maxContextDepth {
		layer = reflect.Indirect(layer)
		if layer.Kind() != reflect.Struct {
			break
		}
		if layer.Type() == valueContextType {
			value := layer.FieldByIndex(valueField.Index).Elem()
			if pointsTo(value, chiPackage, "Context") {
				// What was reached through a private field may not be called. chi gives anyone this pointer.
				return chiRouting{reflect.NewAt(value.Type().Elem(), value.UnsafePointer()).Elem()}, true
			}
		}
		layer = parentOf(layer)
	}
	return chiRouting{}, false
}

// parentOf returns the first context among a struct's fields, or else the zero Value. It reads
// no other field, since those may be changing.
func parentOf(layer reflect.Value) reflect.Value {
	for i := range layer.NumField() {
		part := layer.Field(i)
		if part.Type() == contextType {
			return part.Elem()
		}
		if part.Kind() != reflect.Struct {
			continue
		}
		parent := parentOf(part)
		if parent.IsValid() {
			return parent
		}
	}
	return reflect.Value{}
}
