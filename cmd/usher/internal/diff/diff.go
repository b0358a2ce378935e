// Package diff works out who gains and who loses access between two policies.
//
// It may report a change that no real request shows, such as when a Go condition
// replaces another. It reports no change only when it has proved that there is none.
package diff

import (
	"reflect"
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/core/authz"
)

// Report is what differs between two policies.
type Report struct {
	Changes []Change `json:"changes"`
	// Settings are the changes to parents, scopes and the bases of custom roles.
	Settings []Setting `json:"settings,omitempty"`
	// Gaps are the places where there may be changes besides those listed.
	Gaps []Gap `json:"gaps"`
}

// Same reports whether the policies are known to give the same access.
func (r Report) Same() bool { return len(r.Changes)+len(r.Settings)+len(r.Gaps) == 0 }

// Scope is an action on a resource type.
type Scope struct {
	Action   string `json:"action"`
	Resource string `json:"resource"`
}

// Gap is a scope that could not be analysed in full.
type Gap struct {
	Scope
	Why string `json:"why"`
}

// Change is a change of access that is the same for some subjects.
type Change struct {
	Scope
	// Everyone says that roles make no difference.
	Everyone bool `json:"everyone"`
	// Roles lists the subjects, each by all the roles that it is assigned.
	Roles [][]string `json:"roles"`
	// OtherWays lists the subjects who hold some role other than across the tenant, if
	// that changes their access in a way that Roles does not show.
	OtherWays [][]access.Holding `json:"otherWays,omitempty"`
	Outcome
}

// Outcome is how access changes. A new condition can both gain and lose.
type Outcome struct {
	Gains  bool           `json:"gains"`
	Loses  bool           `json:"loses"`
	Before access.Verdict `json:"before"`
	After  access.Verdict `json:"after"`
	// Fields is set if the fields may differ where the action stays allowed.
	Fields *FieldChange `json:"fields,omitempty"`
}

// Compare returns what changes from before to after. It takes the change in two steps.
// First the rules change, for subjects with any roles held in any [access.Way]. Then the
// settings do, which say in what way a role is held and what a delegation covers.
func Compare(before, after *access.Policy) Report {
	report := Report{Changes: []Change{}, Settings: compareSettings(before, after), Gaps: []Gap{}}
	roles := slices.Compact(slices.Sorted(slices.Values(slices.Concat(before.Roles(), after.Roles()))))
	sameBasis := before.SameRoles(after) && before.Set.Default == after.Set.Default && before.Set.Combine == after.Set.Combine
	for cells := range access.Cells(before, after) {
		old, next := cells[0], cells[1]
		if sameBasis && old.Undeclared == next.Undeclared && sameRules(old.Rules, next.Rules) {
			continue
		}
		scope := Scope{old.Action.String(), old.Type.String()}
		changes, gaps := compareCells(old, next, roles)
		for _, change := range changes {
			change.Scope = scope
			report.Changes = append(report.Changes, change)
		}
		for _, why := range gaps {
			report.Gaps = append(report.Gaps, Gap{scope, why})
		}
	}
	return report
}

// sameRules compares all of a rule but its position, since a custom algorithm may
// read any of it, and how the rules are grouped in policies.
func sameRules(a, b []access.Rule) bool {
	bare := func(rules []access.Rule, i int) (rule authz.Rule, settings authz.Policy, first bool) {
		rule, p := *rules[i].Rule, rules[i].Policy
		rule.Pos = authz.Position{}
		// Only labels are taken away, so that a setting which is added later is compared.
		settings = *p
		settings.ID, settings.Name, settings.Description, settings.Version = "", "", "", ""
		settings.Rules, settings.Pos = nil, authz.Position{}
		return rule, settings, i == 0 || p != rules[i-1].Policy
	}
	for i := range min(len(a), len(b)) {
		ruleA, policyA, firstA := bare(a, i)
		ruleB, policyB, firstB := bare(b, i)
		if firstA != firstB || !reflect.DeepEqual(ruleA, ruleB) || !reflect.DeepEqual(policyA, policyB) {
			return false
		}
	}
	return len(a) == len(b)
}
