package value

import (
	"math"
	"reflect"
	"strconv"
	"strings"
	"sync/atomic"
	"unicode/utf8"
)

// Key is one step of a path.
type Key struct {
	Name  string
	index int           // Name as a list index, or notAnIndex
	name  reflect.Value // Name, boxed once for map look-ups
	// seen is where Name lay in the first type of bag that was a pointer. It is set
	// once: bags of other types take the longer way, and cores never contend for it.
	seen atomic.Pointer[bagField]
}

const notAnIndex = -1

// Keys prepares the steps of a path.
func Keys(names []string) []Key {
	keys := make([]Key, len(names))
	for i, name := range names {
		keys[i] = Key{Name: name, index: indexOf(name), name: reflect.ValueOf(name)}
	}
	return keys
}

func indexOf(name string) int {
	if name == "" || strings.Trim(name, "0123456789") != "" {
		return notAnIndex
	}
	index, err := strconv.Atoi(name)
	if err != nil {
		return math.MaxInt // past the end of every list
	}
	return index
}

// Read follows keys, of which there is at least one, from an attribute bag.
// Every key of a nil bag is missing.
func Read(bag any, keys []Key) Value {
	if m, ok := bag.(map[string]any); ok {
		return lookUp(m, keys[0].Name, peek).Follow(keys[1:])
	}
	rv := reflect.ValueOf(bag)
	if rv.Kind() == reflect.Pointer && !rv.IsNil() {
		// A short cut for a pointer to a struct, which saves looking up its type and its field.
		seen := keys[0].seen.Load()
		if seen == nil {
			seen = keys[0].findIn(rv.Type())
		}
		isKnown := seen.index != notAnIndex && seen.pointer == reflect.TypeOf(bag)
		if isKnown && seen.isPlain {
			return readByKind(rv.Elem().Field(seen.index)).Follow(keys[1:])
		}
		if isKnown {
			return peekReflected(rv.Elem().Field(seen.index)).Follow(keys[1:])
		}
	}
	rv = indirect(rv)
	if !rv.IsValid() || isNilMap(rv) {
		return Value{}
	}
	// A bag is read for its keys even if it also has a text form.
	first := member(rv, &keys[0])
	if first.Kind == Missing && infoOf(rv.Type()).unwrap != nil {
		// A protobuf Struct keeps its keys in a map.
		if inner := ask(rv); inner.Kind == Object {
			first = member(inner.ref, &keys[0])
		}
	}
	return first.Follow(keys[1:])
}

// Follow returns what lies at keys below v.
func (v Value) Follow(keys []Key) Value {
	for i := range keys {
		v = v.below(&keys[i])
	}
	if v.Kind == unasked {
		return ask(v.ref)
	}
	return v
}

// below takes one step. The result may be unasked.
func (v *Value) below(key *Key) Value {
	switch {
	case v.Kind == Object:
		return member(v.ref, key)
	case v.Kind == List:
		return v.belowList(key)
	case v.Kind == unasked:
		return belowUnasked(v.ref, key)
	case v.Kind.IsAbsent():
		return *v
	case v.Kind == Null && !v.ref.IsValid():
		return Value{Kind: Null, Undefined: true}
	case v.Kind == Incomparable:
		return Value{Kind: Unreadable}
	case v.HasText() && key.Name == "length":
		return integer(int64(utf8.RuneCountInString(v.text)))
	default:
		return Value{}
	}
}

func (v *Value) belowList(key *Key) Value {
	switch {
	case key.Name == "length":
		return integer(int64(v.Len()))
	case key.index == notAnIndex:
		return Value{Kind: KeyOnList}
	case key.index < v.Len():
		return v.peekIndex(key.index)
	default:
		return Value{}
	}
}

// belowUnasked steps into a type with methods. What the value holds in Go comes
// first, so until.seconds reads a field of a protobuf Timestamp. Only a value that
// shows nothing there is asked, and then the step is taken in its answer.
func belowUnasked(rv reflect.Value, key *Key) Value {
	info := infoOf(rv.Type())
	if f := info.fields[key.Name]; f != nil && !info.hasValidFlag {
		return f.peek(rv)
	}
	var holder Value
	if showsItsContent(rv.Type(), info) {
		holder = readByKind(rv)
	} else {
		holder = ask(rv)
	}
	return holder.below(key)
}

func showsItsContent(t reflect.Type, info *typeInfo) bool {
	isOpaque := t.Kind() == reflect.Struct && len(info.fields) == 0
	isWrapper := info.hasValidFlag || info.unwrap != nil
	return !isOpaque && !isWrapper && !info.hasTextForm && !isJSONText(t)
}

// member reads a key of a getter, a struct or a map. The result may be unasked.
func member(rv reflect.Value, key *Key) Value {
	info := infoOf(rv.Type())
	switch {
	case info.reading == asGetter:
		g, _ := withMethods[getter](rv)
		return attribute(g, key.Name)
	case rv.Kind() == reflect.Struct && info.mayLoop && len(info.fields) == 0:
		return Value{Kind: Unreadable} // only MarshalJSON knows its keys
	case rv.Kind() == reflect.Struct:
		if f := info.fields[key.Name]; f != nil {
			return f.peek(rv)
		}
		return oneofMember(rv, info.oneofs, key.Name)
	case isStringMap(rv.Type()):
		return entry(rv, key)
	default:
		return Value{Kind: Unreadable}
	}
}

func attribute(g getter, name string) (v Value) {
	defer unreadableOnPanic(&v)
	if data, ok := g.Attr(name); ok {
		return peek(data)
	}
	return Value{}
}

// entry reads a map. The common types avoid MapIndex, which copies to the heap.
func entry(rv reflect.Value, key *Key) Value {
	data := rv.Interface()
	attrsType := reflect.TypeFor[map[string]any]()
	if rv.Type() != attrsType && rv.CanConvert(attrsType) {
		data = reflect.ValueOf(data).Convert(attrsType).Interface()
	}
	switch m := data.(type) {
	case map[string]any:
		return lookUp(m, key.Name, peek)
	case map[string]string:
		return lookUp(m, key.Name, Text)
	case map[string]bool:
		return lookUp(m, key.Name, boolean)
	case map[string]int:
		return lookUp(m, key.Name, func(n int) Value { return integer(int64(n)) })
	case map[string]int64:
		return lookUp(m, key.Name, integer)
	case map[string]float64:
		return lookUp(m, key.Name, float)
	}
	found := rv.MapIndex(key.name.Convert(rv.Type().Key()))
	if !found.IsValid() {
		return Value{}
	}
	return peekReflected(found)
}

func lookUp[T any](m map[string]T, name string, read func(T) Value) Value {
	if data, ok := m[name]; ok {
		return read(data)
	}
	return Value{}
}
