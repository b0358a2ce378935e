package lint

import (
	"maps"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/usher-authz/usher/core/authz"
)

// An item is what a finding is about: a rule with its policy, a policy, a role, an
// entry or, if all are zero, the whole set.
type item struct {
	rule   *authz.Rule
	policy *authz.Policy
	role   *authz.RoleDef
	entry  entry
}

// An entry is a name under one of the keys below. With no name it is the key itself.
type entry struct{ key, name string }

const (
	conditionsKey = "conditions"
	parentsKey    = "parents"
	scopesKey     = "scopes"
)

// items returns all that findings can be about, wider ones first.
func (l *linter) items() []item {
	items := []item{{}}
	for i := range l.Set.Policies {
		items = append(items, item{policy: &l.Set.Policies[i]})
	}
	for _, e := range l.entries {
		items = append(items, item{entry: e})
	}
	for i := range l.Set.Roles {
		items = append(items, item{role: &l.Set.Roles[i]})
	}
	for policy, rule := range l.Set.Rules() {
		items = append(items, item{rule: rule, policy: policy})
	}
	return items
}

func (l *linter) position(of item) authz.Position {
	switch {
	case of.rule != nil:
		return of.rule.Pos
	case of.policy != nil:
		return of.policy.Pos
	case of.role != nil:
		return of.role.Pos
	}
	// A type that parents leaves out altogether is reported at the key.
	for _, e := range []entry{of.entry, {key: of.entry.key}} {
		if pos, isKnown := l.entryPositions[e]; isKnown {
			return pos
		}
	}
	return l.Set.Pos
}

// findEntries looks the entries up in the sources, since a policy set keeps no position
// for parents and scopes.
func (l *linter) findEntries() {
	l.entryPositions = map[entry]authz.Position{}
	if len(l.Set.Parents)+len(l.Set.Scopes)+len(l.Written.Conditions) == 0 {
		return
	}
	for _, def := range l.Written.Conditions {
		l.entryPositions[entry{conditionsKey, def.Name}] = def.Pos
	}
	for _, file := range slices.Sorted(maps.Keys(l.Sources)) {
		var document yaml.Node
		if yaml.Unmarshal([]byte(l.Sources[file]), &document) != nil || len(document.Content) == 0 {
			continue // it is in another format; at worst a finding has the position of the set
		}
		add := func(e entry, at *yaml.Node) {
			l.entries = append(l.entries, e)
			l.entryPositions[e] = authz.Position{File: file, Line: at.Line, Column: at.Column}
		}
		for _, section := range pairsOf(document.Content[0]) {
			key := section[0].Value
			if key != conditionsKey && key != parentsKey && key != scopesKey {
				continue
			}
			add(entry{key: key}, section[0])
			for _, pair := range pairsOf(section[1]) {
				add(entry{key, pair[0].Value}, pair[0])
			}
		}
	}
}

// pairsOf returns each key of a mapping with its value.
func pairsOf(node *yaml.Node) [][]*yaml.Node {
	if node.Kind != yaml.MappingNode {
		return nil
	}
	return slices.Collect(slices.Chunk(node.Content, 2))
}
