// Package httpguard enforces an Usher policy on net/http routes, under
// [http.ServeMux], chi, or any router that sets the request's path values. For
// gorilla/mux, see [NewGorilla]. For generated servers, see [Guard.NewDeclaredMux].
//
//	g := httpguard.New(config)
//	mux.Handle("POST /invoices/{id}/approve", g.Require("invoice:approve", "invoice", guard.ID(guard.Param("id")))(approve))
//
// Package guard describes the configuration, the options and the refusals.
package httpguard

import (
	"net/http"

	"github.com/usher-authz/usher/core/guard"
)

// Guard makes net/http middleware. It is safe for concurrent use.
type Guard struct {
	pipeline *guard.Pipeline
	gorilla  *gorilla // nil for any other router
}

// New returns a Guard. It panics if config lacks an Engine or a Subject.
func New(config guard.Config) *Guard { return &Guard{pipeline: guard.NewPipeline(config)} }

// With returns a Guard for a group of routes, whose guards all start with opts.
func (g *Guard) With(opts ...guard.Option) *Guard {
	return &Guard{pipeline: g.pipeline.With(opts...), gorilla: g.gorilla}
}

// Require lets a request through if the policy allows the action on a resource of
// the given type. Wrap a route's handler in it, not the router.
//
// On chi, a guard in a sub-router's Use also runs for unknown paths. A path that has a
// parameter's text escaped both once and twice, such as /%41/%2541, can be a bad request.
func (g *Guard) Require(action, resource string, opts ...guard.Option) func(http.Handler) http.Handler {
	return g.RequireAny([]string{action}, resource, opts...)
}

// RequireAny is [Guard.Require] for a route that needs one of the actions.
func (g *Guard) RequireAny(actions []string, resource string, opts ...guard.Option) func(http.Handler) http.Handler {
	return (&middleware{gate: g.pipeline.RequireAny(actions, resource, opts...), gorilla: g.gorilla}).wrap
}

// RequireAll is [Guard.Require] for a route that needs each of the actions.
func (g *Guard) RequireAll(actions []string, resource string, opts ...guard.Option) func(http.Handler) http.Handler {
	return (&middleware{gate: g.pipeline.RequireAll(actions, resource, opts...), gorilla: g.gorilla}).wrap
}

// Public declares that a route needs no credentials, so that [Guard.Verify] accepts
// it. It gives no grant, and lifts no other guard.
func (g *Guard) Public() func(http.Handler) http.Handler {
	return (&middleware{gate: g.pipeline.Public(), public: true}).wrap
}

// From returns the request's grant. It is [guard.From] on the request's context.
func From(r *http.Request) (guard.Grant, bool) { return guard.From(r.Context()) }

// Refuse answers a request from its handler as a guard would have, and tells the hooks.
// err is from [guard.Grant.Check] or [guard.Grant.CheckIDs], or is such as [guard.ErrNotFound].
// Any other error is a 500, whose text the client does not see.
func Refuse(w http.ResponseWriter, r *http.Request, err error) {
	s := new(source)
	s.Refuse(s, w, r, err)
}

// middleware is handed out as a method value, which Verify can recognise.
type middleware struct {
	gate    *guard.Gate
	public  bool
	byPath  bool
	gorilla *gorilla
}

func (m *middleware) wrap(next http.Handler) http.Handler {
	if next == nil {
		panic("httpguard: the handler is nil")
	}
	return &guarded{*m, next}
}

// guarded is a handler behind one guard.
type guarded struct {
	middleware
	next http.Handler
}

func (h *guarded) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if h.public {
		h.next.ServeHTTP(w, r)
		return
	}
	granted := h.check(w, r)
	if granted == nil {
		return
	}
	if h.byPath {
		dropUnusualEscapes(granted)
	}
	if granted.MultipartForm == nil {
		defer removeUpload(granted)
	}
	h.next.ServeHTTP(w, granted)
}

// check returns the request for the handler, or nil once it has refused.
func (m *middleware) check(w http.ResponseWriter, r *http.Request) *http.Request {
	if m.gorilla != nil {
		s := &gorillaSource{router: m.gorilla}
		return s.Check(m.gate, s, w, r, m.gorilla.pattern(r))
	}
	s := new(source)
	_, pattern := splitPattern(r.Pattern)
	return s.Check(m.gate, s, w, r, pattern)
}

// removeUpload removes the temporary files of a form that the handler parsed. net/http
// does that only for its own request, and the handler was given a copy.
func removeUpload(r *http.Request) {
	if r.MultipartForm != nil {
		_ = r.MultipartForm.RemoveAll() // net/http ignores this error too
	}
}
