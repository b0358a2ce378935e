package value

import (
	"fmt"
	"reflect"
	"regexp"
	"time"
)

// A type with methods is read as what it says of itself: to a database through
// driver.Valuer, to JSON through json.Marshaler, and as text through
// encoding.TextMarshaler. This file weighs those answers, and answers.go gets them.

// maxWrappers stops a wrapper that holds itself.
const maxWrappers = 16

// ask returns what rv, whose type is read byAsking, stands for.
func ask(rv reflect.Value) Value {
	for range maxWrappers {
		v := askOnce(rv)
		if v.Kind != unasked {
			return v
		}
		rv = v.ref
	}
	return Value{Kind: Unreadable}
}

// askOnce takes off one wrapper, so the result may be unasked again.
func askOnce(rv reflect.Value) (v Value) {
	defer unreadableOnPanic(&v)
	info := infoOf(rv.Type())
	switch {
	case info.unwrap != nil:
		return info.unwrap(rv)
	case info.hasTextForm || rv.Kind() == reflect.Struct || isJSONText(rv.Type()):
		return askOpaque(rv, info)
	default:
		return askPlain(rv, info)
	}
}

func unreadableOnPanic(v *Value) {
	if recover() != nil {
		*v = Value{Kind: Unreadable}
	}
}

// askPlain reads a string, a number, a boolean, a list or a map. It stays what it
// is in Go, also if its methods fail. They can only say that it is null, or give
// a number a name.
func askPlain(rv reflect.Value, info *typeInfo) Value {
	own := readByKind(rv)
	hasLength := own.Kind == String || own.Kind == List || own.Kind == Object
	switch {
	case hasLength && rv.Kind() != reflect.Array && rv.Len() > 0:
		// This is a value. If it gives JSON a null, it does so to keep a secret.
		return own
	case isBytes(rv.Type()) && rv.IsNil():
		return Value{Kind: Null}
	case info.isEnum:
		name, _ := withMethods[fmt.Stringer](rv)
		return own.withText(name.String())
	}
	said := answersOf(rv, info)
	switch {
	case said.null:
		return Value{Kind: Null}
	case own.Kind == List && said.stored.Kind == String && said.stored.text == "null":
		return Value{Kind: Null} // a nil list in a JSON column
	case own.Kind.IsNumber() && said.stored.Kind == String:
		return own.withText(said.stored.text)
	case own.Kind.IsNumber() && said.encoded.Kind == String:
		return own.withText(said.encoded.text)
	case rv.Kind() == reflect.Array && isUUIDText(said.stored.text):
		return uuid(said.stored.text)
	default:
		return own
	}
}

// askOpaque reads a struct, or a type with a text form, as the scalar that it says
// it is. A struct that says no such thing is an object.
func askOpaque(rv reflect.Value, info *typeInfo) Value {
	said := answersOf(rv, info)
	if said.null {
		if hasMoreThanItEmbeds(rv) {
			return readByKind(rv)
		}
		return Value{Kind: Null}
	}
	if isJSONText(rv.Type()) && !info.hasTextForm {
		return said.encoded
	}
	v := said.preferred(info)
	if instant, ok := instantOf(rv, info, &said); ok {
		return timeWithText(instant, v)
	}
	switch {
	case v.Kind == Unreadable:
		return v
	case v.Kind == Missing:
		return readByKind(rv)
	case v.Kind == List || v.Kind == Object:
		if len(info.fields) > 0 {
			return readByKind(rv) // its fields are read, whatever its JSON calls them
		}
		return v
	case v.Kind != String:
		return v
	}
	if number, ok := numberOf(rv, info, &said, v.text); ok {
		return number
	}
	if isUUIDText(v.text) && !info.holdsString {
		return uuid(v.text)
	}
	if !info.hasTextForm && !info.hasValidFlag && isDisguised(rv, info, v.text) {
		return readByKind(rv)
	}
	return v
}

// preferred picks the answer that counts: the database's for a type with a Valid
// flag, then the text form, then the database's, then JSON's.
func (a *answers) preferred(info *typeInfo) Value {
	storesDocument := a.stored.Kind == String && looksLikeDocument(a.stored.text) && !info.hasValidFlag
	switch {
	case a.stored.Kind != Missing && info.hasValidFlag:
		return a.stored
	case a.text.Kind != Missing:
		return a.text
	case a.stored.Kind != Missing && !storesDocument:
		return a.stored
	default:
		return a.encoded
	}
}

// looksLikeDocument tells a struct that is kept in a JSON column from one that is text.
func looksLikeDocument(text string) bool { return text != "" && (text[0] == '{' || text[0] == '[') }

// instantOf returns the time of a type that is defined as time.Time, embeds one and
// nothing else, or gives one to a database.
func instantOf(rv reflect.Value, info *typeInfo, said *answers) (time.Time, bool) {
	own, isTime := innerTime(rv, info)
	switch {
	case said.stored.Kind == Time:
		return said.stored.AsTime()
	case !isTime:
		return time.Time{}, false
	case said.encoded.Kind == String && len(said.encoded.text) == len(time.DateOnly):
		// A date type may keep a time of day and a zone, which it does not mean.
		if date, ok := said.encoded.AsTime(); ok {
			return date, true
		}
	}
	return own, true
}

func innerTime(rv reflect.Value, info *typeInfo) (time.Time, bool) {
	if len(info.fields) > 0 {
		return time.Time{}, false
	}
	for rv.Kind() == reflect.Struct && !isDefinedAsTime(rv.Type()) {
		if rv.NumField() != 1 || !rv.Type().Field(0).Anonymous {
			return time.Time{}, false
		}
		rv = rv.Field(0)
	}
	if rv.Kind() != reflect.Struct || !rv.CanInterface() {
		return time.Time{}, false
	}
	return timeIn(rv), true
}

func timeWithText(instant time.Time, said Value) Value {
	if said.Kind == String {
		return Instant(instant).withText(said.text)
	}
	return Instant(instant)
}

// numberOf reads text as a number if its type is a number. Text that only happens
// to be digits, such as an order code, is none.
func numberOf(rv reflect.Value, info *typeInfo, said *answers, text string) (Value, bool) {
	if info.isNumeric {
		return exactNumber(text)
	}
	own := readByKind(rv)
	for _, other := range []*Value{&said.stored, &said.encoded, &own} {
		if other.Kind.IsNumber() {
			// A type of cents may print 99.50 and hold 9950. Then its number is in doubt.
			number, ok := exactNumber(text)
			return number, ok && Equal(&number, other) == True
		}
	}
	if info.holdsNumeric && !info.holdsString {
		return exactNumber(text)
	}
	return Value{}, false
}

var uuidPattern = regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)

func isUUIDText(text string) bool { return uuidPattern.MatchString(text) }

func uuid(text string) Value { return Value{Kind: String, traits: isUUID, text: text} }
