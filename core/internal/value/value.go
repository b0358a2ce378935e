// Package value reads attributes out of users' maps and structs, and compares
// them. Kinds are never converted, and plain Go types are read without
// allocating. A type with methods is asked what it stands for; see ask.go.
package value

import (
	"math"
	"reflect"
)

// Kind is what a [Value] holds.
type Kind uint8

// The kinds. Those before Null are not values: a comparison that meets one fails.
const (
	Missing    Kind = iota // the key is not there
	NotLoaded              // the resource was not loaded
	Unreadable             // the user's code failed, or the bag is not a bag
	KeyOnList              // the path asks a list for a key, as in hosts.id
	Null
	Bool
	Int
	Uint // only above math.MaxInt64
	Float
	Decimal // an exact number that is neither an Int nor a Uint
	String
	Time
	List
	Object
	Incomparable // NaN, a number too large to hold exactly, a func, a channel

	// unasked is a Go value that has not yet been asked what it stands for. Asking
	// is slow, and a path often only passes through. It never leaves this package.
	unasked
)

var kindNames = [...]string{
	Missing:      "missing",
	NotLoaded:    "not loaded",
	Unreadable:   "unreadable",
	KeyOnList:    "a key on a list",
	Null:         "null",
	Bool:         "a boolean",
	Int:          "a number",
	Uint:         "a number",
	Float:        "a number",
	Decimal:      "a number",
	String:       "a string",
	Time:         "a time",
	List:         "a list",
	Object:       "an object",
	Incomparable: "not comparable",
}

// String names k for a message: "a number".
func (k Kind) String() string { return kindNames[k] }

// IsAbsent reports whether k means that nothing could be read.
func (k Kind) IsAbsent() bool { return k < Null }

// IsNumber reports whether k is one of the kinds of number.
func (k Kind) IsNumber() bool { return k >= Int && k <= Decimal }

// Value is one attribute or literal. The zero Value is [Missing].
type Value struct {
	Kind Kind
	// Identifier marks a String that also equals the whole number it spells.
	Identifier bool
	// Undefined marks a Null whose key is not there, as on a path through a null.
	Undefined bool

	traits traits
	nanos  int32
	bits   uint64
	text   string
	ref    reflect.Value // a List, an Object or a nil map in the user's data
	items  *[]Value      // a List that was read once, on load
}

// traits are what a Value is besides its Kind.
type traits uint8

const (
	// hasText marks a number or a time that also compares as its text.
	hasText traits = 1 << iota
	// isUUID marks a String that equals its text in either case.
	isUUID
	// isUnixTime marks a Time that also compares with a number, as Unix seconds.
	isUnixTime
	// isParsed marks a String whose instant is already in bits and nanos.
	isParsed
)

func (v *Value) is(t traits) bool { return v.traits&t != 0 }

// Text returns s as a Value.
func Text(s string) Value { return Value{Kind: String, text: s} }

// ID returns s as an identifier.
func ID(s string) Value { return Value{Kind: String, Identifier: true, text: s} }

// ListOf returns items as a Value, and keeps them.
func ListOf(items []Value) Value { return Value{Kind: List, items: &items} }

func boolean(b bool) Value {
	if b {
		return Value{Kind: Bool, bits: 1}
	}
	return Value{Kind: Bool}
}

// Str returns the text of a String, and "" for a value that has none.
func (v *Value) Str() string { return v.text }

// HasText reports whether v is a String, or a number or a time with a text form.
func (v *Value) HasText() bool { return v.Kind == String || v.is(hasText) }

// IsUUID reports whether v is the text of a UUID type, which equals that text in
// either case.
func (v *Value) IsUUID() bool { return v.is(isUUID) }

// IsPlainText reports whether v is a String that equals another just if their bytes do.
func (v *Value) IsPlainText() bool { return v.Kind == String && !v.is(isUUID) }

// withText returns a number or a time that also compares as text.
func (v Value) withText(text string) Value {
	v.text = text
	v.traits |= hasText
	return v
}

// Len returns the number of elements of a List.
func (v *Value) Len() int {
	if v.items != nil {
		return len(*v.items)
	}
	return v.ref.Len()
}

// Index returns element i of a List.
func (v *Value) Index(i int) Value {
	element := v.peekIndex(i)
	if element.Kind == unasked {
		return ask(element.ref)
	}
	return element
}

func (v *Value) peekIndex(i int) Value {
	if v.items != nil {
		return (*v.items)[i]
	}
	return peekReflected(v.ref.Index(i))
}

func (v *Value) float() float64 { return math.Float64frombits(v.bits) }
