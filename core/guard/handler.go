package guard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/pattern"
)

// maxBatch bounds the loads and the events that one request can cause with [Grant.CheckIDs].
const maxBatch = 1000

// anyID stands for the ids of a batch. No resource that a guard has granted has it.
const anyID = "\x00"

var (
	errNoGrant      = fmt.Errorf("%w: the request has no grant", ErrForbidden)
	errCheckNames   = errors.New("guard: a check in a handler needs an action and a resource's Type, and takes no patterns")
	errCheckOptions = errors.New("guard: a check in a handler takes only Related and Shared, and CheckIDs needs Load or LoadWithID")
)

// Check decides another action, on the route's resource or on another that the handler
// has. It goes through the steps of a guard, with the grant's subject, tenant,
// environment and version of the policy. Give its error to the adapter's Refuse.
//
// If the grant has a tenant, the resource needs its Tenant too, unless opts has [Shared].
// The route's related objects count only for its own resource, or for the rows of its
// list. For any other resource, conditions that read them fail unless opts has [Related]
// again. That function cannot use its Call. No other option is accepted.
//
// Each check gives one event to the engine's hooks. For an id that the client sent, use
// [Grant.CheckIDs], which answers alike for a missing resource and for another tenant's.
//
// Under RequirePath, a Type that starts with a slash is a decoded path, and is judged as
// a request for it would be.
func (g Grant) Check(ctx context.Context, action string, resource authz.Resource, opts ...Option) error {
	if g.pass == nil {
		return errNoGrant
	}
	resource.ID = strings.Clone(resource.ID) // it may lie in a buffer of the stack's
	resource.Tenant = strings.Clone(resource.Tenant)
	if g.pass.isBehindPathGuard() {
		resource.Type = strings.Clone(resource.Type)
	}
	gate, err := g.pass.gateFor(action, resource, opts)
	if err != nil {
		return err
	}
	if gate.load != nil {
		return errCheckOptions
	}
	gate.shared = gate.shared || g.pass.needsNoTenant(resource)
	gate.load = func(context.Context, Ref) (authz.Resource, error) { return resource, nil }
	gate.loadsID = resource.ID != "" // the early refusal must not depend on the resource
	_, err = g.pass.checkAgain(ctx, gate, resource.ID)
	return err
}

// CheckIDs loads and checks a batch, as a guard would each id, and stops at the first that
// is refused. It returns the resources in the order of ids. Give its error to the
// adapter's Refuse.
//
// opts must have [Load] or [LoadWithID], and are otherwise as for [Grant.Check]. No ids, and
// more than 1,000, are a bad request. [Config.Timeout] holds for each id, so bound the
// whole batch with ctx. To load the batch in one query, fill a map first, and pass a
// loader that reads the map.
func (g Grant) CheckIDs(ctx context.Context, action, resourceType string, ids []string, opts ...Option) ([]authz.Resource, error) {
	if g.pass == nil {
		return nil, errNoGrant
	}
	// The ids are not known to be the route's own, so its related objects must not count.
	gate, err := g.pass.gateFor(action, authz.Resource{Type: resourceType, ID: anyID}, opts)
	if err != nil {
		return nil, err
	}
	if gate.load == nil {
		return nil, errCheckOptions
	}
	if len(ids) == 0 || len(ids) > maxBatch {
		return nil, fmt.Errorf("%w: a batch has 1 to %d ids, not %d", ErrBadRequest, maxBatch, len(ids))
	}
	resources := make([]authz.Resource, len(ids))
	for i, id := range ids {
		if id == "" || nameFault(id) != "" {
			return nil, fmt.Errorf("%w: id %d of the batch is empty or malformed", ErrBadRequest, i+1)
		}
		resources[i], err = g.pass.checkAgain(ctx, gate, strings.Clone(id))
		if err != nil {
			return nil, err
		}
	}
	return resources, nil
}

// Permitted returns those of the actions that the subject may take on a resource, such as
// a row of a list, for a front end to draw its buttons. With no actions it tries all that
// the policy has for the type. An empty Type is the route's. The result is never nil, so
// its JSON is a list. It tells no hook, and has the route's related objects as [Grant.Check] does.
func (g Grant) Permitted(ctx context.Context, resource authz.Resource, actions ...string) []string {
	permitted := []string{}
	p := g.pass
	if p == nil {
		return permitted
	}
	resource.Type = cmp.Or(resource.Type, p.resourceType())
	isShared := p.grantedTenant() == "" || p.shares(resource.Type) || p.needsNoTenant(resource)
	if resource.Tenant == "" && !isShared {
		return permitted
	}
	request := p.request
	request.Tenant = p.grantedTenant()
	request.Resource = resource
	request.Related = make(authz.Attrs, len(p.gate.related))
	for _, related := range p.gate.related {
		request.Related[related.name] = p.relatedFor(related.name, resource)
	}
	permitted = append(permitted, p.engine.Permitted(ctx, request, actions...)...)
	return slices.DeleteFunc(permitted, func(action string) bool { return p.refusesAnyway(ctx, request, action) })
}

