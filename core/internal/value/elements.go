package value

// ReadElement returns what lies at keys below element i of a List.
func (v *Value) ReadElement(i int, keys []Key) Value { return v.peekIndex(i).Follow(keys) }
