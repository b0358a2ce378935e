package authz

import (
	"slices"

	"github.com/usher-authz/usher/core/internal/parents"
	"github.com/usher-authz/usher/core/internal/value"
)

// decideDelegated is decideByPolicy for a subject with a delegation. The scopes come
// last, so that CauseDelegationScope says that nothing else is in the way.
func (q *question) decideDelegated(direct []entry, try matcher) Decision {
	d := q.req.Subject.Delegation
	if cause, err := q.checkDelegation(); cause != CauseNone {
		return q.refusal(cause, err)
	}
	if !d.AnyResource && !q.isWithin(d.Resources) {
		return q.refusal(CauseDelegationResource, nil)
	}
	decision := q.decideByPolicy(direct, try)
	if decision.Allowed && !q.hasScopeFor(d, q.req.Action) {
		return q.refusal(CauseDelegationScope, decision.err)
	}
	return decision
}

// checkDelegation returns why the subject's delegation, if it has one, allows nothing in
// the tenant of the decision, or CauseNone.
func (q *question) checkDelegation() (Cause, error) {
	d := q.req.Subject.Delegation
	if d == nil {
		return CauseNone, nil
	}
	if err := d.check(); err != nil {
		return CauseInvalidRequest, err
	}
	if !d.AnyTenant && d.Tenant != q.req.Tenant {
		return CauseDelegationTenant, nil
	}
	return CauseNone, nil
}

// isWithin reports whether the request is about one of the resources, or about one that
// lies in them. What is not known yet counts in its favour, and a test that fails does not.
func (q *question) isWithin(resources []ResourceRef) bool {
	if q.leadsToOneOf(parents.Own(q.req.Resource.Type), resources) {
		return true
	}
	for _, link := range q.parents.Of(q.req.Resource.Type) {
		if q.leadsToOneOf(link, resources) {
			return true
		}
	}
	return false
}

func (q *question) leadsToOneOf(link parents.Link, resources []ResourceRef) bool {
	isOfType := func(resource ResourceRef) bool { return resource.Type == link.Type }
	if !slices.ContainsFunc(resources, isOfType) {
		return false
	}
	if q.unknown.Hides(link.Path) {
		return true
	}
	held := q.read(link.Path)
	for _, resource := range resources {
		if isOfType(resource) && value.HasID(&held, resource.ID) == value.True {
			return true
		}
	}
	return false
}

// delegatedTenant returns the one tenant to which the subject is limited, or "".
func (s *Subject) delegatedTenant() string {
	if s.Delegation == nil {
		return ""
	}
	return s.Delegation.Tenant
}