// refusesAnyway reports whether a guard would refuse an action that the engine allows as it
// stands: one that the policy does not know, one on a path that is not clean, or HEAD without GET.
func (p *Pass) refusesAnyway(ctx context.Context, request authz.Request, action string) bool {
	resourceType := request.Resource.Type
	if p.isPath(resourceType) {
		_, fault := decodePath(PathValue{Text: resourceType})
		switch {
		case fault != "":
			return true
		case action == http.MethodHead:
			return len(p.engine.Permitted(ctx, request, http.MethodGet)) == 0
		case standardMethods[action] != nil:
			return false
		}
	}
	return p.engine.Knows(action, resourceType) != nil
}

// isPath reports whether a type that p's handler asks about is a path.
func (p *Pass) isPath(resourceType string) bool {
	return p.isBehindPathGuard() && strings.HasPrefix(resourceType, "/")
}

// isAbout reports whether resource is the one that p granted. Resources that have no
// id yet differ only in their attributes.
func (p *Pass) isAbout(resource authz.Resource) bool {
	own := p.request.Resource
	if own.ID == "" && !reflect.DeepEqual(resource.Attrs, own.Attrs) {
		return false
	}
	return resource.Type == own.Type && resource.ID == own.ID && resource.Tenant == own.Tenant
}

// shares reports whether p's route has declared that resources of a type may lack a tenant.
func (p *Pass) shares(resourceType string) bool {
	return p.gate.shared && resourceType == p.resourceType()
}

// needsNoTenant reports whether resource may lack a tenant, as on a route with no loader:
// it is the route's own, or only a type.
func (p *Pass) needsNoTenant(resource authz.Resource) bool {
	return resource.Attrs == nil && (resource.ID == "" || p.isAbout(resource))
}

// relatedFor returns a related object of p's route, for a question about resource. What was
// found for one resource says nothing of another, but that of a list holds for its rows.
func (p *Pass) relatedFor(name string, resource authz.Resource) any {
	isRow := p.gate.list && resource.Type == p.gate.resourceType
	if isRow || p.isAbout(resource) {
		return p.request.Related[name]
	}
	return unreadable{}
}

// gateFor returns the gate of a check in the handler of p's route.
func (p *Pass) gateFor(action string, resource authz.Resource, opts []Option) (*Gate, error) {
	isPath := p.isPath(resource.Type) // in which a star is plain text
	isPattern := pattern.HasWildcard(action) || (!isPath && pattern.HasWildcard(resource.Type))
	if action == "" || resource.Type == "" || isPattern {
		return nil, errCheckNames
	}
	if isPath {
		// A handler often has the path from its client, as the target of a copy or a link.
		if _, fault := decodePath(PathValue{Text: resource.Type}); fault != "" {
			return nil, badPath(resource.Type, fault)
		}
		if action == http.MethodHead {
			action = http.MethodGet
		}
	}
	gate := &Gate{config: p.gate.config, byPath: isPath, actions: []string{action}, resourceType: resource.Type}
	gate.shared = p.shares(resource.Type)
	// The roles of the grant's tenant count, even if it came from the route's resource and
	// not from the request. So the resource must say that it is there too.
	tenant := p.grantedTenant()
	if tenant != "" {
		gate.tenant = func(context.Context, Call) (string, error) { return tenant, nil }
	}
	for _, related := range p.gate.related {
		object := p.relatedFor(related.name, resource)
		get := func(context.Context, Call, authz.Resource) (any, error) { return object, nil }
		gate.related = append(gate.related, relatedObject{name: related.name, get: get})
	}
	for _, opt := range opts {
		if opt == nil {
			return nil, errCheckOptions
		}
		opt(&gate.routeOptions)
	}
	readsRequest := gate.id != nil || gate.env != nil || gate.nested != nil || gate.parents != nil || gate.write != nil
	if readsRequest || gate.list || gate.noLoad || gate.tenantless {
		return nil, errCheckOptions
	}
	return gate, nil
}

// continued returns a Pass for a further question about p's request.
func (p *Pass) continued(ctx context.Context, gate *Gate) *Pass {
	return &Pass{
		parent:      ctx,
		gate:        gate,
		engine:      p.engine,
		description: p.description,
		requestID:   p.requestID,
		request:     p.request,
		start:       monotonicNow(),
	}
}

// checkAgain judges one resource at gate, for the subject of p.
func (p *Pass) checkAgain(ctx context.Context, gate *Gate, id string) (authz.Resource, error) {
	next := p.continued(ctx, gate)
	defer next.stopTimer()
	next.request.Action = gate.actions[0]
	next.request.Resource = authz.Resource{Type: gate.resourceType, ID: id}
	next.request.Tenant = p.grantedTenant()
	next.request.Related = nil
	if err := next.judgeResource(nil); err != nil {
		return authz.Resource{}, &checkError{pass: next, refusal: next.refusalFor(next.causeOf(err))}
	}
	return next.request.Resource, nil
}
