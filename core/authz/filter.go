package authz

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/formula"
	"github.com/usher-authz/usher/core/internal/roles"
	"github.com/usher-authz/usher/core/internal/value"
)

// Filter says which resources of a type a request is allowed on. It is immutable
// and safe for concurrent use. The zero Filter allows none.
//
// Go conditions and [PickAll] read the request again, so do not change its slices or
// attributes while the filter is in use.
type Filter struct {
	formulas filterFormulas
	decision Decision
	source   *filterSource // nil if no filter could be made
}

// filterSource is what a filter needs to go on from its request.
type filterSource struct {
	// asked holds the request, the policy version and the time that made the filter.
	asked *question
	sql   map[string]SQL
	// listed holds what the ownership tests have listed, as listings.conditions does.
	listed map[int]*condition.Node
	// The formulas are compiled on first use, since most filters only become SQL.
	withTenant, withoutTenant func() (*condition.Node, error)
}

func init() {
	formula.OfFilter = func(filter fmt.Stringer) cond.Cond { return filter.(Filter).exact() }
}

// Filter decides req with the resource unknown but for its type. A loaded
// resource passes the filter exactly when [Engine.Check] would allow req on it.
// If req names no tenant, the filter spans all in which the subject has a say.
// As in a check, that takes in resources with no tenant; see [Filter.TenantOnly].
//
// Ownership tests are asked for their listings; other Go conditions stay in the
// filter as calls. The error says why there is no filter: a listing failed, or a
// policy cannot be analysed. The Filter then allows nothing.
func (e *Engine) Filter(ctx context.Context, req Request) (Filter, error) {
	q := e.version().ask(ctx, &req)
	watch := q.startWatch()
	f, err := q.filter(q.tellFailures)
	q.tellDecision(watch, EventFilter, f.decision)
	return f, err
}

// filter makes the filter. It passes each failed condition to onFailure, which may be
// nil, while req.Tenant is the tenant in which it failed.
func (q *question) filter(onFailure func(failures)) (Filter, error) {
	q.req.Resource = Resource{Type: q.req.Resource.Type, Tenant: q.req.Resource.Tenant}
	if q.req.Tenant == "" && q.req.Resource.Tenant == "" {
		q.req.Resource.Tenant = q.req.Subject.delegatedTenant() // no other resource can be allowed
	}
	q.tenantIsUnknown = true // a list with no tenant spans tenants, also under strict tenancy
	if refusal := q.admit(); refusal != CauseNone {
		return Filter{decision: q.refusal(refusal, nil)}, nil
	}
	if err := q.checkNames(q.req.Action, q.req.Resource.Type); err != nil {
		return Filter{decision: q.refusal(CauseInvalidRequest, err)}, nil // a denial, as in Check
	}
	if cause, err := q.checkDelegation(); cause != CauseNone {
		return Filter{decision: q.refusal(cause, err)}, nil
	}
	q.readClock() // Match goes on with the same time
	asked := q.clone()
	asked.ctx = nil // each use brings its own
	asked.tenantIsUnknown = false
	// Which roles count depends on each resource's tenant. The formulas read no roles, and
	// PickAll resolves them again.
	asked.held = roles.Held[Role]{}

	listings := newListings(q)
	r := newReducer(q, condition.UnknownResource, resourceTenant)
	r.Expand = listings.conditionFor
	r.onFailure = onFailure
	formulas := r.filterFormulas().and(q.withinDelegation())
	q.req.Tenant = asked.req.Tenant // the reducer has tried other tenants in its place
	if r.Fault != nil {
		err := fmt.Errorf("authz: no filter for %q: %w", q.req.Action, r.Fault)
		return Filter{decision: q.refusal(CauseInvalidRequest, err)}, err
	}

	f := Filter{formulas: formulas, source: &filterSource{
		asked:         asked,
		sql:           listings.sql,
		listed:        listings.conditions,
		withTenant:    compileLater(formulas.withTenant, q.funcNumbers),
		withoutTenant: compileLater(formulas.withoutTenant, q.funcNumbers),
	}}
	f.decision = q.decisionOnList(f, r.invalid)
	if q.req.Resource.Tenant != "" {
		f = f.TenantOnly()
	}
	if !f.Never() && !q.hasScopeFor(q.req.Subject.Delegation, q.req.Action) {
		return Filter{decision: q.refusal(CauseDelegationScope, nil)}, nil
	}
	return f, nil
}

