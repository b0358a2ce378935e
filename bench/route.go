package main

import (
	"context"
	"net/http"
	"net/http/httptest"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

const (
	userHeader   = "X-User"
	tenantHeader = "X-Tenant"
	callerCount  = 64
)

// route is one guarded action of a workload, and requests to it that are allowed.
// Authentication is a map look-up, and so is loading.
type route struct {
	*workload
	action, resourceType string
	loads                bool
	callers              []caller
	users                map[string]*authz.Subject
	documents            map[string]*authz.Resource
	config               guard.Config
}

type caller struct{ user, tenant, id string }

func (c caller) path() string { return "/documents/" + c.id }

// forbidden returns the route with requests that must be refused: for another caller's
// document or, where none is loaded, in a tenant where the caller has no role.
func (r *route) forbidden() *route {
	swapped := *r
	swapped.callers = slices.Clone(r.callers)
	for i := range swapped.callers {
		swapped.callers[i].id = r.caller(i + 1).id
		if !r.loads {
			swapped.callers[i].tenant = "nobodys"
		}
	}
	return &swapped
}

// caller returns the callers in turn.
func (r *route) caller(i int) caller { return r.callers[i%len(r.callers)] }

// newRoute guards the first plain allow rule's action. If the route loads, that
// rule has the ownership condition.
func newRoute(loads bool) *route {
	w := newWorkload(newRules(1000, loads))
	rule := w.rules[slices.IndexFunc(w.rules, func(r ruleSpec) bool { return !r.deny && r.verb != "*" && r.ownerOnly == loads })]
	r := &route{
		workload: w, action: rule.action(), resourceType: rule.resourceType, loads: loads,
		users: map[string]*authz.Subject{}, documents: map[string]*authz.Resource{},
	}
	authorize := r.byHand()
	for i, subject := range w.subjects {
		c := caller{subject.ID, subject.Roles[0].Tenant, "of-" + subject.ID}
		r.users[c.user] = &w.subjects[i]
		r.documents[c.id] = &authz.Resource{Tenant: c.tenant, Attrs: &document{OwnerID: c.user, Status: "open"}}
		if len(r.callers) < callerCount && authorize(c.user, c.tenant, c.id) != nil {
			r.callers = append(r.callers, c)
		}
	}
	r.config = guard.Config{Engine: w.engine(), Tenant: guard.Header(tenantHeader), Subject: r.subject}
	return r
}

func (r *route) subject(_ context.Context, call guard.Call) (authz.Subject, error) {
	user, err := call.Header(userHeader)
	if subject := r.users[user]; subject != nil {
		return *subject, err
	}
	return authz.Subject{}, guard.ErrUnauthenticated
}

func (r *route) options(id guard.Extractor) []guard.Option {
	if !r.loads {
		return []guard.Option{guard.ID(id)}
	}
	return []guard.Option{guard.ID(id), guard.Load(func(_ context.Context, ref guard.Ref) (authz.Resource, error) {
		if resource := r.documents[ref.ID]; resource != nil {
			return *resource, nil
		}
		return authz.Resource{}, guard.ErrNotFound
	})}
}

// authorizer is the body of a middleware. It returns the subject if the request is allowed.
type authorizer func(user, tenant, id string) *authz.Subject

func (r *route) authorizer(allowed func(authz.Request) bool) authorizer {
	return func(user, tenant, id string) *authz.Subject {
		subject := r.users[user]
		if subject == nil {
			return nil
		}
		req := authz.Request{Subject: *subject, Action: r.action, Tenant: tenant}
		if r.loads {
			resource := r.documents[id]
			if resource == nil {
				return nil
			}
			req.Resource = *resource
		}
		if !allowed(req) {
			return nil
		}
		return subject
	}
}

func (r *route) byIf() func(authz.Request) bool {
	h := newHandWritten(r.rules)
	return func(req authz.Request) bool { return h.allowed(&req) }
}

func (r *route) byHand() authorizer { return r.authorizer(r.byIf()) }

// underCasbin asks one of Casbin's enforcers about a request whose resource is loaded.
func (r *route) underCasbin(enforce func(...any) (bool, error)) func(authz.Request) bool {
	return func(req authz.Request) bool {
		doc := req.Resource.Attrs.(*document)
		return must(enforce(req.Subject.ID, req.Tenant, r.resourceType, req.Action, doc.OwnerID, doc.Status))
	}
}

// statusWriter is a ResponseWriter that costs nothing.
type statusWriter struct {
	header http.Header
	status int
}

func (w *statusWriter) Header() http.Header         { return w.header }
func (w *statusWriter) Write(p []byte) (int, error) { return len(p), nil }
func (w *statusWriter) WriteHeader(status int)      { w.status = status }

func (c caller) request(base string) *http.Request {
	req := httptest.NewRequest(http.MethodGet, base+c.path(), nil)
	req.Header.Set(userHeader, c.user)
	req.Header.Set(tenantHeader, c.tenant)
	return req
}

func (r *route) serve(app http.Handler) decider {
	var requests []*http.Request
	for _, caller := range r.callers {
		requests = append(requests, caller.request(""))
	}
	return serveInTurn(app, requests...)
}

// serveInTurn calls app in process, with no parsing and no I/O.
func serveInTurn(app http.Handler, requests ...*http.Request) decider {
	w := &statusWriter{header: http.Header{}}
	return func(i int) bool {
		w.status = 0
		app.ServeHTTP(w, requests[i%len(requests)])
		return w.status == http.StatusNoContent
	}
}
