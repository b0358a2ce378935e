package value

import (
	"reflect"
	"sync/atomic"
)

// ReadElement returns what lies at keys below element i of a List.
func (v *Value) ReadElement(i int, keys []Key) Value { return v.peekIndex(i).Follow(keys) }

// Column reads one key of the elements of lists. It is a short cut for
// [Value.ReadElement], which looks the key up again in the type of each element.
type Column struct {
	keys []Key // just one
	// seen is where the key lay in the first type of list. It is set once, as in [Key].
	seen atomic.Pointer[columnField]
}

// columnField is a field of the structs that a type of list holds, or points to.
type columnField struct {
	list  reflect.Type
	index int // notAnIndex if the elements have no such field that is read by its kind
}

// NewColumn returns the Column for a key.
func NewColumn(key string) *Column { return &Column{keys: Keys([]string{key})} }

// Read returns the key of element i of a List.
func (c *Column) Read(list *Value, i int) Value {
	index := c.fieldIn(list)
	if index != notAnIndex {
		element := reflect.Indirect(list.ref.Index(i))
		if element.IsValid() {
			return readByKind(element.Field(index))
		}
	}
	if objects, ok := sliceIn[any](list); ok {
		if object, ok := objects[i].(map[string]any); ok {
			return lookUp(object, c.keys[0].Name, Of)
		}
	}
	return list.ReadElement(i, c.keys)
}

// SkipOthers passes over the elements of a List, from start on, whose key plainly holds
// a string other than text. It returns the index at which it stops, or the list's length.
func (c *Column) SkipOthers(list *Value, start int, text string) int {
	index := c.fieldIn(list)
	if index != notAnIndex {
		return skipOtherStructs(list.ref, start, index, text)
	}
	if objects, ok := sliceIn[any](list); ok {
		return skipOtherMaps(objects, start, c.keys[0].Name, text)
	}
	if objects, ok := sliceIn[map[string]any](list); ok {
		return skipOtherMaps(objects, start, c.keys[0].Name, text)
	}
	return start
}

func skipOtherStructs(list reflect.Value, start, field int, text string) int {
	length := list.Len()
	for i := start; i < length; i++ {
		element := list.Index(i)
		if element.Kind() == reflect.Pointer {
			if element.IsNil() {
				return i
			}
			element = element.Elem()
		}
		held := element.Field(field)
		if held.Kind() != reflect.String || held.String() == text {
			return i
		}
	}
	return length
}

func skipOtherMaps[T any](objects []T, start int, key, text string) int {
	for i := start; i < len(objects); i++ {
		object, _ := any(objects[i]).(map[string]any)
		held, isText := object[key].(string)
		if !isText || held == text {
			return i
		}
	}
	return len(objects)
}

// sliceIn returns the Go slice that a List was read from, if it is a []T.
func sliceIn[T any](list *Value) ([]T, bool) {
	if list.items != nil || list.ref.Type() != reflect.TypeFor[[]T]() || !list.ref.CanInterface() {
		return nil, false
	}
	if list.ref.CanAddr() {
		// Interface would copy an addressable value to the heap, so go by its address.
		return *list.ref.Addr().Interface().(*[]T), true
	}
	return list.ref.Interface().([]T), true
}

// fieldIn returns the index of the key's field in the structs of a List, or notAnIndex.
func (c *Column) fieldIn(list *Value) int {
	if list.items != nil {
		return notAnIndex
	}
	listType := list.ref.Type()
	seen := c.seen.Load()
	if seen == nil {
		seen = &columnField{list: listType, index: plainFieldOfElements(listType, c.keys[0].Name)}
		c.seen.Store(seen)
	}
	if seen.list != listType {
		return notAnIndex
	}
	return seen.index
}

// plainFieldOfElements finds a field of the structs in a type of list, if neither they nor
// the field have a method that changes how they are read.
func plainFieldOfElements(list reflect.Type, name string) int {
	element := list.Elem()
	if element.Kind() == reflect.Pointer {
		element = element.Elem()
	}
	index, isPlain := ownField(element, name)
	if !isPlain || infoOf(element).reading != byKind {
		return notAnIndex
	}
	return index
}
