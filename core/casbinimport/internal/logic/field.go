package logic

import "github.com/usher-authz/usher/core/cond"

// Kind says what a field holds, and how it shows Casbin's empty text.
type Kind uint8

// The kinds of field.
const (
	// Text is always a string.
	Text Kind = iota
	// Identity is subject.id, which is missing when it is empty.
	Identity
	// Identifier is null when it is empty.
	Identifier
	// RoleName is one name for Casbin, and the list subject.roles for Usher.
	RoleName
	// Held is the roles that g lines give. Unlike any other field, it has many values at once.
	Held
	// Attribute may hold anything.
	Attribute
)

// Field is a place in Usher's request.
type Field struct {
	Path string
	Kind Kind
	// Depth counts the keys by which the matcher reaches an Attribute: 1 for r.obj.Owner.
	// At 0 it is an argument of Enforce, and so cannot be missing.
	Depth int
}

// The fields that are no attributes.
var (
	SubjectID    = Field{Path: "subject.id", Kind: Identity}
	SubjectType  = Field{Path: "subject.type", Kind: Text}
	SubjectRole  = Field{Path: "subject.roles", Kind: RoleName}
	HeldRoles    = Field{Path: "subject.roles", Kind: Held}
	Tenant       = Field{Path: "tenant", Kind: Identifier}
	Action       = Field{Path: "action", Kind: Text}
	ResourceType = Field{Path: "resource.type", Kind: Text}
	ResourceID   = Field{Path: "resource.id", Kind: Identifier}
)

// IsID reports whether Usher takes the field's "42" to equal the number 42.
func (f Field) IsID() bool { return f.Kind == Identity || f.Kind == Identifier }

// IsRoles reports whether the field is subject.roles.
func (f Field) IsRoles() bool { return f.Kind == RoleName || f.Kind == Held }

// Emptiness returns the test for Casbin's empty text, if the field does not hold that as text.
func (f Field) Emptiness() cond.Cond {
	switch f.Kind {
	case Identity:
		return cond.NotDefined(f.Path)
	case Identifier:
		return cond.NotExists(f.Path)
	case RoleName:
		return cond.Eq(f.Path+".length", 0)
	default:
		return cond.Cond{}
	}
}

// Satisfies applies a test of one value to the field. For a list of roles, one is enough.
func (f Field) Satisfies(test func(path string) cond.Cond) cond.Cond {
	if f.IsRoles() {
		return cond.AnyElement("role", f.Path, test("role"))
	}
	return test(f.Path)
}

// Need is what an operation needs a value to be. Casbin fails on any other.
type Need uint8

// The needs. Each of the others includes the first.
const (
	Present Need = iota
	String
	Number
	Bool
	List
	Address
)

// Read is one use of a field.
type Read struct {
	Field Field
	Need  Need
}
