package value

import (
	"database/sql/driver"
	"reflect"
)

// hasValidFlag reports whether t is a database's value beside a Valid flag, as
// sql.NullString and the types of pgx are. A column's own struct may have a field
// of that name too, so the zero value must also say that it is NULL.
func hasValidFlag(t reflect.Type) bool {
	if t.Kind() != reflect.Struct || !has[driver.Valuer](t) {
		return false
	}
	valid, ok := t.FieldByName("Valid")
	if !ok || valid.Type.Kind() != reflect.Bool {
		return false
	}
	isPromoted := len(valid.Index) > 1
	if isPromoted && t.NumField() > 1 {
		return false // the flag speaks for one part of the struct only
	}
	return storedValue(reflect.New(t).Elem()).Kind == Null
}

// isPair reports whether a type with a Valid flag can be read without calling it,
// which saves an allocation.
func isPair(t reflect.Type) bool {
	if t.NumField() != 2 || !t.Field(0).IsExported() || t.Field(1).Name != "Valid" {
		return false
	}
	// Bare bytes, as in pgx's UUID, mean only what the whole type says of them.
	held := t.Field(0).Type
	isBare := held.Name() == ""
	return !isBare || (held.Kind() != reflect.Array && !isBytes(held))
}

func peekPair(rv reflect.Value) Value {
	if !rv.Field(1).Bool() {
		return Value{Kind: Null}
	}
	return peekHeld(rv.Field(0))
}

// peekHeld reads what a wrapper holds. A wrapper that points to another may be
// pointing to itself, so that is not followed.
func peekHeld(held reflect.Value) Value {
	isReference := held.Kind() == reflect.Interface || held.Kind() == reflect.Pointer
	if target := indirect(held); isReference && target.IsValid() {
		if infoOf(target.Type()).reading == asNullPair {
			return Value{Kind: Unreadable}
		}
	}
	return peekReflected(held)
}
