// Package parents says how a resource is tied to the resources that it lies in.
// Roles on resources and delegations both follow these ties.
package parents

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/index"
	"github.com/usher-authz/usher/core/internal/value"
)

// Link says where a request's resource holds the id of a resource of some type: its
// own id, or that of one which it lies in.
type Link struct {
	Type string
	Path *condition.Operand
}

var ownID = condition.Operand{Root: attrpath.ResourceID, Path: "resource.id"}

// Own returns the link from a resource to itself.
func Own(resourceType string) Link { return Link{Type: resourceType, Path: &ownID} }

// LeadsTo returns the condition that the link has one of the ids, of which there is
// at least one.
func (l Link) LeadsTo(ids []string) cond.Cond {
	list := make([]any, len(ids))
	for i, id := range ids {
		list[i] = cond.ID(id)
	}
	return cond.In(l.Path.Path, list)
}

// Failure is [Link.Fault] as the error of a rule that wants a role on such a resource.
func (l Link) Failure(kind value.Kind) error {
	var cause error
	switch kind {
	case value.Missing:
		cause = condition.ErrMissingKey
	case value.NotLoaded:
		cause = condition.ErrNotLoaded
	default:
		cause = condition.ErrIncomparable
	}
	return fmt.Errorf("%w: a role is held on a %s, and %s", cause, l.Type, l.Fault(kind))
}

// Fault says why the link cannot be followed, where its path holds a value of this kind.
func (l Link) Fault(kind value.Kind) string {
	switch kind {
	case value.Missing:
		return l.Path.Path + " is missing; supply it, as null if there is none"
	case value.NotLoaded:
		return l.Path.Path + " cannot be read; give the resource Attrs or the route a loader, or preload the association"
	case value.List:
		return l.Path.Path + " is a list that holds something other than ids"
	case value.KeyOnList, value.Unreadable:
		return l.Path.Path + " cannot be read"
	default:
		return l.Path.Path + " is " + kind.String() + ", which is not an id"
	}
}

// PathOf returns the path of the attribute that a policy names for a parent.
func PathOf(attribute string) (*condition.Operand, error) {
	if strings.HasPrefix(attribute, "resource.") {
		return nil, errors.New(`name the attribute without "resource." before it`)
	}
	keys, err := attrpath.Split(attribute)
	if err != nil {
		return nil, err
	}
	path, err := attrpath.Parse(attrpath.Join(append([]string{"resource"}, keys...)))
	if err != nil {
		return nil, err
	}
	if path.Root == attrpath.ResourceType {
		return nil, errors.New(`a resource's type is not an id; for an attribute of that name, write attrs.type`)
	}
	return &condition.Operand{Root: path.Root, Keys: value.Keys(path.Keys), Path: path.String()}, nil
}

// Table holds the links of each type. The zero Table has none.
type Table struct{ byType index.Table[[]Link] }

// NewTable takes, for each type, the attribute that names each of its parents.
func NewTable(declared map[string]map[string]string) (Table, error) {
	var t Table
	for child, attributes := range declared {
		var links []Link
		for _, parent := range slices.Sorted(maps.Keys(attributes)) {
			path, err := PathOf(attributes[parent])
			if err != nil {
				return Table{}, err
			}
			links = append(links, Link{Type: parent, Path: path})
		}
		*t.byType.Add(child) = links
	}
	t.byType.Spread()
	return t, nil
}

// Of returns the links from a type to its parents. Do not change them.
func (t *Table) Of(resourceType string) []Link {
	for name := resourceType; name != ""; name = above(name) {
		if links := t.byType.Get(name); links != nil {
			return *links
		}
	}
	return nil
}

// EntryFor returns the type whose entry in declared holds for resourceType: itself, or
// the nearest above it by dots. It returns "" if there is none.
func EntryFor(declared map[string]map[string]string, resourceType string) string {
	for name := resourceType; name != ""; name = above(name) {
		if _, ok := declared[name]; ok {
			return name
		}
	}
	return ""
}

// above returns "issue" for "issue.file", and "" for "issue".
func above(resourceType string) string {
	lastDot := strings.LastIndexByte(resourceType, '.')
	return resourceType[:max(lastDot, 0)]
}
