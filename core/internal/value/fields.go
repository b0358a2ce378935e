package value

import (
	"reflect"
	"slices"
	"strings"
)

// field is a struct field under its JSON name.
type field struct {
	index []int
	// plain marks a predeclared type, which needs no look at its methods.
	plain  bool
	tagged bool
}

// embedded is a struct whose fields are promoted, and the way to it.
type embedded struct {
	t     reflect.Type
	index []int
}

// jsonFields names the fields of t as encoding/json does: the fields of embedded
// structs are promoted, a shallower field hides a deeper one, a tagged field
// beats an untagged one, and any other clash removes the name.
func jsonFields(t reflect.Type) map[string]*field {
	fields := map[string]*field{}
	taken := map[string]bool{}
	visited := map[reflect.Type]bool{}
	level := []embedded{{t: t}}
	for len(level) > 0 {
		var deeper []embedded
		rivals := map[string][]*field{}
		for _, parent := range level {
			if !visited[parent.t] {
				deeper = append(deeper, parent.addFields(rivals)...)
			}
		}
		for _, parent := range level {
			visited[parent.t] = true
		}
		for name, found := range rivals {
			if len(found) > 1 {
				found = slices.DeleteFunc(found, func(f *field) bool { return !f.tagged })
			}
			if len(found) == 1 && !taken[name] {
				fields[name] = found[0]
			}
			taken[name] = true
		}
		level = deeper
	}
	return fields
}

// addFields files the struct's own fields under their names, and returns the
// structs that it embeds.
func (e embedded) addFields(byName map[string][]*field) (deeper []embedded) {
	for i := range e.t.NumField() {
		f := e.t.Field(i)
		tag := f.Tag.Get("json")
		name, _, _ := strings.Cut(tag, ",")
		index := append(slices.Clip(e.index), i)
		inner := f.Type
		if inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		embedsStruct := f.Anonymous && inner.Kind() == reflect.Struct
		switch {
		case tag == "-":
		case embedsStruct && name == "":
			deeper = append(deeper, embedded{inner, index})
		case embedsStruct || f.IsExported():
			found := &field{index: index, tagged: name != "", plain: isPredeclared(f.Type)}
			if name == "" {
				name = f.Name
			}
			byName[name] = append(byName[name], found)
		}
	}
	return deeper
}

func isPredeclared(t reflect.Type) bool {
	return t.PkgPath() == "" && t.Name() != "" && t.Kind() != reflect.Interface
}

// peek reads the field from a struct. Behind a nil embedded pointer it is missing.
// The result may be unasked.
func (f *field) peek(rv reflect.Value) Value {
	for _, i := range f.index {
		rv = indirect(rv)
		if !rv.IsValid() {
			return Value{}
		}
		rv = rv.Field(i)
	}
	if f.plain {
		return readByKind(rv)
	}
	return peekReflected(rv)
}
