// Package ginguard enforces an Usher policy on gin routes.
//
//	g := ginguard.New(config)
//	r.POST("/invoices/:id/approve", g.Require("invoice:approve", "invoice", guard.ID(guard.Param("id"))), approve)
//
// Package guard describes the configuration, the options and the refusals.
package ginguard

import (
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// Guard makes gin middleware. It is safe for concurrent use.
type Guard struct {
	pipeline *guard.Pipeline
	tracked  *adapter.Ledger[*gin.Engine, registration]
}

// New returns a Guard. It panics if config lacks an Engine or a Subject.
func New(config guard.Config) *Guard {
	return &Guard{guard.NewPipeline(config), new(adapter.Ledger[*gin.Engine, registration])}
}

// With returns a Guard for a group of routes, whose guards all start with opts.
func (g *Guard) With(opts ...guard.Option) *Guard { return &Guard{g.pipeline.With(opts...), g.tracked} }

// Require lets a request through if the policy allows the action on a resource of
// the given type. It goes before the handler.
func (g *Guard) Require(action, resource string, opts ...guard.Option) gin.HandlerFunc {
	return g.RequireAny([]string{action}, resource, opts...)
}

// RequireAny is [Guard.Require] for a route that needs one of the actions.
func (g *Guard) RequireAny(actions []string, resource string, opts ...guard.Option) gin.HandlerFunc {
	return (&middleware{gate: g.pipeline.RequireAny(actions, resource, opts...)}).handle
}

// RequireAll is [Guard.Require] for a route that needs each of the actions.
func (g *Guard) RequireAll(actions []string, resource string, opts ...guard.Option) gin.HandlerFunc {
	return (&middleware{gate: g.pipeline.RequireAll(actions, resource, opts...)}).handle
}

// Public declares that a route needs no credentials, so that [Guard.Verify] accepts
// it. It gives no grant, and lifts no other guard.
func (g *Guard) Public() gin.HandlerFunc {
	return (&middleware{gate: g.pipeline.Public(), public: true}).handle
}

// From returns the request's grant. It is [guard.From] on c.Request.Context(),
// since c itself hides that context's values.
func From(c *gin.Context) (guard.Grant, bool) {
	if c.Request == nil {
		return guard.Grant{}, false
	}
	return guard.From(c.Request.Context())
}

// Refuse answers a request from its handler as a guard would have, and tells the hooks.
// err is from [guard.Grant.Check] or [guard.Grant.CheckIDs], or is such as [guard.ErrNotFound].
// Any other error is a 500, whose text the client does not see.
func Refuse(c *gin.Context, err error) {
	c.Abort()
	s := &source{c: c}
	s.Refuse(s, c.Writer, c.Request, err)
}

// middleware is handed out as a method value, which Verify can recognise.
type middleware struct {
	gate   *guard.Gate
	public bool
	chains *chainIndex // set for RequirePath
}

func (m *middleware) handle(c *gin.Context) {
	// gin goes on to the handler unless it is told not to, even after a recovered panic.
	passed := false
	defer func() {
		if !passed {
			c.Abort()
		}
	}()
	switch {
	case c.Request == nil:
		c.Set(probeKey, m.gate) // no request lacks one, so this is Verify asking for the gate
	case m.public:
		passed = true
	default:
		passed = m.admit(c)
	}
}

// admit runs the guard, which writes the answer if it refuses.
func (m *middleware) admit(c *gin.Context) bool {
	var granted *http.Request
	if m.chains == nil {
		s := &source{c: c}
		granted = s.Check(m.gate, s, c.Writer, c.Request, c.FullPath())
	} else {
		s := &pathSource{source: source{c: c}, chains: m.chains}
		granted = s.Check(m.gate, s, c.Writer, c.Request, c.FullPath())
	}
	if granted == nil {
		return false
	}
	setRequest(c, granted)
	return true
}

// setRequest gives the rest of the chain the request that carries the grant.
//
// net/http removes an upload's temporary files only if they were parsed on its own
// request, so an upload is changed in place rather than replaced. The guard cannot
// call c.Next and remove them afterwards: inside a function that calls two guards,
// that would run the handler before the second.
func setRequest(c *gin.Context, granted *http.Request) {
	if isMultipart(c.Request) {
		*c.Request = *granted
	} else {
		c.Request = granted
	}
}

func isMultipart(r *http.Request) bool {
	if r.Body == http.NoBody {
		return false
	}
	mediaType, _, _ := strings.Cut(r.Header.Get("Content-Type"), ";")
	return strings.Contains(strings.ToLower(mediaType), "multipart/")
}
