package lint

import (
	"fmt"
	"maps"
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
)

// checkScopes finds a scope, or an action or a pattern in one, that covers nothing that a
// rule allows.
func (l *linter) checkScopes() {
	var listed []string
	for _, actions := range l.Set.Scopes {
		listed = append(listed, actions...)
	}
	if listed == nil {
		return
	}
	idle := slices.Clone(listed)
	for cells := range (access.Split{Actions: listed}).Cells(l.Policy) {
		cell := cells[0]
		if cell.MayAllow() {
			idle = slices.DeleteFunc(idle, func(action string) bool { return cell.Action.IsAmong([]string{action}) })
		}
		if len(idle) == 0 {
			return
		}
	}
	for _, name := range slices.Sorted(maps.Keys(l.Set.Scopes)) {
		about, actions := item{entry: entry{scopesKey, name}}, l.Set.Scopes[name]
		unused := slices.DeleteFunc(slices.Clone(actions), func(action string) bool { return !slices.Contains(idle, action) })
		if len(unused) == len(actions) {
			l.report(UnusedScope, about, fmt.Sprintf("scope %q covers no action that a rule allows", name), "correct its actions, or remove it")
			continue
		}
		for _, action := range unused {
			l.report(UnusedScope, about, fmt.Sprintf("scope %q lists %q, which no rule allows", name, action), "correct that action, or take it out")
		}
	}
}

func readsActor(r access.Rule) bool { return logic.ReadsInside(r.Condition, logic.ActorPath) }

// checkActors finds the rules by which a request is allowed with an actor, and denied without.
func (l *linter) checkActors() {
	if !slices.ContainsFunc(l.Rules, readsActor) {
		return
	}
	isReported := map[*authz.Rule]bool{}
	for cells := range access.Cells(l.Policy) {
		cell := cells[0]
		suspects := slices.DeleteFunc(slices.Clone(cell.Rules), func(r access.Rule) bool { return isReported[r.Rule] || !readsActor(r) })
		if len(suspects) == 0 || cell.CustomAlgorithm() != "" {
			continue
		}
		if len(cell.Rules) > maxRivals {
			l.skip(fmt.Sprintf("what actors gain for %s on %s: there are more than %d rules", cell.Action, cell.Type, maxRivals))
			continue
		}
		decision, err := cell.Decision()
		if err != nil {
			continue // checkCells says so
		}
		m := access.Model(cell)
		actedFor := l.Subject(m, access.AnyRoles(m, access.AllWays...))
		inPerson := actedFor.InPerson()
		more := m.And(m.HasValue(logic.ActorPath, logic.Reading{}), actedFor.Beyond(inPerson, decision))
		for _, rule := range suspects {
			matches, matchedInPerson := actedFor.Matches(rule), inPerson.Matches(rule)
			helps := m.And(matches, matchedInPerson.Not())
			fix := "a delegation should only take rights away: allow it to the subject too, or silence this note"
			if rule.Effect == authz.EffectDeny {
				helps = m.And(matches.Not(), matchedInPerson)
				fix = "with no actor, subject.actor is missing: start the condition with subject.actor is defined, or silence this note"
			}
			if rule.Policy.Algorithm.Canonical() == authz.OnlyOneApplicable {
				helps = sat.True // there it helps to match, and also to leave another rule alone
			}
			if m.Possible(more, helps) {
				isReported[rule.Rule] = true
				l.reportRule(ActorGains, rule, fmt.Sprintf("lets an actor do more than its subject, as in %s on %s", cell.Action, cell.Type), fix)
			}
		}
	}
}
