package authz

import (
	"context"
	"log/slog"
	"strings"
	"time"

	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/index"
	"github.com/usher-authz/usher/core/internal/roles"
)

// question is one request, put to one version of the policy. Every method of the
// Engine that takes a request starts with one. This file settles what they all
// need first: the tenant, the roles, and the rules that are in scope.
//
// The request and the rest are behind a pointer each so that both can stay on the
// stack. Escape analysis treats the fields of a struct alike: beside ctx, which goes to
// the heap, a pointer to the request would send the request there too.
type question struct {
	// req is the engine's own copy. Its Tenant is that of the decision, once admit has run.
	req *Request
	*workings
}

// workings are what a question is asked under, and what it has found so far.
type workings struct {
	*version
	ctx  context.Context
	held roles.Held[Role]
	// tenantIsUnknown says that the resource may turn out to be in any tenant, as for
	// a list. Rules for every tenant are then in scope.
	tenantIsUnknown bool
	hasNow          bool // see now
	// unknown is the parts of the request that are not known yet.
	unknown condition.Unknown
	// reading and holdings are set for a subject whose roles are not plain; see decide_roles.go.
	reading  reading
	holdings *holdings
	// defined holds the custom roles of the tenant definedIn; see question.definitions.
	defined   definitions
	definedIn string
	// failed holds the conditions that have failed on the way.
	failed failures

	// What conditions have read so far; see decide_read.go.
	now       time.Time
	roleNames *[]string
	// answer, if set, stands in for the Go conditions.
	answer func(number int) (bool, error)
}

// ask starts a question, which may change req.
func (v *version) ask(ctx context.Context, req *Request) *question {
	return &question{req: req, workings: &workings{version: v, ctx: ctx}}
}

// clone returns a question that can go on from here without changing q.
func (q *question) clone() *question {
	req := *q.req
	soFar := *q.workings
	soFar.roleNames = nil // the buffer is q's to release
	return &question{req: &req, workings: &soFar}
}

// admit settles the tenant and the roles. It returns why the request is refused
// outright, or CauseNone.
func (q *question) admit() Cause {
	refusal := q.settleTenant()
	q.moveTo(q.req.Tenant)
	return refusal
}

// moveTo works out which roles count in a tenant, and asks the question there. A list
// does so for each of the subject's tenants.
func (q *question) moveTo(tenant string) {
	q.req.Tenant = tenant
	q.releaseRoleNames()
	q.holdings = nil
	q.held.Resolve(q.roles, q.req.Subject.Roles, tenant, q.logUnknownRole)
}

// settleTenant takes the resource's tenant if the request has none, and refuses two that
// differ. Under strict tenancy it also refuses no tenant at all, if the subject has roles
// in tenants. Otherwise it has nothing to do when both name the same tenant, or none.
func (q *question) settleTenant() Cause {
	req := q.req
	if req.Tenant != "" {
		if req.Resource.Tenant != "" && req.Resource.Tenant != req.Tenant {
			return CauseTenantMismatch
		}
		return CauseNone
	}
	req.Tenant = req.Resource.Tenant
	lacksTenant := req.Tenant == "" && !q.tenantIsUnknown
	if lacksTenant && q.strictTenancy && req.Subject.hasRoleInSomeTenant() {
		return CauseTenantRequired
	}
	return CauseNone
}

func (q *question) logUnknownRole(name string) {
	isLeftToTenants := q.bases != nil && roles.IsCustom(name)
	if isLeftToTenants || !q.unknownRoles.Add(name) {
		return
	}
	const longest = 200
	attrs := []slog.Attr{slog.String("role", name[:min(len(name), longest)])}
	if strings.ContainsAny(name, ",; ") {
		attrs = append(attrs, slog.String("hint", "if this is several roles in one string, split it where the subject is made; "+
			"until then, the rules for those roles do not apply, and nor do their denies"))
	}
	q.warn(q.ctx, "authz: a subject holds a role that the policy does not know", attrs...)
}

// candidates returns the rules for the action that may apply, in order of rank.
// Release them after use.
func (q *question) candidates() index.Found[candidate] {
	if entries := q.rules.Direct(q.req.Action); entries != nil {
		return index.Found[candidate]{Entries: entries}
	}
	return q.gather()
}

// gather is candidates for an action that has too many rules to keep in one list.
func (q *question) gather() index.Found[candidate] {
	return q.rules.Gather(&index.Query{
		Action:      q.req.Action,
		Resource:    q.req.Resource.Type,
		Tenant:      q.req.Tenant,
		AnyTenant:   q.tenantIsUnknown,
		Held:        q.held.Mask,
		Assignments: q.held.Lists(),
		RoleIDs:     q.held.IDs,
	})
}

// inScope reports whether a candidate has a say on the action, if its condition holds.
// The index has matched the action, and the caller the role mask.
func (q *question) inScope(c *candidate) bool {
	return c.isSimplyFor(q.req.Resource.Type) || (!c.rule.isFieldsOnly && q.applies(c.rule))
}

// applies reports whether the rule's resources, tenants and roles match, and its
// policy's targets.
func (q *question) applies(r *rule) bool {
	return q.isOnResource(r) &&
		(q.tenantIsUnknown || r.holdsIn(q.req.Tenant)) &&
		q.held.Has(&r.roles) &&
		(!r.policy.hasTargets || q.isTargetOf(r.policy))
}

func (q *question) isOnResource(r *rule) bool {
	if q.isAboutPath() && r.opensOnlyByDots(q.req.Resource.Type) {
		return false
	}
	return r.covers(q.req.Resource.Type)
}

func (q *question) isTargetOf(p *policy) bool {
	return p.def.Targets.Covers(q.req.Action, q.req.Resource.Type) && q.held.Has(&p.targetRoles)
}

func (q *question) noteFailure(r *rule, cause error) {
	q.failed = append(q.failed, &ConditionError{Policy: r.policy.def.ID, Rule: r.def.ID, Err: cause})
}
