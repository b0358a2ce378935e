package logic

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
)

// RolesPath is the path of the subject's resolved roles.
const RolesPath = "subject.roles"

// ActorPath is the path of whoever acts for the subject.
const ActorPath = "subject.actor"

// Paths returns the paths that a comparison reads, and nothing for a call.
func Paths(leaf cond.Cond) []string {
	if ref, ok := leaf.Value.(cond.Ref); ok {
		return []string{leaf.Field, string(ref)}
	}
	if leaf.Field == "" {
		return nil
	}
	return []string{leaf.Field}
}

// Reads reports whether the comparison reads path, or something below it.
func Reads(leaf cond.Cond, path string) bool {
	ref, _ := leaf.Value.(cond.Ref)
	return isUnder(leaf.Field, path) || isUnder(string(ref), path)
}

func isUnder(path, parent string) bool {
	rest, ok := strings.CutPrefix(path, parent)
	return ok && (rest == "" || rest[0] == '.' || rest[0] == '[')
}

// Names returns the strings that the comparison tests path for, by equality or
// by membership.
func Names(leaf cond.Cond, path string) (names []string) {
	if leaf.Field != path {
		return nil
	}
	op := Positive(leaf).Op
	byName := families[op] == equality || (families[op] == sets && op == cond.OpSupersetOf)
	if !byName {
		return nil
	}
	for _, literal := range elements(leaf.Value) {
		if name, ok := literal.(string); ok {
			names = append(names, name)
		}
	}
	return names
}

// AsksForRoles reports whether the comparison does no more than ask whether the
// subject holds the roles that [Names] gives.
func AsksForRoles(leaf cond.Cond) bool {
	names := Names(leaf, RolesPath)
	if len(names) == 0 || len(names) != len(elements(leaf.Value)) {
		return false
	}
	_, isList := leaf.Value.([]any)
	asking := []cond.Op{cond.OpContains}
	if isList {
		asking = append(asking, cond.OpIn, cond.OpSupersetOf)
	}
	return slices.Contains(asking, Positive(leaf).Op)
}

func elements(literal any) []any {
	if list, ok := literal.([]any); ok {
		return list
	}
	return []any{literal}
}
