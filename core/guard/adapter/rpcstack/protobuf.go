package rpcstack

// Protobuf reads messages through package protoreflect, which core must not import. M, V, T
// and F stand for its Message, Value, MessageDescriptor (a message's type) and
// FieldDescriptor. The adapter fills in every function. Each returns nil if it finds nothing.
type Protobuf[M protoMessage[V, T, F], V protoValue[M], T comparable, F protoField[T]] struct {
	// MessageOf finds nothing in a value that is not a protobuf message.
	MessageOf func(message any) M
	// RequestOf returns the request type that generated code has registered for a method,
	// which is named as "package.Service.Method".
	RequestOf func(method string) T

	TypeName           func(T) string // with its package
	NumFields          func(T) int
	FieldAt            func(message T, index int) F
	ByName, ByJSONName func(message T, name string) F

	Name, FullName func(F) string
	Kind           func(F) string // as in a .proto file, such as "int64"
}

// These are the methods that need no translation.
type (
	protoMessage[V, T, F any] interface {
		comparable
		Descriptor() T
		Has(F) bool
		Get(F) V
		Range(func(F, V) bool)
	}
	protoValue[M any] interface {
		Message() M
		String() string
	}
	protoField[T any] interface {
		comparable
		HasPresence() bool
		IsList() bool
		IsMap() bool
		Message() T // nil unless the field holds messages, or is a map
	}
)

func isNil[T comparable](value T) bool {
	var none T
	return value == none
}

// fieldNamed returns the field with that proto name or JSON name, or nil.
func (p *Protobuf[M, V, T, F]) fieldNamed(message T, name string) F {
	field := p.ByName(message, name)
	if isNil(field) {
		return p.ByJSONName(message, name)
	}
	return field
}
