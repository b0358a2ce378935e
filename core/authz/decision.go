package authz

import (
	"encoding/json"
	"fmt"
)

// Decision is the answer to a [Request]. The zero Decision denies.
type Decision struct {
	Allowed bool

	cause Cause
	by    *rule
	err   error
}

// Cause is the kind of reason for a [Decision]. Later versions may add causes.
type Cause uint8

// The causes.
const (
	CauseNone            Cause = iota // the zero Decision
	CauseRule                         // a rule matched
	CauseFailedCondition              // a condition or a custom algorithm failed, and that denies
	CauseDefault                      // no policy had an opinion
	CauseOtherwise                    // no rule matched in a policy that then denies
	CauseAmbiguous                    // several rules matched under only-one-applicable
	CauseTenantMismatch               // the resource belongs to another tenant
	CauseTenantRequired               // strict tenancy, and no tenant
	CauseInvalidRequest               // no action, a name that the schema lacks, an undefined custom role, a faulty delegation, or a filter that cannot be made
	CauseConditional                  // the answer depends on the resource, as for a list

	CauseDelegationTenant   // the subject's delegation is for another tenant
	CauseDelegationResource // the subject's delegation is for other resources
	CauseDelegationScope    // nothing but the delegation's scopes is in the way; see [Engine.ScopesFor]
)

var causeNames = [...]string{
	"none", "rule", "failed_condition", "default", "otherwise", "ambiguous",
	"tenant_mismatch", "tenant_required", "invalid_request", "conditional",
	"delegation_tenant", "delegation_resource", "delegation_scope",
}

// String returns a stable name for logs and metrics, such as "tenant_mismatch".
func (c Cause) String() string {
	if int(c) < len(causeNames) {
		return causeNames[c]
	}
	return fmt.Sprintf("cause(%d)", uint8(c))
}

// Effect returns Allowed as an [Effect].
func (d Decision) Effect() Effect {
	if d.Allowed {
		return EffectAllow
	}
	return EffectDeny
}

// Cause returns the kind of reason.
func (d Decision) Cause() Cause { return d.cause }

// Rule returns the id of the deciding rule, or "" if no one rule decided.
func (d Decision) Rule() string {
	if d.cause != CauseRule && d.cause != CauseFailedCondition {
		return ""
	}
	return d.by.def.ID
}

// Policy returns the id of the deciding policy, or "" if none decided.
func (d Decision) Policy() string {
	if d.by == nil || d.by.def == nil {
		return ""
	}
	return d.by.policy.def.ID
}

// Message returns what the author of the deciding deny rule wants the client to
// be told, or "". It is "" too if the rule denied only because its condition
// failed, since the message may then be untrue.
func (d Decision) Message() string {
	if d.cause != CauseRule || d.Allowed || d.by.allows {
		return ""
	}
	return d.by.def.Message
}

// Revision returns the revision of the policy set that decided.
func (d Decision) Revision() string {
	if d.by == nil {
		return ""
	}
	return d.by.policy.version.revision
}

// Err returns why the request was invalid, or the [*ConditionError] of each
// condition that failed on the way. It can be set on an allowed decision, if the
// failure could not have changed it.
func (d Decision) Err() error { return d.err }

// Reason says why in a sentence. It names rules, so it is for logs and not for clients.
func (d Decision) Reason() string {
	verb := "denied"
	if d.Allowed {
		verb = "allowed"
	}
	var reason string
	switch d.cause {
	case CauseRule, CauseFailedCondition:
		reason = fmt.Sprintf("%s by rule %q in policy %q", verb, d.Rule(), d.Policy())
	case CauseDefault:
		reason = verb + " by default: no rule matched"
	case CauseOtherwise:
		reason = fmt.Sprintf("denied by policy %q: it covers the action, and none of its rules matched", d.Policy())
	case CauseAmbiguous:
		reason = fmt.Sprintf("denied by policy %q: several of its rules matched, and only one may", d.Policy())
	case CauseTenantMismatch:
		reason = "denied: the resource belongs to another tenant"
	case CauseTenantRequired:
		reason = "denied: the subject holds roles in tenants, and the request names no tenant"
	case CauseDelegationTenant:
		reason = "denied: the subject's delegation is for another tenant"
	case CauseDelegationResource:
		reason = "denied: the resource is not one of those in the subject's delegation, and lies in none of them"
	case CauseDelegationScope:
		reason = "denied: no scope of the subject's delegation covers the action"
	case CauseInvalidRequest:
		return "denied: " + d.err.Error()
	case CauseConditional:
		reason = "denied: no resource can be allowed"
		if d.Allowed {
			reason = "allowed for the resources that meet the policy's conditions"
		}
	default:
		reason = "denied: nothing was decided"
	}
	if d.err != nil {
		reason += "; " + d.err.Error()
	}
	return reason
}

// String returns [Decision.Reason].
func (d Decision) String() string { return d.Reason() }

// MarshalJSON writes allowed, cause and reason, and policy, rule and message
// where there is one.
func (d Decision) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Allowed bool   `json:"allowed"`
		Cause   string `json:"cause"`
		Policy  string `json:"policy,omitempty"`
		Rule    string `json:"rule,omitempty"`
		Reason  string `json:"reason"`
		Message string `json:"message,omitempty"`
	}{d.Allowed, d.cause.String(), d.Policy(), d.Rule(), d.Reason(), d.Message()})
}
