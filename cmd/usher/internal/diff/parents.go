package diff

import (
	"maps"
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
)

// A link says that a type lies in another, by one attribute before and another after.
// An empty attribute says that it does not.
type link struct{ child, parent, was, is string }

// compareParents reports each link that is added, removed or pointed elsewhere.
func compareParents(before, after *access.Policy) []Setting {
	children := keysOf(before.Set.Parents, after.Set.Parents)
	var links []link
	var settings []Setting
	for _, child := range children {
		// A type with no entry has that of the type above it, so the engine is asked.
		old, next := before.Engine().Parents(child), after.Engine().Parents(child)
		for _, parent := range keysOf(old, next) {
			l := link{child, parent, old[parent], next[parent]}
			if l.differs() {
				links = append(links, l)
				settings = append(settings, l.setting())
			}
		}
	}
	if links == nil {
		return nil
	}

	for cells := range (access.Split{Types: children}).Cells(after) {
		cell := cells[0]
		child := access.NearestType(children, cell.Type.Text)
		if !slices.ContainsFunc(links, func(l link) bool { return l.child == child }) || !cell.MayAllow() {
			continue
		}
		sways := swaysIn(cell)
		for i, l := range links {
			if l.child == child {
				l.addEffects(&settings[i], cell.Action.String(), sways)
			}
		}
	}
	for i := range settings {
		settings[i].tidy()
	}
	return settings
}

// differs looks past how a path is spelled.
func (l link) differs() bool {
	if l.was == "" || l.is == "" {
		return true
	}
	return access.ParentPath(l.was) != access.ParentPath(l.is)
}

func (l link) setting() Setting {
	switch {
	case l.was == "":
		return newSetting("parents", "%s gets the parent %s, by %s", l.child, l.parent, l.is)
	case l.is == "":
		return newSetting("parents", "%s loses the parent %s", l.child, l.parent)
	default:
		return newSetting("parents", "%s names its parent %s by %s instead of %s", l.child, l.parent, l.is, l.was)
	}
}

// addEffects enters who gains or loses the action by the link.
func (l link) addEffects(s *Setting, action string, sways map[string]sway) {
	// add takes what someone gets when the link leads to a resource of theirs.
	add := func(who string, gains bool) {
		if l.is != "" {
			s.add(who, gains, action)
		}
		if l.was != "" {
			s.add(who, !gains, action)
		}
	}
	add("a delegation limited to one "+l.parent, true)
	for _, role := range slices.Sorted(maps.Keys(sways)) {
		if sways[role].gives {
			add(role+" on one "+l.parent, true)
		}
		if sways[role].takes {
			add(role+" on one "+l.parent, false)
		}
	}
}

// A sway is what it can do to some subject that a role on a resource counts, or is in doubt.
type sway struct{ gives, takes bool }

// swaysIn returns the sway of each role in the cell. Where that is not known, it is both.
func swaysIn(cell access.Cell) map[string]sway {
	p, m := cell.Policy, access.Model(cell)
	decision, err := cell.Decision()
	isKnown := err == nil && cell.CustomAlgorithm() == ""

	sways, byKind := map[string]sway{}, map[string]sway{}
	holders := access.HoldersOf(cell)
	others := access.AnyRoles(m, access.AllWays...)
	without := p.Subject(m, others)
	for _, role := range p.Roles() {
		kind := holders.Kind([]string{role})
		found, isFound := byKind[kind]
		switch {
		case !isKnown:
			found = sway{gives: true, takes: true}
		case !isFound:
			for _, way := range []access.Way{access.Here, access.InDoubt} {
				with := p.Subject(m, others.And(access.Holding{Role: role, Way: way}))
				found.gives = found.gives || m.Possible(with.Beyond(without, decision))
				found.takes = found.takes || m.Possible(without.Beyond(with, decision))
			}
			byKind[kind] = found
		}
		sways[role] = found
	}
	return sways
}
