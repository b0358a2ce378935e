package guard

import (
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

// admitAsStranger judges the request again, without what the subject holds on the resource
// itself. The first judgement is needed too, since such a role may carry denies.
func (w *writing) admitAsStranger() error {
	subject := w.request.Subject
	own := authz.ResourceRef{Type: w.request.Resource.Type, ID: w.request.Resource.ID}
	if own.ID == "" {
		return nil
	}
	stranger, err := withoutTiesTo(own, subject)
	if err != nil {
		return err
	}
	if stranger.ResourceRoles == subject.ResourceRoles && stranger.Delegation == subject.Delegation {
		return nil
	}
	w.request.Subject = stranger
	if err := w.admit(); err != nil {
		return err
	}
	w.request.Subject = subject
	return nil
}

// withoutTiesTo returns subject without its roles on a resource, and with a delegation
// that does not name it. What has no such tie keeps its pointer.
func withoutTiesTo(resource authz.ResourceRef, subject authz.Subject) (_ authz.Subject, err error) {
	if subject.Delegation != nil && slices.Contains(subject.Delegation.Resources, resource) {
		narrowed := *subject.Delegation
		narrowed.Resources = slices.DeleteFunc(slices.Clone(narrowed.Resources), func(named authz.ResourceRef) bool { return named == resource })
		subject.Delegation = &narrowed
	}
	isOnResource := func(role authz.ResourceRole) bool { return role.Resource == resource }
	for role := range subject.ResourceRoles.All() {
		if isOnResource(role) {
			others := slices.DeleteFunc(slices.Collect(subject.ResourceRoles.All()), isOnResource)
			subject.ResourceRoles, err = authz.NewResourceRoles(others...)
			break
		}
	}
	return subject, err
}
