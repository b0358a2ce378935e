package handout

import (
	"slices"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/operator"
	"github.com/usher-authz/usher/core/internal/roles"
)

// Holder is what someone holds in a place. The zero Holder holds nothing.
type Holder struct {
	Table *roles.Table
	// Roles are those that rules look at.
	Roles Names
	// What conditions read as subject.roles, subject.groups and subject.actor.
	RoleNames, Groups, Actor Names
}

// Names is a set that may differ from one request in the place to another.
type Names struct {
	// Always are in the set for every request, and Sometimes for some.
	Always, Sometimes []string
	// Any says that any other name may be in it too.
	Any bool
}

func (n Names) mayHave(name string) bool {
	return n.Any || slices.Contains(n.Always, name) || slices.Contains(n.Sometimes, name)
}

// alwaysHasAllOf reports whether n has each name that other may have. If among is not
// nil, only those names matter.
func (n Names) alwaysHasAllOf(other Names, among []string) bool {
	if among == nil {
		if other.Any {
			return false
		}
		among = slices.Concat(other.Always, other.Sometimes)
	}
	for _, name := range among {
		if other.mayHave(name) && !slices.Contains(n.Always, name) {
			return false
		}
	}
	return true
}

func (h *Holder) mustHave(wanted *roles.Wanted) bool {
	return wanted.IsEveryone() || h.givenBy(h.Roles.Always, wanted)
}

func (h *Holder) mayHave(wanted *roles.Wanted) bool {
	return h.Roles.Any || h.mustHave(wanted) || h.givenBy(h.Roles.Sometimes, wanted)
}

func (h *Holder) givenBy(names []string, wanted *roles.Wanted) bool {
	return slices.ContainsFunc(names, func(name string) bool { return h.Table.Gives(name, wanted) })
}

func (r *Rule) mayAllow() bool { return r.Allows || !r.IsOrdered }

func (r *Rule) mayDeny() bool { return !r.Allows || !r.IsOrdered }

func (r *Rule) mayApplyTo(h *Holder) bool { return h.mayHave(r.Roles) && h.mayHave(r.Targets) }

func (r *Rule) mustApplyTo(h *Holder) bool { return h.mustHave(r.Roles) && h.mustHave(r.Targets) }

// favours reports whether r is at least as good for a as it is for b, whatever further
// roles are added to both.
func (r *Rule) favours(a, b *Holder) bool {
	if r.mayAllow() && (!r.reachesAsOften(a, b) || !a.doesAsWell(b, r.When, true)) {
		return false
	}
	return !r.mayDeny() || (r.reachesAsOften(b, a) && a.doesAsWell(b, r.When, false))
}

// reachesAsOften reports whether a has the rule's roles, and its targets', wherever b does.
func (r *Rule) reachesAsOften(a, b *Holder) bool {
	for _, wanted := range [...]*roles.Wanted{r.Roles, r.Targets} {
		if b.mayHave(wanted) && !a.mustHave(wanted) {
			return false
		}
	}
	return true
}

// doesAsWell reports whether n, which may be nil, comes out as wanted for h wherever it
// does for other. It takes the two to differ only in their roles, groups and actor.
func (h *Holder) doesAsWell(other *Holder, n *condition.Node, wanted bool) bool {
	if n == nil {
		return true
	}
	wanted = wanted != n.Negated
	for i := range n.Members {
		if !h.doesAsWell(other, &n.Members[i], wanted) {
			return false
		}
	}
	return h.doesAsWellOn(other, n, &n.Left, wanted) && h.doesAsWellOn(other, n, &n.Right, wanted)
}

var membership = operator.Named(cond.OpIn).Test

// doesAsWellOn is doesAsWell for what one side of n reads, where n is not negated.
func (h *Holder) doesAsWellOn(other *Holder, n *condition.Node, side *condition.Operand, wanted bool) bool {
	own, isWhole := h.namesAt(side)
	theirs, _ := other.namesAt(side)
	if n.Test != membership || !isWhole {
		return own.alwaysHasAllOf(theirs, nil) && theirs.alwaysHasAllOf(own, nil)
	}
	// More names can only make a test of membership true.
	among := literalNames(n.Source.Value)
	if wanted {
		return own.alwaysHasAllOf(theirs, among)
	}
	return theirs.alwaysHasAllOf(own, among)
}

// namesAt returns the names that a path reads, and whether it reads a list of them whole.
func (h *Holder) namesAt(path *condition.Operand) (names Names, isWhole bool) {
	switch {
	case path.Root == attrpath.SubjectRoles:
		return h.RoleNames, len(path.Keys) == 0
	case path.Root == attrpath.SubjectAttrs && path.Keys[0].Name == "groups":
		return h.Groups, len(path.Keys) == 1
	case path.IsActor():
		return h.Actor, false
	default:
		return Names{}, false
	}
}

// literalNames returns the strings of a literal, or nil if it has anything else.
func literalNames(literal any) []string {
	list, isList := literal.([]any)
	if !isList {
		list = []any{literal}
	}
	var names []string
	for _, element := range list {
		name, isText := element.(string)
		if !isText {
			return nil
		}
		names = append(names, name)
	}
	return names
}
