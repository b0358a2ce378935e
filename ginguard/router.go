package ginguard

import (
	"net/http"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"
)

// Router registers routes on a gin engine and remembers their chains, which gin
// does not list. Only [Guard.Verify] and [Guard.Routes] need it.
type Router struct {
	guard  *Guard
	engine *gin.Engine
	group  *gin.RouterGroup
}

type (
	routeKey     struct{ method, path string }
	registration struct {
		routeKey
		chain gin.HandlersChain
		// inherited is how many of chain come from groups.
		inherited int
	}
)

// Track returns a Router for engine. Middleware from engine.Use applies as usual.
func (g *Guard) Track(engine *gin.Engine) *Router { return &Router{g, engine, &engine.RouterGroup} }

// Group returns a Router for the routes below path, with middleware that they share.
func (r *Router) Group(path string, middleware ...gin.HandlerFunc) *Router {
	return &Router{r.guard, r.engine, r.group.Group(path, middleware...)}
}

// Handle registers a route, as [gin.RouterGroup.Handle] does.
func (r *Router) Handle(method, path string, handlers ...gin.HandlerFunc) {
	r.group.Handle(method, path, handlers...)
	whole := r.group.Group(path, handlers...) // joins the path and the chain by gin's own rules
	r.guard.tracked.Add(r.engine, registration{routeKey{method, whole.BasePath()}, whole.Handlers, len(r.group.Handlers)})
}

// GET is [Router.Handle] for that method.
func (r *Router) GET(path string, handlers ...gin.HandlerFunc) {
	r.Handle(http.MethodGet, path, handlers...)
}

// POST is [Router.Handle] for that method.
func (r *Router) POST(path string, handlers ...gin.HandlerFunc) {
	r.Handle(http.MethodPost, path, handlers...)
}

// PUT is [Router.Handle] for that method.
func (r *Router) PUT(path string, handlers ...gin.HandlerFunc) {
	r.Handle(http.MethodPut, path, handlers...)
}

// PATCH is [Router.Handle] for that method.
func (r *Router) PATCH(path string, handlers ...gin.HandlerFunc) {
	r.Handle(http.MethodPatch, path, handlers...)
}

// DELETE is [Router.Handle] for that method.
func (r *Router) DELETE(path string, handlers ...gin.HandlerFunc) {
	r.Handle(http.MethodDelete, path, handlers...)
}

// Adopt lets register add routes to a plain gin group, for static files and other
// packages' routes. They count as guarded by r's middleware alone, so register must
// add them to the group that it is given. Verify reports those that it adds elsewhere.
//
// With StrictVerify, these routes need no guard of their own.
func (r *Router) Adopt(register func(group *gin.RouterGroup)) {
	before := map[routeKey]bool{}
	for _, route := range r.engine.Routes() {
		before[routeKey{route.Method, route.Path}] = true
	}
	register(r.group.Group(""))

	below := strings.TrimSuffix(r.group.BasePath(), "/") + "/"
	chains := chainsOf(r.engine)
	for _, route := range r.engine.Routes() {
		key := routeKey{route.Method, route.Path}
		if before[key] || !strings.HasPrefix(route.Path+"/", below) || !startsWith(chains[key], r.group.Handlers) {
			continue
		}
		chain := append(slices.Clone(r.group.Handlers), route.HandlerFunc)
		r.guard.tracked.Add(r.engine, registration{routeKey: key, chain: chain}) // adopting a route declares it
	}
}
