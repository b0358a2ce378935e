package value

import (
	"bytes"
	"database/sql/driver"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
)

// answers are what a value's methods say that it is. An answer is Missing if there
// is no such method, and Unreadable if the method failed.
type answers struct {
	stored  Value // to a database
	encoded Value // to JSON
	text    Value
	// null says that one of the methods called the value null.
	null bool
}

func answersOf(rv reflect.Value, info *typeInfo) answers {
	if teller, ok := withMethods[nullTeller](rv); ok && teller.IsNull() {
		return answers{null: true}
	}
	said := answers{stored: storedValue(rv)}
	if info.hasValidFlag && said.stored.Kind != Missing && !numberText.MatchString(said.stored.text) {
		// The type is made for a database. JSON could only add that its digits are a number.
		said.null = said.stored.Kind == Null
		return said
	}
	// MarshalJSON on a value that leads back to itself would overflow the stack.
	if said.stored.Kind != Null && (!info.mayLoop || rv.IsZero()) {
		said.encoded = encodedValue(rv)
	}
	if said.encoded.Kind == Null && storesText(rv, &said.stored) {
		said.encoded = Value{} // it is kept out of JSON, as a password is
	}
	said.null = said.stored.Kind == Null || said.encoded.Kind == Null
	if !said.null && info.hasTextForm {
		said.text = textValue(rv)
	}
	return said
}

// storesText reports whether rv is a struct that is set, and is text in a database.
func storesText(rv reflect.Value, stored *Value) bool {
	return rv.Kind() == reflect.Struct && stored.Kind == String && stored.text != "null" && !rv.IsZero()
}

// storedValue returns what a driver.Valuer would put in a database. Bytes could
// mean anything, so they are no answer, unless they are a JSON null.
func storedValue(rv reflect.Value) (v Value) {
	defer unreadableOnPanic(&v)
	valuer, ok := withMethods[driver.Valuer](rv)
	if !ok {
		return Value{}
	}
	stored, err := valuer.Value()
	if err != nil {
		return Value{Kind: Unreadable}
	}
	data, isData := stored.([]byte)
	switch {
	case isData && (data == nil || (string(data) == "null" && isCollection(rv))):
		return Value{Kind: Null}
	case isData || !driver.IsValue(stored):
		return Value{}
	default:
		return scalarOrNothing(peek(stored))
	}
}

func isCollection(rv reflect.Value) bool {
	return rv.Kind() == reflect.Map || (rv.Kind() == reflect.Slice && !isBytes(rv.Type()))
}

// scalarOrNothing drops the decimal types that database/sql also lets a Valuer return.
func scalarOrNothing(v Value) Value {
	if v.Kind == unasked || v.Kind == Object {
		return Value{}
	}
	return v
}

// encodedValue returns what a json.Marshaler would write.
func encodedValue(rv reflect.Value) (v Value) {
	defer unreadableOnPanic(&v)
	marshaler, ok := withMethods[json.Marshaler](rv)
	if !ok {
		return Value{}
	}
	data, err := marshaler.MarshalJSON()
	if err != nil || !json.Valid(data) {
		return Value{Kind: Unreadable}
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	var decoded any
	if err := decoder.Decode(&decoded); err != nil {
		return Value{Kind: Unreadable}
	}
	if digits, isNumber := decoded.(json.Number); isNumber {
		return encodedNumber(string(digits))
	}
	return peek(decoded)
}

// encodedNumber keeps every digit. JSON has said that this is a number, so it
// does not compare as text.
func encodedNumber(digits string) Value {
	number, _ := exactNumber(digits) // every JSON number spells one
	number.traits &^= hasText
	if number.Kind != Decimal {
		number.text = ""
	}
	return number
}

// textValue returns what MarshalText gives or, without that method, String.
func textValue(rv reflect.Value) (v Value) {
	defer unreadableOnPanic(&v)
	if marshaler, ok := withMethods[encoding.TextMarshaler](rv); ok {
		text, err := marshaler.MarshalText()
		if err != nil {
			return Value{Kind: Unreadable}
		}
		return Text(string(text))
	}
	stringer, _ := withMethods[fmt.Stringer](rv)
	return Text(stringer.String())
}

// isJSONText reports whether t holds a JSON document as bytes, as json.RawMessage does.
func isJSONText(t reflect.Type) bool { return isBytes(t) && has[json.Marshaler](t) }
