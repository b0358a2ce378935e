package authz

import (
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/internal/ident"
)

func (v *validator) checkDelegationScopes(at *place, scopes map[string][]string) {
	for _, name := range slices.Sorted(maps.Keys(scopes)) {
		at := at.at(name)
		isSound := v.checkName(at, "scope", name)
		if isSound && !ident.IsScope(name) {
			v.add(at, `scope %q cannot be sent in a token: use printable ASCII, with no space, " or \`, name)
		}
		if scopes[name] == nil {
			v.add(at, `scope %q needs actions; "*" stands for all of them`, name)
		}
		before := len(v.list)
		v.checkNames(at, "action", scopes[name], patternFault)
		if v.schema != nil && len(v.list) == before {
			for i, action := range scopes[name] {
				v.schema.checkAction(at.item(i), action)
			}
		}
	}
}
