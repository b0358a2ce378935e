package gormfilter

import (
	"database/sql"
	"database/sql/driver"
	"encoding"
	"encoding/json"
	"reflect"
	"strings"
	"time"

	"gorm.io/gorm/schema"

	"github.com/usher-authz/usher/core/sqlfilter"
)

// kindTag is the struct tag that declares a field's kind, as in usher:"text".
const kindTag = "usher"

// kindOf returns the kind of a field's column. It returns "" if the column may hold
// something other than what a check reads in the field, as when a type encrypts itself.
func kindOf(field *schema.Field, dialect sqlfilter.Dialect) sqlfilter.Kind {
	declared := field.Tag.Get(kindTag)
	goType := valueType(field.FieldType)
	sqlType := strings.ToLower(string(field.DataType))
	switch {
	case declared != "":
		return sqlfilter.Kind(declared)
	case !field.Readable:
		return ""
	case isDocument(field, goType):
		if dialect == sqlfilter.Postgres && !strings.HasPrefix(sqlType, "json") {
			return ""
		}
		return sqlfilter.JSON
	case field.Serializer != nil:
		return ""
	case goType.ConvertibleTo(reflect.TypeFor[time.Time]()):
		return sqlfilter.Time
	case isUUID(goType):
		return sqlfilter.UUID
	case isDecimal(goType, sqlType):
		return sqlfilter.Number
	case goType.Kind() == reflect.Slice && dialect == sqlfilter.Postgres && strings.HasSuffix(sqlType, "[]"):
		return arrayKind(goType.Elem())
	default:
		return plainKind(goType)
	}
}

// valueType looks through pointers, and through types such as sql.NullString that hold
// one value beside a Valid flag.
func valueType(t reflect.Type) reflect.Type {
	t = pointee(t)
	if t.Kind() == reflect.Struct && t.NumField() == 2 && t.Field(1).Name == "Valid" {
		return pointee(t.Field(0).Type)
	}
	return t
}

func pointee(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t
}

func plainKind(t reflect.Type) sqlfilter.Kind {
	convertsItself := has[driver.Valuer](t) || has[sql.Scanner](t) || has[json.Marshaler](t) || has[encoding.TextMarshaler](t)
	zero := reflect.Zero(t)
	switch {
	case convertsItself:
		return ""
	case t.Kind() == reflect.String:
		// Not Text: the model does not show whether a migration made the column ignore case.
		return sqlfilter.CollatedText
	case t.Kind() == reflect.Bool:
		return sqlfilter.Bool
	case zero.CanInt() || zero.CanUint():
		return sqlfilter.Integer
	case t.Kind() == reflect.Float64: // a float32 may have lost some of the column's digits
		return sqlfilter.Number
	default:
		return ""
	}
}

func arrayKind(element reflect.Type) sqlfilter.Kind {
	kind := plainKind(pointee(element))
	switch {
	case kind == sqlfilter.CollatedText:
		return sqlfilter.TextArray
	case kind == sqlfilter.Integer:
		return sqlfilter.IntegerArray
	case isUUID(element):
		return sqlfilter.UUIDArray
	default:
		return ""
	}
}

// isDocument reports whether the field holds its column's JSON as it is stored. A struct
// does not: it reads a missing key as a zero value.
func isDocument(field *schema.Field, t reflect.Type) bool {
	if t.Kind() != reflect.Slice && t.Kind() != reflect.Map {
		return false
	}
	element := t.Elem()
	if element.Kind() == reflect.Uint8 {
		return has[json.Marshaler](t)
	}
	_, isSerialized := field.Serializer.(schema.JSONSerializer)
	isStoredAsJSON := isSerialized || strings.HasPrefix(string(field.GORMDataType), "json")
	return isStoredAsJSON && (element.Kind() == reflect.Interface || plainKind(element) != "")
}

func isUUID(t reflect.Type) bool {
	if t.Kind() != reflect.Array {
		return false
	}
	valuer, ok := reflect.New(t).Interface().(driver.Valuer)
	if !ok {
		return false
	}
	stored, err := valuer.Value()
	return err == nil && stored == "00000000-0000-0000-0000-000000000000"
}

func isDecimal(t reflect.Type, sqlType string) bool {
	isExactColumn := strings.HasPrefix(sqlType, "numeric") || strings.HasPrefix(sqlType, "decimal")
	return isExactColumn && has[interface{ Sign() int }](t)
}

// has reports whether t, or a pointer to it, has the methods of I.
func has[I any](t reflect.Type) bool { return reflect.PointerTo(t).Implements(reflect.TypeFor[I]()) }
