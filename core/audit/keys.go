package audit

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// usualTextBytes is the room on the stack for putting a text together. A longer one allocates.
const usualTextBytes = 256

func (l *Log) decisionRecord(ctx context.Context, event *authz.Event) *record {
	decision := event.Decision
	r := newRecord(event.Time, slog.LevelInfo)
	r.text("outcome", string(decision.Effect()))
	r.request(ctx, &event.Request)
	r.text("kind", event.Kind.String())
	r.text("cause", decision.Cause().String())
	r.text("policy", decision.Policy())
	r.text("rule", decision.Rule())
	r.text("reason", l.reasons.of(decision))
	r.text("revision", decision.Revision())
	r.number("duration_ns", event.Duration.Nanoseconds())
	if l.opts.Attributes {
		r.attributes(&event.Request)
	} else if isByDelegation(decision.Cause()) {
		r.bag("delegation", event.Request.Subject.Delegation)
	}
	return r
}

func isByDelegation(cause authz.Cause) bool {
	return cause == authz.CauseDelegationTenant || cause == authz.CauseDelegationResource || cause == authz.CauseDelegationScope
}

func (l *Log) refusalRecord(ctx context.Context, refusal *guard.Refusal) *record {
	outcome, cause := "refuse", string(refusal.Code)
	switch {
	case refusal.Fields != nil:
		outcome, cause = string(authz.EffectDeny), "fields"
	case isDeniedWithoutDecision(refusal.Err):
		outcome = string(authz.EffectDeny)
	}
	level := slog.LevelInfo
	if refusal.Status >= http.StatusInternalServerError {
		level = slog.LevelError
	}

	r := newRecord(time.Now().Add(-refusal.Duration), level)
	r.text("outcome", outcome)
	r.request(ctx, &refusal.Request)
	r.text("cause", cause)
	if refusal.Fields != nil {
		r.bag("fields", refusal.Fields)
	}
	r.number("status", int64(refusal.Status))
	r.textOf("reason", fmt.Append(make([]byte, 0, usualTextBytes), refusal.Err))
	r.text("revision", refusal.Revision)
	r.number("duration_ns", refusal.Duration.Nanoseconds())
	if l.opts.Attributes {
		r.attributes(&refusal.Request)
	}
	return r
}

// isDeniedWithoutDecision reports whether err is a denial for which the engine gives no
// event, such as one from [authz.Engine.CheckRoleChange].
func isDeniedWithoutDecision(err error) bool {
	if !errors.Is(err, authz.ErrDenied) {
		return false
	}
	var decided *authz.DeniedError
	return !errors.As(err, &decided)
}

func (r *record) request(ctx context.Context, req *authz.Request) {
	r.text("subject", req.Subject.ID)
	r.text("subject_type", req.Subject.Type)
	if req.Subject.Delegation != nil {
		r.flag("delegated")
		r.text("actor", req.Subject.Delegation.Actor)
	}
	r.text("tenant", req.Tenant)
	r.text("action", req.Action)
	r.text("resource", req.Resource.Type)
	r.text("resource_id", req.Resource.ID)
	if req.Resource.Tenant != req.Tenant {
		r.text("resource_tenant", req.Resource.Tenant)
	}
	origin, _ := guard.OriginFrom(ctx)
	r.route(origin)
	r.text("request_id", origin.RequestID)
}

// route adds what [guard.Origin.Route] returns, without allocating a string for it.
func (r *record) route(origin guard.Origin) {
	route := make([]byte, 0, usualTextBytes)
	route = append(route, origin.Method...)
	route = append(route, ' ')
	route = append(route, origin.Pattern...)
	r.textOf("route", bytes.TrimSpace(route))
}

func (r *record) attributes(req *authz.Request) {
	r.bag("roles", req.Subject.Roles)
	r.bag("resource_roles", slices.Collect(req.Subject.ResourceRoles.All()))
	r.bag("delegation", req.Subject.Delegation)
	r.bag("subject_attrs", req.Subject.Attrs)
	r.bag("resource_attrs", req.Resource.Attrs)
	r.bag("env", req.Env)
	r.bag("related", req.Related)
}
