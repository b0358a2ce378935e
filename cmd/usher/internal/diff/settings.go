package diff

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
)

// Setting is a change to what lies outside the rules, in words.
type Setting struct {
	// Key is "parents", "scopes" or "customizable".
	Key  string `json:"key"`
	What string `json:"what"`
	// Effects says who gains and who loses, under the new rules.
	Effects []Effect `json:"effects"`
}

// Effect is what some subjects may gain, lose, or both. The rules' conditions still apply.
type Effect struct {
	Who     string   `json:"who"`
	Gains   bool     `json:"gains"`
	Loses   bool     `json:"loses"`
	Actions []string `json:"actions"`
}

// add enters an action that someone may gain or lose.
func (s *Setting) add(who string, gains bool, action string) {
	i := slices.IndexFunc(s.Effects, func(e Effect) bool { return e.Who == who && e.Gains == gains })
	if i < 0 {
		i = len(s.Effects)
		s.Effects = append(s.Effects, Effect{Who: who, Gains: gains, Loses: !gains})
	}
	actions := s.Effects[i].Actions
	if len(actions) == 0 || actions[len(actions)-1] != action {
		s.Effects[i].Actions = append(s.Effects[i].Actions, action) // cells come action by action
	}
}

// tidy sorts the effects by who, and joins a gain and a loss of the same actions.
func (s *Setting) tidy() {
	slices.SortStableFunc(s.Effects, func(a, b Effect) int { return cmp.Compare(a.Who, b.Who) })
	joined := []Effect{}
	for _, e := range s.Effects {
		last := len(joined) - 1
		if last >= 0 && joined[last].Who == e.Who && slices.Equal(joined[last].Actions, e.Actions) {
			joined[last].Gains, joined[last].Loses = true, true
		} else {
			joined = append(joined, e)
		}
	}
	s.Effects = joined
}

func newSetting(key, format string, args ...any) Setting {
	return Setting{Key: key, What: fmt.Sprintf(format, args...), Effects: []Effect{}}
}

func compareSettings(before, after *access.Policy) []Setting {
	return slices.Concat(compareParents(before, after), compareScopes(before, after), compareBases(before, after))
}

// keysOf returns the sorted keys that either map has.
func keysOf[V any](a, b map[string]V) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}

// compareScopes reports the scopes that cover other actions than they did, among those
// that the new policy may allow.
func compareScopes(before, after *access.Policy) []Setting {
	old, next := before.Set.Scopes, after.Set.Scopes
	var settings []Setting
	if (old == nil) != (next == nil) {
		settings = append(settings, scopesSection(next != nil))
	}
	for _, name := range keysOf(old, next) {
		was, is := before.ScopeActions(name), after.ScopeActions(name)
		if slices.Equal(was, is) {
			continue
		}
		var s Setting
		split := access.Split{Actions: slices.Concat(was, is)}
		for cells := range split.Cells(after) {
			action := cells[0].Action
			gains := action.IsAmong(is)
			if gains != action.IsAmong(was) && cells[0].MayAllow() {
				s.add("a delegation with "+name, gains, action.String())
			}
		}
		if s.Effects != nil {
			s.Key, s.What = "scopes", fmt.Sprintf("scope %s %s", name, scopeVerb(old[name], next[name], s.Effects))
			settings = append(settings, s)
		}
	}
	return settings
}

func scopesSection(isAdded bool) Setting {
	s := newSetting("scopes", "the scopes section is removed, so a scope is read as an action or a pattern")
	if isAdded {
		s.What = "a scopes section is added, so only its names count as scopes"
	}
	s.add("a delegation whose scopes are actions or patterns", !isAdded, "*")
	return s
}

func scopeVerb(was, is []string, effects []Effect) string {
	switch {
	case was == nil:
		return "is added"
	case is == nil:
		return "is removed"
	case len(effects) > 1:
		return "changes"
	case effects[0].Gains:
		return "widens"
	default:
		return "narrows"
	}
}

func compareBases(before, after *access.Policy) []Setting {
	old, next := before.Bases(), after.Bases()
	var settings []Setting
	for _, base := range next {
		if !slices.Contains(old, base) {
			settings = append(settings, baseSetting(after, base, true))
		}
	}
	for _, base := range old {
		if !slices.Contains(next, base) {
			settings = append(settings, baseSetting(before, base, false))
		}
	}
	// Once there is any base, such a role denies the request. Until then it is an ordinary one.
	if (old == nil) != (next == nil) {
		settings[0].add("a holder of a custom: role that has no definition", next == nil, "*")
	}
	return settings
}

// baseSetting takes the policy that offers the base.
func baseSetting(offering *access.Policy, base string, isOffered bool) Setting {
	s := newSetting("customizable", "%s is withdrawn as a base of custom roles", base)
	if isOffered {
		s.What = base + " is offered as a base of custom roles"
	}
	for _, action := range offering.Engine().OfferedActions()[base] {
		s.add("a custom role based on "+base, isOffered, action)
	}
	return s
}
