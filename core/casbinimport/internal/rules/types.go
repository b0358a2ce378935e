package rules

import (
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/logic"
	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
	"github.com/usher-authz/usher/core/cond"
)

// exactTypes keeps a name in a rule's resources from covering the names below it by dots,
// which in Casbin it does not. One deny rule does that for most names, and spares the
// other rules a condition. It may deny only what no rule allows.
type exactTypes struct {
	// open holds the starts of the types that patterns allow. With "", any may be allowed.
	open map[string]bool
	// above holds the part before the first dot of each name, and start, that is allowed.
	above   map[string]bool
	guarded map[string]bool
}

func newExactTypes(drafts []draft, allowsByDefault bool) *exactTypes {
	e := &exactTypes{open: map[string]bool{"": allowsByDefault}, above: map[string]bool{}, guarded: map[string]bool{}}
	for _, d := range drafts {
		switch at := d.on(logic.ResourceType); {
		case d.effect != authz.EffectAllow:
		case at < 0:
			e.open[""] = true
		default:
			e.noteAllowed(d.parts[at].Set)
		}
	}
	return e
}

func (e *exactTypes) noteAllowed(set textset.Set) {
	for _, item := range set {
		if top, _, hasDot := strings.Cut(item.Start, "."); hasDot {
			e.above[top] = true
		} else if item.Kind != textset.Equal {
			e.open[item.Start] = true
		}
	}
}

func (e *exactTypes) canGuard(name string) bool {
	for length := range len(name) + 1 {
		if e.open[name[:length]] {
			return false
		}
	}
	return !hasDot(name) && !e.above[name]
}

func hasDot(name string) bool { return strings.Contains(name, ".") }

var isDotted = cond.Matches(logic.ResourceType.Path, "[.]")

// list returns a rule's resources for some plain names, and the condition, if one is
// needed, that keeps the rule to just those.
func (e *exactTypes) list(part *logic.Formula) ([]string, cond.Cond) {
	// A longer list is not written twice.
	const few = 8
	switch names := part.Set.Texts(); {
	case !slices.ContainsFunc(names, func(name string) bool { return !e.canGuard(name) }):
		for _, name := range names {
			e.guarded[name] = true
		}
		return names, cond.Cond{}
	case len(names) > 1 && !slices.ContainsFunc(names, hasDot):
		return names, cond.Not(isDotted)
	case len(names) <= few:
		return names, condition(part)
	default:
		return nil, condition(part)
	}
}

// guard returns the policy with the deny rule, or none.
func (e *exactTypes) guard() []authz.Policy {
	if len(e.guarded) == 0 {
		return nil
	}
	return []authz.Policy{{
		ID:          "exact-resource-names",
		Description: "In Usher a resource also covers the names below it by dots. The source had no such hierarchy. Delete this policy to use it.",
		Rules: []authz.Rule{{
			ID: "nothing-below", Effect: authz.EffectDeny, Actions: []string{"*"},
			Resources: slices.Sorted(maps.Keys(e.guarded)), Condition: isDotted,
		}},
	}}
}
