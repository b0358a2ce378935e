package audit

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// These bound a record, so that a buffer of records is bounded in bytes too.
const (
	maxTextBytes = 2048
	maxBagBytes  = 16 << 10
)

const message = "authorization"

func decisionRecord(ctx context.Context, event *authz.Event, attributes bool) slog.Record {
	decision := event.Decision
	f := make(fields, 0, maxFields).
		text("outcome", string(decision.Effect())).
		request(ctx, &event.Request).
		text("kind", event.Kind.String()).
		text("cause", decision.Cause().String()).
		text("policy", decision.Policy()).
		text("rule", decision.Rule()).
		conclusion(decision.Reason(), decision.Revision(), event.Duration)
	if attributes {
		f = f.attributes(&event.Request)
	} else if isByDelegation(decision.Cause()) {
		f = f.bag("delegation", event.Request.Subject.Delegation)
	}
	return f.record(event.Time, slog.LevelInfo)
}

func isByDelegation(cause authz.Cause) bool {
	return cause == authz.CauseDelegationTenant || cause == authz.CauseDelegationResource || cause == authz.CauseDelegationScope
}

func refusalRecord(ctx context.Context, refusal *guard.Refusal, attributes bool) slog.Record {
	outcome, cause := "refuse", string(refusal.Code)
	switch {
	case refusal.Fields != nil:
		outcome, cause = string(authz.EffectDeny), "fields"
	case isDeniedWithoutDecision(refusal.Err):
		outcome = string(authz.EffectDeny)
	}
	f := make(fields, 0, maxFields).
		text("outcome", outcome).
		request(ctx, &refusal.Request).
		text("cause", cause)
	if refusal.Fields != nil {
		f = f.bag("fields", refusal.Fields)
	}
	f = append(f, slog.Int("status", refusal.Status)).
		conclusion(fmt.Sprint(refusal.Err), refusal.Revision, refusal.Duration)
	if attributes {
		f = f.attributes(&refusal.Request)
	}
	level := slog.LevelInfo
	if refusal.Status >= http.StatusInternalServerError {
		level = slog.LevelError
	}
	return f.record(time.Now().Add(-refusal.Duration), level)
}

// isDeniedWithoutDecision reports whether err is a denial for which the engine gives no
// event, such as one from [authz.Engine.CheckRoleChange].
func isDeniedWithoutDecision(err error) bool {
	var decided *authz.DeniedError
	return errors.Is(err, authz.ErrDenied) && !errors.As(err, &decided)
}

// fields are the parts of a record. They share no memory with the request,
// whose strings may point into a buffer that the framework reuses.
type fields []slog.Attr

const maxFields = 21

func (f fields) record(at time.Time, level slog.Level) slog.Record {
	record := slog.NewRecord(at.UTC(), level, message, 0)
	record.AddAttrs(f...)
	return record
}

func (f fields) text(key, value string) fields {
	switch {
	case value == "":
		return f
	case len(value) > maxTextBytes:
		return append(f, slog.String(key, strings.ToValidUTF8(value[:maxTextBytes], "")+"…"))
	default:
		return append(f, slog.String(key, strings.Clone(value)))
	}
}

func (f fields) request(ctx context.Context, req *authz.Request) fields {
	origin, _ := guard.OriginFrom(ctx)
	f = f.text("subject", req.Subject.ID).
		text("subject_type", req.Subject.Type).
		actor(req.Subject.Delegation).
		text("tenant", req.Tenant).
		text("action", req.Action).
		text("resource", req.Resource.Type).
		text("resource_id", req.Resource.ID)
	if req.Resource.Tenant != req.Tenant {
		f = f.text("resource_tenant", req.Resource.Tenant)
	}
	return f.text("route", origin.Route()).text("request_id", origin.RequestID)
}

func (f fields) actor(delegation *authz.Delegation) fields {
	if delegation == nil {
		return f
	}
	return append(f, slog.Bool("delegated", true)).text("actor", delegation.Actor)
}

func (f fields) conclusion(reason, revision string, took time.Duration) fields {
	return append(f.text("reason", reason).text("revision", revision), slog.Int64("duration_ns", took.Nanoseconds()))
}

func (f fields) attributes(req *authz.Request) fields {
	return f.bag("roles", req.Subject.Roles).
		bag("resource_roles", slices.Collect(req.Subject.ResourceRoles.All())).
		bag("delegation", req.Subject.Delegation).
		bag("subject_attrs", req.Subject.Attrs).
		bag("resource_attrs", req.Resource.Attrs).
		bag("env", req.Env).
		bag("related", req.Related)
}

// bag encodes value now, since its owner may change it before a buffered record
// is written. One that cannot be encoded costs only itself, not the record.
func (f fields) bag(key string, value any) fields {
	var data []byte
	err := safely(func() (err error) {
		data, err = json.Marshal(value)
		return err
	})
	switch {
	case err != nil:
		return f.text(key+"_omitted", err.Error())
	case len(data) > maxBagBytes:
		return f.text(key+"_omitted", fmt.Sprintf("%d bytes is over the limit of %d", len(data), maxBagBytes))
	case string(data) == "null":
		return f
	default:
		return append(f, slog.Any(key, json.RawMessage(data)))
	}
}
