package authz

// Attrs is the plainest attribute bag. Wherever a request takes attributes as
// any, they may also be another string-keyed map, a struct or a pointer to one
// (read by its json tags), or a [Getter].
//
// docs/values.md says how conditions read the usual Go types. The rest of this comment
// has the rare cases.
//
// # Paths
//
// A struct's fields have the names that encoding/json gives them, but omitempty hides
// nothing. A nil map is null, and its keys are missing. A nil []byte is null.
//
// A path goes into the Go value before its methods are asked. So a struct with exported
// fields has only those keys, even if it writes others to JSON, as the JSONB of pgx v4
// does. A JSON document, such as a json.RawMessage, is parsed on each read, and its
// length counts elements, not bytes.
//
// # Null
//
// A struct of one value and a Valid flag is that value, or null. So is an optional value
// with the method Get() (T, bool). A Nullable of oapi-codegen that was not sent is null,
// and is not "defined". These are never null, whatever their methods say:
//
//   - a string, a list or a map that is not empty
//   - a struct that gives text to a database and null to JSON, as a password may
//   - a struct that embeds a null, and has a value other than a boolean in another
//     exported field
//
// A nil net.IP is empty text and not null, so it fails "in cidr".
//
// # Numbers and times
//
// A type whose text is a number is an exact number if it has a Sign or Float64 method,
// wraps a type that has one, or is a number in JSON. Against a string, it compares as its
// text. Against a float, it compares with the shortest decimal that spells the float, so
// the decimal 0.1 equals the literal 0.1. A json.Number with a fraction is a float64.
// A Go number that gives a string to a database or to JSON also equals that string.
//
// A struct is a time if it is defined as time.Time, embeds one and nothing else, or gives
// one to a database. A type that writes only a date to JSON is midnight UTC on that date.
//
// # Text
//
// A type with MarshalText is that text. An array, or a struct with no exported field, is
// what its String method returns. A type is a UUID, and equals its text in either case,
// if that text has the form of a UUID and the type holds no string.
//
// Any other struct is the string, number or boolean that it gives to a database or to
// JSON. If that answer is masked or encrypted, comparing the struct fails. An answer counts
// as masked if it shows none of the struct's strings. If the struct holds no string, it
// counts as masked if an empty struct gives the same answer.
//
// # Methods that fail
//
// A method that returns an error or panics fails the condition, also under "is null" and
// "is defined". But a string, number, boolean, list or map whose Value or MarshalJSON
// fails is read as it is in Go.
//
// MarshalJSON is not called on a type that can contain itself, as ORM models can, unless
// the value is zero. If such a type has no exported field, a path into it fails.
type Attrs = map[string]any

// Getter is an attribute bag that is read without reflection. To keep a check
// free of allocations, return a pointer to a field rather than its value.
type Getter interface {
	// Attr returns the named attribute, and whether there is one. It must be
	// safe for concurrent use. A panic fails the condition.
	Attr(name string) (value any, ok bool)
}

// Role is a role that a subject holds. With no Tenant it is held in every
// tenant.
type Role struct{ Name, Tenant string }

// Subject is who asks.
type Subject struct {
	ID, Type string
	// Roles are held across a tenant, or across all.
	Roles []Role
	Attrs any

	// ResourceRoles are held on single resources. See [NewResourceRoles].
	ResourceRoles *ResourceRoles
	// Delegation, if set, limits the subject to a part of its rights.
	Delegation *Delegation
	// RoleGroups names the groups through which some of Roles came. It gives no role,
	// and only explanations read it.
	RoleGroups map[Role][]string
}

// Resource is what is asked about. Nil Attrs (a nil map or pointer too) mean
// that it was not loaded, and a condition that reads an attribute then fails.
type Resource struct {
	Type, ID, Tenant string
	Attrs            any
}

// Request asks whether a subject may take an action on a resource. The engine
// never changes it.
type Request struct {
	Subject  Subject
	Action   string
	Resource Resource
	// Tenant is where the action happens. If empty, it is the resource's.
	Tenant string
	// Env holds what conditions read as env.X.
	Env any
	// Related holds other objects that conditions name, by their root.
	Related Attrs
}
