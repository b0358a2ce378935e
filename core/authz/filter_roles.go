package authz

import (
	"slices"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/formula"
	"github.com/usher-authz/usher/core/internal/parents"
	"github.com/usher-authz/usher/core/internal/roles"
	"github.com/usher-authz/usher/core/internal/sorted"
)

// This file says roles on resources, and a delegation's resources, as formulas.

// rolesAre returns the formula for the subject's holding one of the roles being as
// wanted. The roles are those of a rule or a policy that is in scope.
func (r *reducer) rolesAre(list *roles.Wanted, wanted bool) cond.Cond {
	if !r.q.isInDoubt(list) {
		return formula.Constant(wanted)
	}
	var tests []cond.Cond
	for _, d := range r.q.holdings.doubts {
		if r.q.roles.Gives(d.role, list) {
			tests = append(tests, formula.LeafIs(leadsTo(d.link, d.ids), wanted))
		}
	}
	// Joining them leaves one test for each link.
	if wanted {
		return formula.Or(tests...)
	}
	return formula.And(tests...)
}

// withinDelegation is isWithin as a formula.
func (q *question) withinDelegation() cond.Cond {
	d := q.req.Subject.Delegation
	if d == nil || d.AnyResource {
		return formula.Constant(true)
	}
	idsByType := map[string][]string{}
	for _, resource := range d.Resources {
		idsByType[resource.Type] = append(idsByType[resource.Type], resource.ID)
	}
	own := parents.Own(q.req.Resource.Type)
	tests := []cond.Cond{leadsTo(own, idsByType[own.Type])}
	for _, link := range q.parents.Of(own.Type) {
		tests = append(tests, leadsTo(link, idsByType[link.Type]))
	}
	return formula.Or(tests...)
}

func leadsTo(link parents.Link, ids []string) cond.Cond {
	if len(ids) == 0 {
		return formula.Constant(false)
	}
	return link.LeadsTo(sorted.Set(slices.Clone(ids)))
}