// decisionOnList takes why the requests in some tenant are invalid, if they are.
func (q *question) decisionOnList(f Filter, invalid error) Decision {
	if f.Never() && invalid != nil {
		return q.refusal(CauseInvalidRequest, invalid)
	}
	if f.Never() {
		// Name the rule or the default, if one of them alone is the reason.
		req := *q.req
		again := q.ask(q.ctx, &req)
		best := again.bestCase()
		if !best.Allowed && best.cause != CauseDelegationScope {
			return best
		}
	}
	err := q.failed.orNil()
	if invalid != nil {
		err = invalid
	}
	return Decision{Allowed: !f.Never(), cause: CauseConditional, by: &q.noRule, err: err}
}

func compileLater(c cond.Cond, funcs condition.Funcs) func() (*condition.Node, error) {
	return sync.OnceValues(func() (*condition.Node, error) { return condition.Compile(c, false, funcs) })
}

// TenantOnly returns f without the resources that have no tenant. Use it unless
// such resources are meant to be shared by all tenants.
func (f Filter) TenantOnly() Filter {
	if f.source == nil {
		return f
	}
	f.formulas = f.formulas.tenantOnly()
	f.decision.Allowed = f.decision.Allowed && !f.Never()
	return f
}

// Always reports whether every resource of the type passes, in every tenant.
func (f Filter) Always() bool { return formula.IsAlways(f.formulas.whole) }

// Never reports whether no resource can pass.
func (f Filter) Never() bool { return formula.IsNever(f.formulas.whole) }

// Decision returns the decision on the list as a whole. It is allowed unless [Filter.Never].
func (f Filter) Decision() Decision { return f.decision }

// Cond returns the condition that remains on the resource. A resource passes
// when it is true, not when it is false or failed.
//
// It reads only resource paths. Its groups are all and any, and none around a
// single leaf that has no negative operator. A quantifier is never negated; its body is
// again such a condition, which may also read the variable. Always is an empty all, and never an
// empty any. Where a rule said subject.id or tenant, it has a [cond.ID]. A call is
// a Go condition; [Filter.SQL] may have a translation for it.
//
// Its literals are of the plain types that [cond.Cond] lists, which cannot say all
// that a request's values may be: a UUID is its text, a protobuf enum its number,
// and a bound of "within" a time and not also Unix seconds. Where a resource holds
// the other spelling, use [Filter.Match] or package sqlfilter, which are exact.
func (f Filter) Cond() cond.Cond { return formula.Plain(f.exact()) }

func (f Filter) exact() cond.Cond {
	if f.Never() {
		return formula.Constant(false)
	}
	return f.formulas.whole
}

// String returns the text of [Filter.Cond].
func (f Filter) String() string { return f.Cond().String() }

// SQL returns the fragment that the named ownership test gave for this filter.
func (f Filter) SQL(name string) (SQL, bool) {
	if f.source == nil {
		return SQL{}, false
	}
	fragment, ok := f.source.sql[name]
	return SQL{Text: fragment.Text, Args: slices.Clone(fragment.Args)}, ok
}

// Match reports whether a resource passes. Its Type may be left empty. Go
// conditions that remain in the filter are called with ctx.
func (f Filter) Match(ctx context.Context, resource Resource) bool {
	q := f.about(ctx, resource)
	return q != nil && f.passes(q)
}

// about returns the filter's question, about a single resource. It returns nil if no
// such resource can pass.
func (f Filter) about(ctx context.Context, resource Resource) *question {
	if f.Never() {
		return nil
	}
	q := f.source.asked.clone()
	if resource.Type != "" && resource.Type != q.req.Resource.Type {
		return nil
	}
	q.ctx = ctx
	resource.Type = q.req.Resource.Type
	q.req.Resource = resource
	if q.req.Tenant == "" {
		q.req.Tenant = resource.Tenant
	}
	return q
}

func (f Filter) passes(q *question) bool {
	compiled := f.source.withTenant
	if q.req.Resource.Tenant == "" {
		if formula.IsNever(f.formulas.withoutTenant) {
			return false
		}
		compiled = f.source.withoutTenant
	}
	root, err := compiled()
	if err != nil {
		return false // a formula is made of conditions that compiled, so this cannot be
	}
	evaluator := q.evaluator(nil)
	return evaluator.Evaluate(root).Truth == value.True
}
