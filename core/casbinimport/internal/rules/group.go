package rules

import (
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/logic"
	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
)

// draft is a rule in the making. It matches when all its parts hold.
type draft struct {
	effect authz.Effect
	parts  []*logic.Formula
	pos    authz.Position
}

// on returns the place of the part that gives the field a set, or -1.
func (d draft) on(field logic.Field) int {
	return slices.IndexFunc(d.parts, func(part *logic.Formula) bool { return part.IsIn() && part.Field == field })
}

// group makes few drafts of many clauses. If isOrdered, the first that matches decides.
func group(clauses []logic.Clause, isOrdered bool) []draft {
	var drafts []draft
	seen := map[string]bool{}
	for _, clause := range clauses {
		for _, way := range ways(clause.When) {
			key := string(clause.Effect) + way.Key
			if !seen[key] {
				seen[key] = true
				drafts = append(drafts, draft{effect: clause.Effect, parts: way.Members(logic.OpAll), pos: clause.Pos})
			}
		}
	}
	if !isOrdered {
		return merge(drafts)
	}
	var merged []draft
	for _, run := range runs(drafts) {
		merged = append(merged, merge(run)...)
	}
	return merged
}

// ways splits a formula at each "or" that is better said by two rules: one at the top, and
// one that has a role as a member, since the engine finds a rule by its roles.
func ways(f *logic.Formula) []*logic.Formula {
	isRole := func(member *logic.Formula) bool { return member.IsIn() && member.Field.IsRoles() }
	offersRole := func(part *logic.Formula) bool {
		const mostRules = 4
		return part.Op == logic.OpAny && len(part.Of) <= mostRules && slices.ContainsFunc(part.Of, isRole)
	}
	var all []*logic.Formula
	for _, way := range f.Members(logic.OpAny) {
		parts := way.Members(logic.OpAll)
		at := slices.IndexFunc(parts, offersRole)
		if at < 0 {
			all = append(all, way)
			continue
		}
		for _, choice := range parts[at].Of {
			chosen := slices.Clone(parts)
			chosen[at] = choice
			all = append(all, logic.All(chosen...).Members(logic.OpAny)...)
		}
	}
	return all
}

// runs splits ordered drafts into runs of one effect, within which order does not matter.
// A draft moves back past the last run if no request can match both it and that run.
func runs(drafts []draft) [][]draft {
	const longestToPass = 256 // keeps the time linear
	var all [][]draft
	for _, d := range drafts {
		last := len(all) - 1
		switch {
		case last >= 0 && all[last][0].effect == d.effect:
			all[last] = append(all[last], d)
		case last >= 1 && len(all[last]) <= longestToPass && !slices.ContainsFunc(all[last], d.mayOverlap):
			all[last-1] = append(all[last-1], d)
		default:
			all = append(all, []draft{d})
		}
	}
	return all
}

func (d draft) mayOverlap(other draft) bool {
	for _, a := range d.parts {
		for _, b := range other.parts {
			// A subject may have many roles, so different ones exclude nothing.
			isOneField := a.IsIn() && b.IsIn() && a.Field == b.Field && !a.Field.IsRoles()
			if isOneField && a.Set.Excludes(b.Set) {
				return false
			}
		}
	}
	return true
}

// merge joins drafts that differ in one field only, a field at a time. The resource type goes
// first, so that a role and an action are left with one rule, however many paths it lists.
func merge(drafts []draft) []draft {
	first := []logic.Field{logic.ResourceType}
	last := []logic.Field{logic.Action, logic.Tenant, logic.SubjectID, logic.SubjectRole, logic.HeldRoles}
	for _, d := range drafts {
		for _, part := range d.parts {
			if part.IsIn() && !slices.Contains(first, part.Field) && !slices.Contains(last, part.Field) {
				first = append(first, part.Field)
			}
		}
	}
	for _, field := range slices.Concat(first, last) {
		drafts = mergeOn(drafts, field)
	}
	return drafts
}

func mergeOn(drafts []draft, field logic.Field) []draft {
	var merged []draft
	places := map[string]int{}
	sets := map[int][]textset.Set{}
	for _, d := range drafts {
		at := d.on(field)
		if at < 0 {
			merged = append(merged, d)
			continue
		}
		key := d.keyWithout(at)
		place, isKnown := places[key]
		if !isKnown {
			place = len(merged)
			places[key] = place
			merged = append(merged, d)
		}
		sets[place] = append(sets[place], d.parts[at].Set)
	}
	for place, some := range sets {
		if len(some) > 1 {
			d := &merged[place]
			d.parts = slices.Clone(d.parts)
			d.parts[d.on(field)] = logic.In(field, textset.Union(some...))
		}
	}
	return merged
}

// keyWithout is the same for the drafts that may be joined on a part.
func (d draft) keyWithout(at int) string {
	label := string(d.effect)
	// The engine finds a rule by these lists, so their names are kept apart from patterns.
	part := d.parts[at]
	isListed := part.Field == logic.Action || part.Field == logic.Tenant || part.Field.IsRoles()
	if isListed && arePlainNames(part.Set) {
		label += " listed"
	}
	var keys []string
	for i, other := range d.parts {
		if i != at {
			keys = append(keys, other.Key)
		}
	}
	return logic.KeyOf(label, keys)
}
