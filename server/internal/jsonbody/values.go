package jsonbody

import (
	"encoding/json"
	"strings"

	"github.com/usher-authz/usher/server/internal/api"
)

// Reader takes typed values out of decoded JSON, and keeps the first fault. A
// null is read as a key that was left out. path names the value in messages.
type Reader struct{ Err error }

// Fail records a fault of the client's, unless there already is one.
func (r *Reader) Fail(format string, args ...any) {
	if r.Err == nil {
		r.Err = api.BadRequest(format, args...)
	}
}

func typed[T any](r *Reader, value any, path, kind string) T {
	result, ok := value.(T)
	if !ok && value != nil {
		r.Fail("%s must be %s", path, kind)
	}
	return result
}

// Object reads an object that may be left out.
func (r *Reader) Object(value any, path string) map[string]any {
	return typed[map[string]any](r, value, path, "an object")
}

// List reads an array that may be left out.
func (r *Reader) List(value any, path string) []any { return typed[[]any](r, value, path, "an array") }

// Text reads a string that may be left out.
func (r *Reader) Text(value any, path string) string {
	return typed[string](r, value, path, "a string")
}

// Bool reads a boolean that may be left out.
func (r *Reader) Bool(value any, path string) bool {
	return typed[bool](r, value, path, "true or false")
}

// RequiredObject reads an object that must be there.
func (r *Reader) RequiredObject(value any, path string) map[string]any {
	if value == nil {
		r.Fail("%s is required", path)
	}
	return r.Object(value, path)
}

// RequiredText reads a string that must be there, and not be empty.
func (r *Reader) RequiredText(value any, path string) string {
	text := r.Text(value, path)
	if text == "" {
		r.Fail("%s is required", path)
	}
	return text
}

// ID reads a string or a whole number, which may be left out, as text.
func (r *Reader) ID(value any, path string) string {
	if number, ok := value.(json.Number); ok && isWhole(number.String()) {
		return number.String()
	}
	return r.Text(value, path)
}

func isWhole(number string) bool { return !strings.ContainsAny(number, ".eE") }

// Into hands value to one of the engine's own JSON readers, so that the server
// accepts exactly what they accept.
func (r *Reader) Into(target json.Unmarshaler, value any, path string) {
	text, err := json.Marshal(value)
	if err == nil {
		err = target.UnmarshalJSON(text)
	}
	if err != nil {
		r.Fail("%s: %.300s", path, err)
	}
}

// Bag returns attrs as an attribute bag: nil, and not a nil map, if there are none.
func Bag(attrs map[string]any) any {
	if attrs == nil {
		return nil
	}
	return attrs
}
