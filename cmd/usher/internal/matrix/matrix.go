// Package matrix lays out who may do what: roles across, actions down.
package matrix

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/core/authz"
)

// Matrix is the access of each of some subjects to each action. It can have
// millions of cells, so it works out a row only when that is read.
type Matrix struct {
	// Roles are the columns: each is all the roles of one subject.
	Roles [][]string

	candidates []candidate
	custom     map[string]*authz.CustomRole
	bases      []string
	// scopes are the policy's. If delegated is not nil, only those actions can be allowed.
	scopes    map[string][]string
	delegated []string
	legend    legend
}

// A candidate is an action on a type that may get a row.
type candidate struct {
	access.Bookmark
	sortKey string
}

// Row is an action on a resource type, with a verdict for each column.
type Row struct {
	Resource string           `json:"resource"`
	Action   string           `json:"action"`
	Cells    []access.Verdict `json:"cells"`
	// Scopes are those of the policy that cover the action. It is nil if the policy has none.
	Scopes []string `json:"scopes,omitzero"`
}

// Selection limits a matrix. A nil list selects everything.
type Selection struct {
	// Roles are names, or several joined by + for a subject who holds them all.
	Roles []string
	// Actions and Resources are names or patterns.
	Actions, Resources []string
	// Scopes are those of a delegation that each subject acts under.
	Scopes []string
	// Custom are one tenant's custom roles, which join the policy's roles.
	Custom []authz.CustomRole
}

// New returns the matrix of p. It is an error to select what p does not have.
func New(p *access.Policy, only Selection) (Matrix, error) {
	columns, err := columnsOf(p, only)
	if err != nil {
		return Matrix{}, err
	}
	m := Matrix{Roles: columns, custom: byName(only.Custom), bases: p.Bases(), scopes: p.Set.Scopes, legend: legendOf(p)}
	if m.delegated, err = actionsOf(p, only.Scopes); err != nil {
		return Matrix{}, err
	}
	split := access.Split{Actions: slices.Clone(m.delegated)}
	for _, custom := range only.Custom {
		split.Actions = append(split.Actions, custom.Actions...)
	}
	for _, actions := range m.scopes {
		split.Actions = append(split.Actions, actions...)
	}
	for cells := range split.Cells(p) {
		cell := cells[0]
		if selects(only.Actions, cell.Action) && selects(only.Resources, cell.Type) {
			m.candidates = append(m.candidates, candidate{cell.Bookmark(), wildcardLast(cell.Type.String())})
		}
	}
	slices.SortStableFunc(m.candidates, func(a, b candidate) int { return cmp.Compare(a.sortKey, b.sortKey) })
	if (only.Actions != nil || only.Resources != nil) && m.isEmpty() {
		return Matrix{}, fmt.Errorf("no action of the policy matches %q", slices.Concat(only.Actions, only.Resources))
	}
	return m, nil
}

// Rows yields the rows, by resource type and then by action. Names that rules reach
// only by patterns get a row unless nobody has access to them.
func (m Matrix) Rows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		for _, c := range m.candidates {
			cell := c.Cell()
			row := Row{Resource: cell.Type.String(), Action: cell.Action.String(), Cells: m.verdicts(cell), Scopes: m.scopesFor(cell.Action)}
			someAccess := slices.ContainsFunc(row.Cells, func(v access.Verdict) bool { return v.Access != access.Denied })
			spelledOut := len(cell.Rules) > 0 && !cell.Action.IsWildcard() && !cell.Type.Remainder
			if (someAccess || spelledOut || cell.Policy.HasTypes()) && !yield(row) {
				return
			}
		}
	}
}

func (m Matrix) isEmpty() bool {
	for range m.Rows() {
		return false
	}
	return true
}

// verdicts returns the verdict for each column.
func (m Matrix) verdicts(cell access.Cell) []access.Verdict {
	holders := access.HoldersOf(cell)
	byKind := map[string]access.Verdict{}
	verdicts := make([]access.Verdict, len(m.Roles))
	isOutOfScope := m.delegated != nil && !cell.Action.IsAmong(m.delegated)
	for i, roles := range m.Roles {
		if isOutOfScope {
			verdicts[i] = access.Verdict{Access: access.Denied}
			continue
		}
		readings := m.readingsOf(roles, cell)
		if readings != nil {
			verdicts[i] = cell.VerdictByName(readings...)
			continue
		}
		kind := holders.Kind(roles)
		verdict, known := byKind[kind]
		if !known {
			verdict = cell.VerdictByName(access.Held(access.Across, roles...))
			byKind[kind] = verdict
		}
		verdicts[i] = verdict
	}
	return verdicts
}

func (m Matrix) scopesFor(action access.Name) []string {
	if m.scopes == nil {
		return nil
	}
	covering := []string{}
	for name, actions := range m.scopes {
		if action.IsAmong(actions) {
			covering = append(covering, name)
		}
	}
	slices.Sort(covering)
	return covering
}

func wildcardLast(name string) string { return strings.ReplaceAll(name, "*", "\xff") }

// selects reports whether the row of n is asked for. A whole name finds its row
// even if only a pattern reaches it.
func selects(asked []string, n access.Name) bool {
	return asked == nil || slices.ContainsFunc(asked, func(name string) bool {
		if strings.Contains(name, "*") {
			return authz.Targets{Actions: []string{name}}.Covers(n.Text, "")
		}
		return n.StandsFor(name)
	})
}
