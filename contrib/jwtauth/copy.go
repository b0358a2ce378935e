package jwtauth

import (
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

// copySubject copies all that can be changed in a subject that [Claims.subject] made.
func copySubject(subject authz.Subject) authz.Subject {
	subject.Roles = slices.Clone(subject.Roles)
	subject.Attrs = copyValue(subject.Attrs)
	if subject.ResourceRoles != nil {
		// The index is immutable, and is shared. But the struct around it can be assigned to.
		roles := *subject.ResourceRoles
		subject.ResourceRoles = &roles
	}
	if subject.Delegation != nil {
		delegation := *subject.Delegation
		delegation.Scopes = slices.Clone(delegation.Scopes)
		subject.Delegation = &delegation
	}
	return subject
}

// copyValue copies a claim's value, split or not, at every depth.
func copyValue(value any) any {
	switch original := value.(type) {
	case map[string]any:
		return copyObject(original)
	case []any:
		items := make([]any, len(original))
		for i, item := range original {
			items[i] = copyValue(item)
		}
		return items
	case []string:
		return slices.Clone(original)
	default:
		return value
	}
}

func copyObject(original map[string]any) map[string]any {
	object := make(map[string]any, len(original))
	for name, value := range original {
		object[name] = copyValue(value)
	}
	return object
}
