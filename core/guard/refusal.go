package guard

import (
	"bytes"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/usher-authz/usher/core/authz"
)

// Refusal says why a request was turned away. It is safe to keep.
type Refusal struct {
	// Status, Code, Action and Detail are what the client is told. Status is the HTTP
	// status, on gRPC too, and Detail is the message of the deny rule.
	Status int
	Code   Code
	Action string
	Detail string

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
}

// Response is the answer to a refused request. [Config.Respond] may change it.
type Response struct {
	Refusal Refusal
	// Status, Header and Body are what the HTTP stacks send. They start as an RFC 9457 problem.
	Status int
	Header http.Header
	Body   []byte
	// RPCError, if set, is the status error that gRPC returns instead of its own.
	RPCError error
}

func (p *Pass) refuse(cause error) *Response {
	config, ctx := p.gate.config, (*requestContext)(p)
	refusal := p.refusalFor(cause)
	if config.OnRefusal != nil {
		_ = p.safely(func() { config.OnRefusal(ctx, refusal) }) // a panic is logged
	} else if refusal.Code == CodeInternal && !errors.Is(cause, errPanic) {
		config.logger().ErrorContext(ctx, "guard: a request failed",
			slog.String("route", routeName(p.about.Method, p.about.Pattern)), slog.Any("error", cause))
	}
	response := config.standardResponse(refusal)
	if config.Respond != nil {
		err := p.safely(func() { config.Respond(ctx, Call{p}, response) })
		if err != nil || response.Status < http.StatusMultipleChoices || response.Status > 599 {
			response = config.standardResponse(refusal)
		} else if response.Status != refusal.Status && bytes.Equal(response.Body, refusal.problem(refusal.Status)) {
			response.Body = refusal.problem(response.Status) // RFC 9457: the two must agree
		}
	}
	p.source = nil
	return response
}

func (p *Pass) refusalFor(cause error) Refusal {
	r := Refusal{Code: codeOf(cause), Action: p.request.Action, Err: cause, Request: p.request, Revision: p.engine.Revision()}
	if p.decided {
		r.Decided, r.Decision, r.Detail = true, p.decision, p.decision.Message()
		switch p.decision.Cause() {
		case authz.CauseTenantMismatch:
			r.Code = CodeNotFound
		case authz.CauseTenantRequired:
			r.Code = CodeTenantRequired
		default:
		}
	}
	if p.decided && p.isOutsider() {
		r.Code, r.Detail = CodeNotFound, ""
	}
	hide := p.gate.config.HideNotFound
	if p.gate.actions != nil && (r.Code == CodeNotFound || hide && p.loading) {
		// Which of several actions was refused would show that the resource exists.
		r.Action = p.gate.actions[0]
	}
	if r.Code == CodeNotFound && hide {
		r.Code = CodeForbidden
	}
	if r.Status = r.Code.status(); p.start != 0 {
		r.Duration = sinceStart() - p.start
	}
	return r
}

// isOutsider reports whether the resource is another tenant's, for a request that
// names no tenant: the subject has roles, and all of them are in other tenants.
func (p *Pass) isOutsider() bool {
	tenant, roles := p.request.Resource.Tenant, p.request.Subject.Roles
	counts := func(role authz.Role) bool { return role.Tenant == "" || role.Tenant == tenant }
	return p.request.Tenant == "" && tenant != "" && len(roles) > 0 && !slices.ContainsFunc(roles, counts)
}

// problem returns the standard body of a response with the given status.
func (r Refusal) problem(status int) []byte {
	body, _ := json.Marshal(struct { // strings and an int always encode
		Type   string `json:"type"`
		Title  string `json:"title"`
		Status int    `json:"status"`
		Code   Code   `json:"code"`
		Action string `json:"action,omitempty"`
		Detail string `json:"detail,omitempty"`
	}{"about:blank", statusTitle(status), status, r.Code, r.Action, r.Detail})
	return body
}

func (c *Config) standardResponse(r Refusal) *Response {
	header := http.Header{"Content-Type": {"application/problem+json"}, "Cache-Control": {"no-store"}}
	var own *challengeError
	if errors.As(r.Err, &own) && own.challenge != "" && isText(own.challenge) && !r.Decided {
		header.Set("WWW-Authenticate", own.challenge)
	} else if r.Code == CodeUnauthenticated {
		header.Set("WWW-Authenticate", c.Challenge)
	}
	return &Response{Refusal: r, Status: r.Status, Header: header, Body: r.problem(r.Status)}
}
