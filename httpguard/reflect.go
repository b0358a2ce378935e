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

// exposed returns a private pointer as one whose target may be called, which reflection
// otherwise forbids. Nothing is written through it. It is only for what no public API gives
// to a package that does not import the router: the chi.Context of a request, and what a
// gorilla router has as middleware and sub-routers.
func exposed(pointer reflect.Value) reflect.Value {
	return reflect.NewAt(pointer.Type().Elem(), pointer.UnsafePointer())
}

// call calls the method of that name, and returns its first result.
func call(receiver reflect.Value, name string, arguments ...any) reflect.Value {
	values := make([]reflect.Value, len(arguments))
	for i, argument := range arguments {
		values[i] = reflect.ValueOf(argument)
	}
	return receiver.MethodByName(name).Call(values)[0]
}
