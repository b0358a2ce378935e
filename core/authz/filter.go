package authz

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/formula"
	"github.com/usher-authz/usher/core/internal/value"
)

func init() {
	formula.OfFilter = func(filter fmt.Stringer) cond.Cond {
		if f := filter.(Filter); !f.Never() {
			return f.whole
		}
		return constant(false)
	}
}

// Filter says which resources of a type a request is allowed on. It is immutable
// and safe for concurrent use. The zero Filter allows none.
type Filter struct {
	// tenanted and tenantless are the formulas for resources with and without a tenant.
	tenanted, tenantless cond.Cond
	// whole is both in one.
	whole cond.Cond
	// namesTenants says that tenanted cannot hold for a resource with no tenant.
	namesTenants bool
	decision     Decision
	source       *filterSource
}

// filterSource is what a filter needs to go on from its request.
type filterSource struct {
	base                 evaluation
	req                  Request
	sql                  map[string]SQL
	tenanted, tenantless func() *node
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
	ev := evaluation{version: e.version(), ctx: ctx, enforcing: true}
	watch := ev.watch()
	f, err := ev.filter(&req)
	ev.report(ctx, watch, EventFilter, &req, f.decision)
	return f, err
}

func (ev *evaluation) filter(req *Request) (Filter, error) {
	v := ev.version
	req.Resource = Resource{Type: req.Resource.Type, Tenant: req.Resource.Tenant}
	r := reducer{evaluation: *ev, tenantPath: resourceTenant}
	r.unknown = unknownResource | unknownTenant
	if refusal := r.admit(req); refusal != CauseNone {
		return Filter{decision: Decision{cause: refusal, by: &v.noRule}}, nil
	}
	if err := v.checkNames(req.Action, req.Resource.Type); err != nil {
		return Filter{decision: Decision{cause: CauseInvalidRequest, by: &v.noRule, err: err}}, nil //nolint:nilerr // a denial, as in Check
	}
	r.req, r.owners = *req, &owners{req: *req}
	r.clockTime() // Match goes on with the same time

	var f Filter
	if req.Tenant == "" {
		f = r.spanTenants()
	} else {
		f = r.oneTenant(req.Tenant)
	}
	if r.fault != nil {
		err := fmt.Errorf("authz: no filter for %q: %w", req.Action, r.fault)
		return Filter{decision: Decision{cause: CauseInvalidRequest, by: &v.noRule, err: err}}, err
	}
	f.source = &filterSource{
		base: evaluation{version: v, clockRead: r.clockRead, time: r.time}, req: *req, sql: r.owners.sql,
		tenanted: v.compileLater(f.tenanted), tenantless: v.compileLater(f.tenantless),
	}
	f.decision = Decision{Allowed: !f.Never(), cause: CauseConditional, by: &v.noRule, err: r.err}
	if f.Never() {
		// Name the rule or the default, if one of them alone is the reason.
		asked := *req
		if best := v.bestCase(ev.ctx, &asked); !best.Allowed {
			f.decision = best
		}
	}
	if req.Resource.Tenant != "" {
		f = f.TenantOnly()
	}
	return f, nil
}

func (v *version) compileLater(formula cond.Cond) func() *node {
	return sync.OnceValue(func() *node {
		n := newNode(formula, false, v.funcs)
		return &n
	})
}

// TenantOnly returns f without the resources that have no tenant. Use it unless
// such resources are meant to be shared by all tenants.
func (f Filter) TenantOnly() Filter {
	if f.tenanted.IsZero() {
		return f
	}
	f.tenantless, f.whole = constant(false), f.tenanted
	if !f.namesTenants {
		f.whole = and(cond.Exists(resourceTenant), f.tenanted)
	}
	f.decision.Allowed = f.decision.Allowed && !f.Never()
	return f
}

// Always reports whether every resource of the type passes, in every tenant.
func (f Filter) Always() bool { return isAlways(f.whole) }

// Never reports whether no resource can pass.
func (f Filter) Never() bool { return isNever(f.whole) }

// Decision returns the decision on the list as a whole. It is allowed unless [Filter.Never].
func (f Filter) Decision() Decision { return f.decision }

// Cond returns the condition that remains on the resource. A resource passes
// when it is true, not when it is false or failed.
//
// It reads only resource paths. Its groups are all and any, and none around a
// single leaf that has no negative operator. Always is an empty all, and never an
// empty any. Where a rule said subject.id or tenant, it has a [cond.ID]. A call is
// a Go condition; [Filter.SQL] may have a translation for it.
//
// Its literals are of the plain types that [cond.Cond] lists, which cannot say all
// that a request's values may be: a UUID is its text, a protobuf enum its number,
// and a bound of "within" a time and not also Unix seconds. Where a resource holds
// the other spelling, use [Filter.Match] or package sqlfilter, which are exact.
func (f Filter) Cond() cond.Cond {
	if f.Never() {
		return constant(false)
	}
	return formula.Plain(f.whole)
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
	if f.Never() || resource.Type != "" && resource.Type != f.source.req.Resource.Type {
		return false
	}
	formula := f.source.tenanted
	if resource.Tenant == "" {
		if formula = f.source.tenantless; isNever(f.tenantless) {
			return false
		}
	}
	ev, req := f.source.on(ctx, resource)
	return ev.evaluate(formula(), &req).truth == value.True
}

// on returns the filter's request, and an evaluation, for one resource.
func (s *filterSource) on(ctx context.Context, resource Resource) (evaluation, Request) {
	ev, req := s.base, s.req
	ev.ctx, resource.Type = ctx, req.Resource.Type
	req.Resource = resource
	if req.Tenant == "" {
		req.Tenant = resource.Tenant
	}
	return ev, req
}
