package attrpath

import "fmt"

// Root is the part of a request at which a path starts.
type Root uint8

// The roots. The zero Root is no path.
const (
	SubjectID Root = iota + 1
	SubjectType
	SubjectRoles
	SubjectAttrs
	ResourceID
	ResourceType
	ResourceTenant
	ResourceAttrs
	Action
	Tenant
	Env
	Related
	// Element is the variable of a quantifier. [Parse] takes one for Related, since only
	// the condition around a path can tell them apart.
	Element
)

// Path is a root and the keys to follow from it.
type Path struct {
	Root Root
	Keys []string
}

// Parse splits path and finds its root.
func Parse(path string) (Path, error) {
	keys, err := Split(path)
	if err != nil {
		return Path{}, err
	}
	first, rest := keys[0], keys[1:]
	switch first {
	case "action":
		return Path{Action, rest}, nil
	case "tenant":
		return Path{Tenant, rest}, nil
	case "subject", "resource", "env":
	default:
		return Path{Related, keys}, nil
	}
	endsAtAttrs := first != "env" && len(rest) == 1 && rest[0] == "attrs"
	if len(rest) == 0 || endsAtAttrs {
		return Path{}, fmt.Errorf("path %q needs a key after it, as in %s.name", path, path)
	}
	if first == "env" {
		return Path{Env, rest}, nil
	}
	attrs, fixed := SubjectAttrs, subjectKeys
	if first == "resource" {
		attrs, fixed = ResourceAttrs, resourceKeys
	}
	if root, ok := fixed[rest[0]]; ok {
		return Path{root, rest[1:]}, nil
	}
	return Path{attrs, rest}, nil
}

var (
	subjectKeys  = map[string]Root{"id": SubjectID, "type": SubjectType, "roles": SubjectRoles, "attrs": SubjectAttrs}
	resourceKeys = map[string]Root{"id": ResourceID, "type": ResourceType, "tenant": ResourceTenant, "attrs": ResourceAttrs}

	prefixes = [...][]string{
		SubjectID: {"subject", "id"}, SubjectType: {"subject", "type"}, SubjectRoles: {"subject", "roles"},
		ResourceID: {"resource", "id"}, ResourceType: {"resource", "type"}, ResourceTenant: {"resource", "tenant"},
		SubjectAttrs: {"subject"}, ResourceAttrs: {"resource"},
		Action: {"action"}, Tenant: {"tenant"}, Env: {"env"}, Related: nil, Element: nil,
	}
)

// String returns the shortest spelling of p: "attrs" is written only where the
// next key would otherwise be taken for a fixed one.
func (p Path) String() string {
	keys := append(make([]string, 0, 8), prefixes[p.Root]...)
	hidesSubjectKey := p.Root == SubjectAttrs && subjectKeys[p.Keys[0]] != 0
	hidesResourceKey := p.Root == ResourceAttrs && resourceKeys[p.Keys[0]] != 0
	if hidesSubjectKey || hidesResourceKey {
		keys = append(keys, "attrs")
	}
	return Join(append(keys, p.Keys...))
}

// IsIdentifier reports whether p is one of the four paths that compare as text.
func (p Path) IsIdentifier() bool {
	return len(p.Keys) == 0 && (p.Root == SubjectID || p.Root == ResourceID || p.Root == ResourceTenant || p.Root == Tenant)
}
