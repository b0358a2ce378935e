package matrix

import (
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/core/authz"
)

// columnsOf returns the roles of each column.
func columnsOf(p *access.Policy, only Selection) (columns [][]string, err error) {
	known := p.Roles()
	for _, custom := range only.Custom {
		if !slices.Contains(known, custom.Name) {
			known = append(known, custom.Name)
		}
	}
	if only.Roles == nil {
		for _, role := range known {
			columns = append(columns, []string{role})
		}
		return append(columns, []string{}), nil
	}
	for _, text := range only.Roles {
		roles := []string{text}
		if !slices.Contains(known, text) {
			roles = strings.Split(text, "+")
		}
		for _, role := range roles {
			switch {
			case slices.Contains(known, role):
			case access.IsCustom(role):
				return nil, fmt.Errorf("the custom role %q is not defined; it comes from --data and --tenant", role)
			default:
				return nil, fmt.Errorf("the policy has no role %q; it has %q", role, known)
			}
		}
		columns = append(columns, roles)
	}
	return columns, nil
}

// readingsOf returns a holder of the roles under both readings of custom roles, or nil if
// none of them is one.
func (m Matrix) readingsOf(roles []string, cell access.Cell) [][]access.Holding {
	if !slices.ContainsFunc(roles, func(role string) bool { return m.custom[role] != nil }) {
		return nil
	}
	var asListed, asBase []access.Holding
	for _, role := range roles {
		custom := m.custom[role]
		if custom == nil {
			asListed = append(asListed, access.Holding{Role: role, Way: access.Across})
			asBase = append(asBase, access.Holding{Role: role, Way: access.Across})
			continue
		}
		asListed = append(asListed, access.Holding{Role: role, Way: access.ByName})
		if slices.Contains(m.bases, custom.Base) && cell.Action.IsAmong(custom.Actions) {
			asListed = append(asListed, access.Holding{Role: custom.Base, Way: access.Here})
		}
		asBase = append(asBase, access.Holding{Role: custom.Base, Way: access.Across})
	}
	return [][]access.Holding{asListed, asBase}
}

// actionsOf returns the actions and patterns that the scopes cover.
func actionsOf(p *access.Policy, scopes []string) ([]string, error) {
	var actions []string
	for _, name := range scopes {
		covered := p.ScopeActions(name)
		switch {
		case covered != nil:
			actions = append(actions, covered...)
		case p.Set.Scopes != nil:
			return nil, fmt.Errorf("the policy has no scope %q; it has %q", name, sortedKeys(p.Set.Scopes))
		default:
			return nil, fmt.Errorf("the policy has no scopes section, so scope %q must be an action or a pattern", name)
		}
	}
	return actions, nil
}

func byName(roles []authz.CustomRole) map[string]*authz.CustomRole {
	defined := map[string]*authz.CustomRole{}
	for i := range roles {
		defined[roles[i].Name] = &roles[i]
	}
	return defined
}
