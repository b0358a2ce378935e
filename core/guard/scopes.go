package guard

import (
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/ident"
)

// A client is told which scopes it lacks, and that must say nothing about a resource. So
// a lack of scope is always found before anything is loaded: by the early refusal, after
// which only the actions that are in scope are decided.

// hasLimitedScopes reports whether the subject's delegation, if it has one, limits its actions.
func (p *Pass) hasLimitedScopes() bool {
	delegation := p.request.Subject.Delegation
	return delegation != nil && !delegation.AnyScope
}

// couldAllowInAnyScope is couldAllow for a subject that had every scope.
func (p *Pass) couldAllowInAnyScope(action string) bool {
	request := p.earlyRequest(action)
	if p.hasLimitedScopes() {
		widened := *request.Subject.Delegation
		widened.Scopes = nil
		widened.AnyScope = true
		request.Subject.Delegation = &widened
	}
	return p.engine.CouldAllow(p.callbackContext(), request)
}

// actionsInScope returns those of actions that are worth deciding once the early refusal has passed.
func (p *Pass) actionsInScope(actions []string) []string {
	if len(actions) == 1 || p.gate.needsAll || !p.hasLimitedScopes() {
		return actions
	}
	return slices.DeleteFunc(slices.Clone(actions), func(action string) bool { return !p.couldAllow(action) })
}

// lacksOnlyScope reports whether nothing else is known to be in the way of a denied request.
func (p *Pass) lacksOnlyScope() bool {
	if p.gate.loadsID && !p.loaderStarted && p.hasLimitedScopes() {
		// The decision went by an id that must not count.
		return p.couldAllowInAnyScope(p.request.Action)
	}
	return p.decision.Cause() == authz.CauseDelegationScope
}

// scopesThatWouldDo returns the scopes to ask for after a denial, or nil if none would help.
func (p *Pass) scopesThatWouldDo() []string {
	if !p.lacksOnlyScope() || p.knownActions().err != nil {
		return nil
	}
	needed := []string{p.request.Action}
	if p.gate.needsAll {
		needed = p.gate.actions
	}
	var scopes []string
	for _, action := range needed {
		covering := slices.DeleteFunc(p.engine.ScopesFor(action), func(scope string) bool { return !ident.IsScope(scope) })
		if len(covering) == 0 {
			return nil
		}
		scopes = append(scopes, covering...)
	}
	slices.Sort(scopes)
	return slices.Compact(scopes)
}
