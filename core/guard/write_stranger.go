package guard

import (
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

// A tie is a role on a resource, or that resource in a delegation. The right to put
// something in a place must not come from a tie that it brings along: one to itself, or to
// another parent, such as its team when it moves to a project. So the request is judged
// again without those. The first judgement is needed too, since such a role may carry denies.

// admitAsStranger judges a create or a move once for each place that the resource enters,
// with only the ties that count there.
func (w *writing) admitAsStranger() error {
	entered := w.enteredTypes()
	if entered == nil {
		return w.admitWithout(nil)
	}
	for _, parentType := range entered {
		if err := w.admitWithout(w.typesBeside(parentType)); err != nil {
			return err
		}
	}
	return nil
}

// enteredTypes returns the types of the loaded parents that the resource was not in. It
// leaves out one in which another of them lies, since entering the inner one is enough.
func (w *writing) enteredTypes() []string {
	var entered []string
	for _, source := range w.gate.parents {
		_, isLoaded := w.draft.Parents[source.parentType]
		if isLoaded && w.changes(source.parentType) && !w.hasParentIn(source.parentType) {
			entered = append(entered, source.parentType)
		}
	}
	return entered
}

// typesBeside returns the types of the resource's ancestors that are neither a parent's
// own, nor one in which that parent lies.
func (w *writing) typesBeside(parentType string) []string {
	var beside []string
	for ancestorType, ancestors := range w.newPlace {
		if len(ancestors.ids) > 0 && ancestorType != parentType && !w.liesIn(parentType, ancestorType) {
			beside = append(beside, ancestorType)
		}
	}
	return beside
}

// admitWithout judges the request without the subject's ties to the resource itself, and
// to anything of these types.
func (w *writing) admitWithout(types []string) error {
	own := authz.ResourceRef{Type: w.request.Resource.Type, ID: w.request.Resource.ID}
	if own.ID == "" && types == nil {
		return nil
	}
	subject := w.request.Subject
	stranger, err := withoutTies(subject, func(to authz.ResourceRef) bool { return to == own || slices.Contains(types, to.Type) })
	if err != nil {
		return err
	}
	if stranger.ResourceRoles == subject.ResourceRoles && stranger.Delegation == subject.Delegation {
		return nil
	}
	w.request.Subject = stranger
	err = w.admit()
	w.request.Subject = subject
	return err
}

// withoutTies returns subject without its ties to some resources. What has no such tie
// keeps its pointer.
func withoutTies(subject authz.Subject, isDropped func(authz.ResourceRef) bool) (_ authz.Subject, err error) {
	if subject.Delegation != nil && slices.ContainsFunc(subject.Delegation.Resources, isDropped) {
		narrowed := *subject.Delegation
		narrowed.Resources = slices.DeleteFunc(slices.Clone(narrowed.Resources), isDropped)
		subject.Delegation = &narrowed
	}
	isOnDropped := func(role authz.ResourceRole) bool { return isDropped(role.Resource) }
	for role := range subject.ResourceRoles.All() {
		if isOnDropped(role) {
			others := slices.DeleteFunc(slices.Collect(subject.ResourceRoles.All()), isOnDropped)
			subject.ResourceRoles, err = authz.NewResourceRoles(others...)
			break
		}
	}
	return subject, err
}
