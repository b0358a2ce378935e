package value

import "reflect"

// textField is a string field of the struct that a type of pointer points to.
type textField struct {
	pointer reflect.Type
	index   int // notAnIndex if there is no such field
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
		seen = &textField{rv.Type(), textFieldIndex(rv.Type().Elem(), key.Name)}
		key.seen.Store(seen)
	}
	if seen.pointer != reflect.TypeOf(bag) || seen.index == notAnIndex {
		return "", false
	}
	return rv.Elem().Field(seen.index).String(), true
}

func textFieldIndex(t reflect.Type, name string) int {
	info := infoOf(t)
	f := info.fields[name]
	if f == nil || len(f.index) > 1 || info.reading == asGetter {
		return notAnIndex
	}
	held := t.Field(f.index[0]).Type
	if held.Kind() != reflect.String || infoOf(held).reading != byKind {
		return notAnIndex
	}
	return f.index[0]
}
