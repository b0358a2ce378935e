package value

import "reflect"

// bagField is where a key lies in the struct that a type of pointer points to.
type bagField struct {
	pointer reflect.Type
	// index and isPlain are what [ownField] returns.
	index   int
	isPlain bool
	// textIndex is index if the field is a plain string, and otherwise notAnIndex.
	textIndex int
}

// ReadText is a short cut for the commonest read. It returns the string at key,
// if bag is a map[string]any or a pointer to a struct and plainly holds one there.
// If it reports false, ask [Read].
func ReadText(bag any, key *Key) (string, bool) {
	if m, ok := bag.(map[string]any); ok {
		text, ok := m[key.Name].(string)
		return text, ok
	}
	rv := reflect.ValueOf(bag)
	if rv.Kind() != reflect.Pointer || rv.IsNil() {
		return "", false
	}
	seen := key.seen.Load()
	if seen == nil {
		seen = key.findIn(rv.Type())
	}
	if seen.pointer != reflect.TypeOf(bag) || seen.textIndex == notAnIndex {
		return "", false
	}
	return rv.Elem().Field(seen.textIndex).String(), true
}

// findIn works out where the key lies behind a type of pointer, and remembers it.
func (key *Key) findIn(pointer reflect.Type) *bagField {
	found := &bagField{pointer: pointer, textIndex: notAnIndex}
	found.index, found.isPlain = ownField(pointer.Elem(), key.Name)
	if found.isPlain && pointer.Elem().Field(found.index).Type.Kind() == reflect.String {
		found.textIndex = found.index
	}
	key.seen.Store(found)
	return found
}

// ownField returns the index of the field from which t gives a key. It is notAnIndex if
// there is none, or only one of an embedded struct. isPlain says that [readByKind] reads it.
func ownField(t reflect.Type, name string) (index int, isPlain bool) {
	info := infoOf(t)
	f := info.fields[name]
	if f == nil || len(f.index) > 1 || info.reading == asGetter {
		return notAnIndex, false
	}
	held := t.Field(f.index[0]).Type
	isIndirect := held.Kind() == reflect.Pointer || held.Kind() == reflect.Interface
	return f.index[0], !isIndirect && infoOf(held).reading == byKind
}
