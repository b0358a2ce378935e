package guard

import (
	"fmt"

	"github.com/usher-authz/usher/core/authz"
)

// knownActions is what one version of the policy knows of a gate's actions. An action
// that it does not know is taken for a typo, and grants nothing even where the default
// is to allow.
type knownActions struct {
	// generation names the policy. A pointer would let an idle route keep an old one in memory.
	generation uint64
	// toCheck are the actions to ask the engine about: those that it knows or, if err is
	// set, those that it does not, so that the refusal names one of them.
	toCheck []string
	// err is set if the unknown actions leave no way to pass the gate.
	err error
	// links are those of the policy's parents that the gate may follow, by the type that has them.
	links map[string][]link
}

// knownActions returns what p's version of the policy knows of the actions to ask about.
func (p *Pass) knownActions() *knownActions {
	if p.gate.byPath {
		return p.knownMethod()
	}
	return p.gate.actionsKnownTo(p.engine)
}

// actionsKnownTo returns what snapshot knows of g's actions. It is worked out once for
// each version of the policy.
func (g *Gate) actionsKnownTo(snapshot *authz.Engine) *knownActions {
	known := g.known.Load()
	if known == nil || known.generation != snapshot.Generation() {
		known = g.lookUpActions(snapshot)
		known.links = g.lookUpLinks(snapshot)
		g.known.Store(known)
	}
	return known
}

func (g *Gate) lookUpActions(snapshot *authz.Engine) *knownActions {
	var known, unknown []string
	var firstErr error
	for _, action := range g.actions {
		err := snapshot.Knows(action, g.resourceType)
		if err == nil {
			known = append(known, action)
			continue
		}
		unknown = append(unknown, action)
		if firstErr == nil {
			// Only the text is kept, because the error itself would keep the policy in memory.
			firstErr = fmt.Errorf("%w: %w: %s", ErrForbidden, authz.ErrUnknownName, err.Error())
		}
	}
	if len(known) == 0 || (g.needsAll && len(unknown) > 0) {
		return &knownActions{generation: snapshot.Generation(), toCheck: unknown, err: firstErr}
	}
	return &knownActions{generation: snapshot.Generation(), toCheck: known}
}
