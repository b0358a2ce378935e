package authz

import "strings"

// Schema declares what rules and requests may name. With one, a rule that names
// an unknown action, resource type or attribute, or compares the wrong kinds,
// does not load, and a request for an unknown action or type is denied.
//
// Each part is optional: where a map is nil, nothing in that part is checked.
type Schema struct {
	// Resources holds the resource types by name.
	Resources map[string]ResourceType
	// Subject and Env declare subject.X and env.X. What engines and guards put
	// in env (now, ip, userAgent, method, time.hour, time.minute, time.weekday) is
	// implied.
	Subject, Env AttrKinds
	// Related declares the other roots, by their whole path: "team.size".
	Related AttrKinds
}

// ResourceType declares the actions and the attributes of one type of resource.
type ResourceType struct {
	Description string
	// Actions are whole action names, such as "invoice:approve".
	Actions []string
	Attrs   AttrKinds
}

// AttrKinds maps attribute paths, such as "amount" or "address.city", to kinds. The
// attributes of the objects in a list are written "shares[].userId".
type AttrKinds map[string]Kind

// Kind is the kind of an attribute. Any attribute may also be null.
type Kind string

// The kinds. A list is written "[]string"; see [ListOf].
const (
	KindString  Kind = "string"
	KindNumber  Kind = "number"
	KindInteger Kind = "integer" // a number that generated code holds as an int64
	KindBool    Kind = "bool"
	KindTime    Kind = "time"
	KindAny     Kind = "any" // not checked, and nor is anything below it
)

// ListOf returns the kind of a list of element.
func ListOf(element Kind) Kind { return "[]" + element }

// Element returns the kind of the elements, and whether k is a list.
func (k Kind) Element() (Kind, bool) {
	element, ok := strings.CutPrefix(string(k), "[]")
	return Kind(element), ok
}
