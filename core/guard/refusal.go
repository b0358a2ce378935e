package guard

import (
	"errors"
	"log/slog"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/roles"
)

// Refusal says why a request was turned away. It is safe to keep.
type Refusal struct {
	// Status, Code, Action and Detail are what the client is told. Status is the HTTP
	// status, on gRPC too, and Detail is the message of the deny rule, or says what is
	// wrong with a body.
	Status int
	Code   Code
	Action string
	Detail string
	// Scopes is set if nothing but the scopes of the subject's delegation is known to be in
	// the way. The client is told to ask for these, in an insufficient_scope challenge.
	// They are the narrowest scopes that cover the action, or each action of RequireAll.
	// There are none if no rule could allow the subject, or if no scope that covers the
	// action is a valid OAuth scope.
	Scopes []string
	// Fields are the first 20 that a [Create] or an [Update] may not write. The client is
	// told them. The engine gives no event for such a denial. They may also be "tenant",
	// "id" or the attribute of a parent. If the client did not send that one, the route's
	// function is at fault, and Err says how.
	Fields []string

	// Err is the cause, which the client is not told. A denial by the policy is an
	// [*authz.DeniedError].
	Err error
	// Request is what the engine was or would have been asked, as far as it is known.
	Request authz.Request
	// Decided says that the engine gave an event for this denial, and Decision is
	// then set. A log that also follows the engine should skip such a refusal.
	Decided  bool
	Decision authz.Decision
	// Revision is that of the policy in force.
	Revision string
	// Duration is how long the guard took. It is measured only if OnRefusal or Timeout is set.
	Duration time.Duration

	// looksMissing says that the answer must stay the one for a missing resource.
	looksMissing bool
}

// refuse reports the refusal for cause, and returns the answer to send.
func (p *Pass) refuse(cause error) *Response { return p.answer(p.refusalFor(cause)) }

func (p *Pass) answer(refusal Refusal) *Response {
	p.report(refusal)
	response := p.respond(refusal)
	p.source = nil
	return response
}

// report tells OnRefusal or, if there is none, logs a fault of the application so that
// its cause is not lost.
func (p *Pass) report(refusal Refusal) {
	config := p.gate.config
	ctx := p.requestContext()
	switch {
	case config.OnRefusal != nil:
		_ = p.safely(func() { config.OnRefusal(ctx, refusal) }) // its panic is logged, and changes nothing
	case errors.Is(refusal.Err, errPanic):
		// It has been logged already, with its stack.
	case refusal.Code == CodeInternal || errors.Is(refusal.Err, errWithheld):
		route := routeName(p.description.Method, p.description.Pattern)
		config.logger().ErrorContext(ctx, "guard: a request failed", slog.String("route", route), slog.Any("error", refusal.Err))
	}
}

func (p *Pass) refusalFor(cause error) Refusal {
	r := Refusal{
		Code:     codeOf(cause),
		Action:   p.request.Action,
		Err:      cause,
		Request:  p.request,
		Revision: p.engine.Revision(),
	}
	if p.decided {
		p.addDecision(&r)
	} else if p.gate.write != nil {
		addWriteError(&r)
	}
	p.hideExistence(&r)
	r.Status = r.Code.status()
	if p.start != 0 {
		r.Duration = p.elapsed()
	}
	return r
}

// addDecision completes the refusal of a request that the engine has denied.
func (p *Pass) addDecision(r *Refusal) {
	r.Err = p.explainWithheld(r.Err)
	r.Decided = true
	r.Decision = p.decision
	r.Detail = p.decision.Message()
	switch {
	case p.loaderStarted && (p.subjectIsOutsider() || p.resourceIsForeign()):
		r.Code = CodeNotFound
		r.Detail = ""
	case p.decision.Cause() == authz.CauseTenantRequired:
		r.Code = CodeTenantRequired
	default:
		r.Scopes = p.scopesThatWouldDo()
	}
}

// subjectIsOutsider reports whether the resource is another tenant's, for a request that
// names no tenant: the subject has roles, and all of them are in other tenants.
func (p *Pass) subjectIsOutsider() bool {
	tenant := p.request.Resource.Tenant
	subject := &p.request.Subject
	if p.request.Tenant != "" || tenant == "" {
		return false
	}
	hasRoles := len(subject.Roles) > 0
	for role := range subject.ResourceRoles.All() {
		if roles.CountsIn(authz.Role{Name: role.Name, Tenant: role.Tenant}, tenant) {
			return false
		}
		hasRoles = true
	}
	return hasRoles && !roles.AnyCountsIn(subject.Roles, tenant)
}

// hideExistence makes the answer for another tenant's resource equal that for a missing
// one and, with HideNotFound, that for a denied one too.
func (p *Pass) hideExistence(r *Refusal) {
	hideNotFound := p.gate.config.HideNotFound
	r.looksMissing = r.Code == CodeNotFound
	mustLookMissing := r.looksMissing || (hideNotFound && p.loaderStarted)
	if mustLookMissing && len(p.gate.actions) > 0 {
		// A missing resource is refused for the first action. Naming a later one would
		// show that the resource exists.
		r.Action = p.gate.actions[0]
	}
	if hideNotFound && r.Code == CodeNotFound {
		r.Code = CodeForbidden
	}
}
