package authz

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/roles"
	"github.com/usher-authz/usher/core/internal/suggest"
)

func (v *validator) checkRoles(at *place, defs []RoleDef) {
	if defs == nil {
		return
	}
	placeOf := func(def RoleDef) *place { return at.at(def.Name).in(def.Pos) }
	v.roles = make(map[string]int, len(defs))
	for i, def := range defs {
		v.checkRoleName(placeOf(def), def.Name)
		v.roles[def.Name] = i
	}
	for _, def := range defs {
		if len(def.Inherits) > 0 && !v.full() {
			v.checkNames(placeOf(def).at("inherits"), "role", def.Inherits, v.roleFault)
		}
	}
	offersBase := slices.ContainsFunc(defs, func(def RoleDef) bool { return def.Customizable })
	for _, def := range defs {
		if offersBase && roles.IsCustom(def.Name) {
			v.add(placeOf(def), "role %q: in a policy with a customizable role, names that start with %q are for tenants to define", def.Name, roles.CustomPrefix)
		}
	}

	err := roles.CheckInheritance(declaredRoles(defs))
	var cycle *roles.CycleError
	if errors.As(err, &cycle) {
		closing := defs[v.roles[cycle.Closing()]]
		v.add(placeOf(closing).at("inherits"), "%v", err)
	} else if err != nil {
		v.add(at, "%v", err)
	}
}

func (v *validator) checkRoleName(at *place, name string) {
	if _, seen := v.roles[name]; seen {
		v.add(at, "role %q is declared twice", name)
		return
	}
	isSound := v.checkName(at, "role", name)
	if isSound && strings.Contains(name, "*") {
		v.add(at, "%s", v.roleFault(name))
	}
}

// roleFault says why a rule or a role cannot name this role, or returns "".
func (v *validator) roleFault(name string) string {
	if strings.Contains(name, "*") {
		return fmt.Sprintf(`role %q: roles have no patterns; in a rule, "*" alone is any known role`, name)
	}
	if _, declared := v.roles[name]; v.roles != nil && !declared {
		return fmt.Sprintf("role %q is not defined%s", name, suggest.Hint(name, slices.Collect(maps.Keys(v.roles))))
	}
	return ""
}
