package authz

import (
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/internal/parents"
	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// maxParents bounds the ids that one check reads from a resource.
const maxParents = 32

func (v *validator) checkParents(at *place, declared map[string]map[string]string) {
	for _, child := range slices.Sorted(maps.Keys(declared)) {
		at := at.at(child)
		users := v.schema.typesUsing(declared, child)
		isSound := v.checkTypeName(at, child)
		if isSound && users == nil {
			v.schema.checkHasType(at, child)
		}
		if len(declared[child]) > maxParents {
			v.add(at, "%s has %d parents, and the limit is %d", child, len(declared[child]), maxParents)
		}
		for _, parent := range slices.Sorted(maps.Keys(declared[child])) {
			v.checkParent(at.at(parent), parent, declared[child][parent], users)
		}
	}
}

// checkParent takes the types of the schema that must have the attribute.
func (v *validator) checkParent(at *place, parent, attribute string, users []string) {
	if v.checkTypeName(at, parent) {
		v.schema.checkHasType(at, parent)
	}
	if !v.checkName(at, "attribute", attribute) {
		return
	}
	path, err := parents.PathOf(attribute)
	if err != nil {
		v.add(at, "attribute %q: %v", attribute, err)
		return
	}
	test := parents.Link{Type: parent, Path: path}.LeadsTo([]string{"1"})
	for _, name := range users {
		scope := v.schema.scope
		scope.Resource = v.schema.attrs[name]
		for _, fault := range scope.Check(test) {
			v.add(at, "%s cannot name its %s: %s", name, parent, fault)
		}
	}
}

func (v *validator) checkTypeName(at *place, name string) (isSound bool) {
	if !v.checkName(at, "resource type", name) {
		return false
	}
	if pattern.HasWildcard(name) {
		v.add(at, "resource type %q: parents takes whole names, not patterns", name)
		return false
	}
	return true
}

// typesUsing returns the schema's types for which an entry of parents holds. c may be nil.
func (c *schemaCheck) typesUsing(declared map[string]map[string]string, entry string) []string {
	if c == nil {
		return nil
	}
	var users []string
	for _, name := range matching(c.types, entry, pattern.AnyResource) {
		if parents.EntryFor(declared, name) == entry {
			users = append(users, name)
		}
	}
	return users
}

// checkHasType reports a type that a schema with types lacks. c may be nil.
func (c *schemaCheck) checkHasType(at *place, name string) {
	if c == nil || c.schema.Resources == nil {
		return
	}
	if _, isDeclared := c.schema.Resources[name]; !isDeclared {
		c.add(at, "resource type %q is not in the schema%s", name, suggest.Hint(name, c.types))
	}
}
