package access

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
)

// NearestType returns the one of the sorted types that is name, or lies nearest above it
// by dots, as issue does above issue.file. It returns "" if there is none.
func NearestType(types []string, name string) string {
	for name != "" {
		if _, found := slices.BinarySearch(types, name); found {
			return name
		}
		name = TypeAbove(name)
	}
	return ""
}

// TypeAbove returns "issue" for "issue.file", and "" for "issue".
func TypeAbove(name string) string { return name[:max(strings.LastIndexByte(name, '.'), 0)] }

// ParentPath returns the path that a condition would read for an attribute in the
// parents of a valid set, in its normal form.
func ParentPath(attribute string) string {
	keys, _ := cond.SplitPath(attribute)
	normal, _ := cond.Cond{Op: cond.OpExists, Field: cond.JoinPath(slices.Insert(keys, 0, "resource")...)}.Normalize()
	return normal.Field
}
