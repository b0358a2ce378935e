package httpguard

import "reflect"

// pointsTo reports whether value is a pointer to a router's type of that name, and is not nil.
func pointsTo(value reflect.Value, packagePath, name string) bool {
	if value.Kind() != reflect.Pointer || value.IsNil() {
		return false
	}
	target := value.Type().Elem()
	return target.PkgPath() == packagePath && target.Name() == name
}

// field returns a field of a struct or of a pointer to one, or else the zero Value.
func field(value reflect.Value, name string) reflect.Value {
	value = reflect.Indirect(value)
	if value.Kind() != reflect.Struct {
		return reflect.Value{}
	}
	return value.FieldByName(name)
}

// exposed is field for a private field whose content must be called or converted, which
// reflection otherwise forbids. The result has the field's own type, and is never written to.
func exposed(pointer reflect.Value, name string) reflect.Value {
	private := field(pointer, name)
	if !private.IsValid() {
		return private
	}
	return reflect.NewAt(private.Type(), private.Addr().UnsafePointer()).Elem()
}
