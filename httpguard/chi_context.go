package httpguard

import (
	"context"
	"errors"
	"reflect"
)

// chi's key for its chi.Context is a pointer, which only a package that imports chi can
// name. So the value is looked for by its type, from a context to its parents. A search
// that cannot be finished is an error, since chi may be routing by another path.

// probeKey is the key of a context that is made only to learn its type.
type probeKey struct{}

var (
	contextType               = reflect.TypeFor[context.Context]()
	backgroundType            = reflect.TypeOf(context.Background())
	todoType                  = reflect.TypeOf(context.TODO())
	valueContextType          = reflect.TypeOf(context.WithValue(context.Background(), probeKey{}, nil)).Elem()
	valueField, hasValueField = valueContextType.FieldByName("val")
)

var errHiddenContext = errors.New("httpguard: RequirePath cannot search the request's context for chi's; " +
	"put the guard before middleware that makes a context of its own type")

// maxContextLayers ends the search in a context that refers to itself.
const maxContextLayers = 1000

// chiRoutingOf returns the chi.Context in ctx, if a chi router has put one there.
func chiRoutingOf(ctx context.Context) (routing chiRouting, found bool, err error) {
	if !hasValueField {
		return chiRouting{}, false, errHiddenContext
	}
	var buffer [4]reflect.Value
	pending := append(buffer[:0], reflect.ValueOf(ctx))
	for range maxContextLayers {
		if len(pending) == 0 {
			return chiRouting{}, false, err
		}
		layer := reflect.Indirect(pending[len(pending)-1])
		pending = pending[:len(pending)-1]
		if !layer.IsValid() || layer.Type() == backgroundType || layer.Type() == todoType {
			continue
		}
		if layer.Type() == valueContextType {
			value := layer.FieldByIndex(valueField.Index).Elem()
			if pointsTo(value, chiPackage, "Context") {
				return chiRouting{exposed(value).Elem()}, true, nil
			}
		}
		others := len(pending)
		pending = appendParents(pending, layer)
		if len(pending) == others {
			err = errHiddenContext
		}
	}
	return chiRouting{}, false, errHiddenContext
}

// appendParents appends the contexts among a struct's fields. It reads no other field, since
// those may be changing.
func appendParents(parents []reflect.Value, layer reflect.Value) []reflect.Value {
	if layer.Kind() != reflect.Struct {
		return parents
	}
	for i := range layer.NumField() {
		part := layer.Field(i)
		if part.Type() != contextType {
			parents = appendParents(parents, part)
		} else if !part.IsNil() {
			parents = append(parents, part.Elem())
		}
	}
	return parents
}
