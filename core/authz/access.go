package authz

import (
	"context"
	"fmt"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/formula"
)

// Access returns the condition under which a subject with just these roles may
// take the action on a loaded resource of the type: an empty all for always, an
// empty any for never. It may read any part of a request, and must be true, not
// failed. It is for reviewing a policy, and leaves out the tenant boundary, which
// holds in any case. The error says that a policy cannot be analysed.
func (e *Engine) Access(roles []string, action, resourceType string) (cond.Cond, error) {
	req := Request{Action: action, Resource: Resource{Type: resourceType}}
	for _, name := range roles {
		req.Subject.Roles = append(req.Subject.Roles, Role{Name: name})
	}
	q := e.version().ask(context.Background(), &req)
	namesAreKnown := q.checkNames(action, resourceType) == nil
	if !namesAreKnown {
		return formula.Constant(false), nil
	}
	const unknown = condition.UnknownSubject | condition.UnknownResource | condition.UnknownEnv | condition.UnknownRelated
	r := newReducer(q, unknown, "tenant")
	allowed := r.allowedInAnyTenant()
	if r.Fault != nil {
		return formula.Constant(false), fmt.Errorf("authz: %w", r.Fault)
	}
	return allowed.Clone(), nil
}
