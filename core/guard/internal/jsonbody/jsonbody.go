// Package jsonbody decodes a request's body so strictly that every reader of the same
// bytes sees the same values.
package jsonbody

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/usher-authz/usher/core/internal/strictjson"
)

// Decode reads the one JSON object in data into what target points to, and also returns
// it as a tree. A key that is repeated, or that the target lacks in just that letter
// case, is an error. The text of an error is fit for the client who sent data.
func Decode(data []byte, target any) (map[string]any, error) {
	tree, err := strictjson.Decode(data)
	if err != nil {
		return nil, err
	}
	object, isObject := tree.(map[string]any)
	if !isObject {
		return nil, errors.New("the JSON is not an object")
	}
	if err := checkKeys(object, reflect.TypeOf(target)); err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	decoder.UseNumber()
	if err := decoder.Decode(target); err != nil {
		return nil, forClient(err)
	}
	return object, nil
}

// forClient leaves out Go's types, and the text of the application's own errors.
func forClient(err error) error {
	var wrongType *json.UnmarshalTypeError
	if errors.As(err, &wrongType) && wrongType.Field != "" {
		return fmt.Errorf("the value of %.100q is of the wrong type, or out of range", wrongType.Field)
	}
	return errors.New("a value is not valid")
}

// checkKeys returns an error for the first key in tree that a struct in t does not have.
// It leaves a value of the wrong type to the decoder.
func checkKeys(tree any, t reflect.Type) error {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()) {
		return nil // only the type knows its keys
	}
	switch node := tree.(type) {
	case map[string]any:
		return checkMembers(node, t)
	case []any:
		if t.Kind() != reflect.Slice && t.Kind() != reflect.Array {
			return nil
		}
		for _, element := range node {
			if err := checkKeys(element, t.Elem()); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkMembers(object map[string]any, t reflect.Type) error {
	if t.Kind() != reflect.Struct && t.Kind() != reflect.Map {
		return nil
	}
	for _, key := range slices.Sorted(maps.Keys(object)) {
		member := memberType(t, key)
		if member == nil {
			return fmt.Errorf("key %.100q is not known", key)
		}
		if err := checkKeys(object[key], member); err != nil {
			return err
		}
	}
	return nil
}

// fieldTypes caches fieldsOf for each struct type.
var fieldTypes sync.Map

// memberType returns the type of a map's values or of a struct's field, or nil.
func memberType(t reflect.Type, key string) reflect.Type {
	if t.Kind() == reflect.Map {
		return t.Elem()
	}
	fields, cached := fieldTypes.Load(t)
	if !cached {
		fields = fieldsOf(t)
		fieldTypes.Store(t, fields)
	}
	return fields.(map[string]reflect.Type)[key]
}

// fieldsOf returns the types of a struct's fields, by their JSON names. Of two with one
// name, the less deeply embedded counts. It may list a name that encoding/json drops for
// being ambiguous, which the decoder then refuses.
func fieldsOf(t reflect.Type) map[string]reflect.Type {
	fields := map[string]reflect.Type{}
	visited := map[reflect.Type]bool{t: true}
	for queue := []reflect.Type{t}; len(queue) > 0; queue = queue[1:] {
		for i := range queue[0].NumField() {
			field := queue[0].Field(i)
			tag := field.Tag.Get("json")
			name, _, _ := strings.Cut(tag, ",")
			inner := field.Type
			if inner.Kind() == reflect.Pointer {
				inner = inner.Elem()
			}
			embedsStruct := field.Anonymous && inner.Kind() == reflect.Struct
			key := cmp.Or(name, field.Name)
			switch {
			case tag == "-":
			case embedsStruct && name == "":
				if !visited[inner] {
					visited[inner] = true
					queue = append(queue, inner)
				}
			case (embedsStruct || field.IsExported()) && fields[key] == nil:
				fields[key] = field.Type
			}
		}
	}
	return fields
}
