package translate

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/casbinimport/internal/logic"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// usualFields gives the meaning of the usual names in a request definition.
var usualFields = map[string]logic.Field{
	"sub": logic.SubjectID, "subject": logic.SubjectID, "user": logic.SubjectID,
	"dom": logic.Tenant, "domain": logic.Tenant, "tenant": logic.Tenant,
	"obj": logic.ResourceType, "object": logic.ResourceType, "resource": logic.ResourceType,
	"act": logic.Action, "action": logic.Action,
}

var fixedFields = map[attrpath.Root]logic.Field{
	attrpath.SubjectID: logic.SubjectID, attrpath.SubjectType: logic.SubjectType, attrpath.SubjectRoles: logic.SubjectRole,
	attrpath.ResourceID: logic.ResourceID, attrpath.ResourceType: logic.ResourceType,
	attrpath.Tenant: logic.Tenant, attrpath.Action: logic.Action,
}

const fieldChoices = "subject.id, subject.roles, subject.X, tenant, action, resource.type, resource.id, resource.X or env.X"

// fields says where the fields of Casbin's request are in Usher's. A name is one
// such as obj or obj.Owner, without the r.
type fields struct {
	defined []string
	// given holds the user's own choices.
	given map[string]logic.Field
	// readAs holds the name by which the matcher has read each path.
	readAs map[string]string
	// isObject says, of each field that the matcher has read, whether it reads attributes of it.
	isObject map[string]bool
}

func newFields(defined []string, paths map[string]string) (*fields, error) {
	f := &fields{defined: defined, given: map[string]logic.Field{}, readAs: map[string]string{}, isObject: map[string]bool{}}
	for _, name := range slices.Sorted(maps.Keys(paths)) {
		if first, _, _ := strings.Cut(name, "."); !slices.Contains(defined, first) {
			return nil, fmt.Errorf("--field %s: the request has no such field; it has %s", name, strings.Join(defined, ", "))
		}
		field, ok := fieldAt(paths[name])
		if !ok {
			return nil, fmt.Errorf("--field %s=%s: the path must be %s", name, paths[name], fieldChoices)
		}
		f.given[name] = field
	}
	return f, nil
}

func fieldAt(path string) (logic.Field, bool) {
	parsed, err := attrpath.Parse(path)
	if err != nil {
		return logic.Field{}, false
	}
	if field, isFixed := fixedFields[parsed.Root]; isFixed {
		return field, len(parsed.Keys) == 0
	}
	normal, err := cond.Defined(path).Normalize()
	isAttribute := parsed.Root == attrpath.SubjectAttrs || parsed.Root == attrpath.ResourceAttrs || parsed.Root == attrpath.Env
	return logic.Field{Path: normal.Field, Kind: logic.Attribute}, err == nil && isAttribute
}

// find returns the field that the matcher means by a name, and notes the use.
func (f *fields) find(name string) (logic.Field, error) {
	keys := strings.Split(name, ".")
	first, isObject := keys[0], len(keys) > 1
	if !slices.Contains(f.defined, first) {
		return logic.Field{}, fmt.Errorf("the model does not define r.%s%s", first, suggest.Hint(first, f.defined))
	}
	if slices.Contains(keys, "") {
		return logic.Field{}, errors.New("a dot needs a key after it")
	}
	field, err := f.locate(keys)
	if err != nil {
		return logic.Field{}, err
	}
	if was, isRead := f.isObject[first]; isRead && was != isObject {
		return logic.Field{}, fmt.Errorf("r.%s is read both whole and by its attributes, and Casbin is given either a text or an object", first)
	}
	if other, isRead := f.readAs[field.Path]; isRead && other != name {
		return logic.Field{}, fmt.Errorf("r.%s and r.%s would both be %s; give one of them another place, as with --field %s=PATH", other, name, field.Path, name)
	}
	f.isObject[first] = isObject
	f.readAs[field.Path] = name
	if field.Kind == logic.Attribute {
		field.Depth = len(keys) - 1
	}
	return field, nil
}

func (f *fields) locate(keys []string) (logic.Field, error) {
	name := strings.Join(keys, ".")
	if field, ok := f.given[name]; ok {
		return field, nil
	}
	if len(keys) == 1 {
		field, ok := usualFields[strings.ToLower(name)]
		if !ok {
			return field, fmt.Errorf("cannot tell what r.%s is; add --field %[1]s=PATH, where PATH is %s", name, fieldChoices)
		}
		return field, nil
	}
	// Of an object that stands for the subject or the resource, the keys are attributes.
	owner, _ := f.locate(keys[:len(keys)-1])
	prefix := owner.Path
	if root, _, isPart := strings.Cut(owner.Path, "."); isPart && owner.Kind != logic.Attribute && len(keys) == 2 {
		prefix = root + ".attrs"
	}
	field, ok := fieldAt(prefix + "." + keys[len(keys)-1])
	if !ok {
		return field, fmt.Errorf("cannot tell what r.%s is; add --field %[1]s=PATH, where PATH is %s", name, fieldChoices)
	}
	return field, nil
}

// carriesRole reports whether some field is the name of a role.
func (f *fields) carriesRole() bool {
	return slices.Contains(slices.Collect(maps.Values(f.given)), logic.SubjectRole)
}
