package value

import (
	"database/sql/driver"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
)

// What a struct says of itself does not always speak for what it holds. These checks
// find that out. Such a struct is read as an object, which no comparison accepts.

// hasMoreThanItEmbeds reports whether a struct may have its methods from an embedded
// part, and has a value beside that part. A model that embeds a NULL column is not
// NULL. A flag, such as "was sent", is no such value.
func hasMoreThanItEmbeds(rv reflect.Value) bool {
	if rv.Kind() != reflect.Struct {
		return false
	}
	var embeds, hasMore bool
	for i := range rv.NumField() {
		f, content := rv.Type().Field(i), rv.Field(i)
		switch {
		case f.Anonymous && (has[driver.Valuer](f.Type) || has[json.Marshaler](f.Type)):
			embeds = true
		case f.IsExported() && content.Kind() != reflect.Bool && !content.IsZero():
			hasMore = true
		}
	}
	return embeds && hasMore
}

// isDisguised reports whether the text that rv gives is a mask or a cipher. As "***",
// all secrets would be equal.
func isDisguised(rv reflect.Value, info *typeInfo, text string) bool {
	if rv.IsZero() {
		return false
	}
	held := appendStrings(nil, rv)
	if len(held) > 0 {
		isShown := func(s string) bool { return strings.Contains(text, s) }
		return !slices.ContainsFunc(held, isShown)
	}
	// With no string to look for, a mask is what the type says when it is empty, too.
	zero := answersOf(reflect.New(rv.Type()).Elem(), info)
	ofZero := zero.preferred(info)
	return ofZero.Kind == String && ofZero.text == text
}

// appendStrings appends the strings in rv that are not empty. It follows no pointer
// to a struct, which could lead back to rv.
func appendStrings(held []string, rv reflect.Value) []string {
	if rv.Kind() == reflect.Struct {
		for i := range rv.NumField() {
			held = appendStrings(held, rv.Field(i))
		}
		return held
	}
	target := indirect(rv)
	if target.Kind() == reflect.String && target.Len() > 0 {
		return append(held, target.String())
	}
	return held
}
