package echoguard

import (
	"errors"
	"reflect"
	"slices"

	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// RequirePath guards every route of an app or a group, with the request's method as the
// action and its path as the resource type. HEAD is asked as GET, and a path that could be
// read in two ways is a bad request. It adds to a route's own guard.
//
// Give it to e.Use or to a group, and give middleware that rewrites a request to e.Pre.
// In e.Pre it refuses every request, since the route is not chosen yet.
//
// A request that is rewritten between routing and the guard is a bad request, unless it
// still matches the same route with the same parameters. Verify reports echo's Rewrite and
// MethodOverride after the guard; to change the path for a backend, use
// ProxyConfig.Rewrite. It also reports middleware.Static after the guard, with a catch-all
// route or a group below it, since echo then serves /a.txt at /api/a.txt too. Use e.Static
// there.
func (g *Guard) RequirePath(opts ...guard.Option) echo.MiddlewareFunc {
	return (&middleware{gate: g.pipeline.RequirePath(opts...)}).wrap
}

var errInPre = errors.New("echoguard: RequirePath was given to Pre; give it to Use")

// Path holds the request to the route that is running, by routing it once more.
func (s *source) Path() (guard.PathValue, error) {
	c, r := s.c, s.Request()
	if c.Path() == "" && hasPathGuardInPre(c.Echo()) {
		return guard.PathValue{}, errInPre
	}
	isWrongMethod := c.Get(echo.ContextKeyHeaderAllow) != nil
	if c.Path() == "" || isWrongMethod {
		return adapter.PathOf(r.URL) // no route matches
	}

	e := c.Echo()
	router, ok := e.Routers()[r.Host]
	if !ok {
		router = e.Router()
	}
	again := e.AcquireContext()
	defer e.ReleaseContext(again)
	again.Reset(r, nil)
	router.Find(r.Method, r.URL.Path, again)

	names, running, judged := again.ParamNames(), c.ParamValues(), again.ParamValues()
	isSameRoute := isSameClosure(c.Handler(), again.Handler()) && len(running) >= len(names)
	return adapter.EchoPath(r.URL, isSameRoute, len(names), func(i int) (string, string, string) {
		return names[i], running[i], judged[i]
	})
}

// hasPathGuardInPre looks at the app, since a context before routing is like one that matched no route.
func hasPathGuardInPre(e *echo.Echo) bool {
	pre, ok := globalMiddleware(e, "premiddleware")
	return !ok || slices.ContainsFunc(pre, func(m echo.MiddlewareFunc) bool {
		gate := gateOf(m)
		return gate != nil && gate.Spec().Route.ByPath
	})
}

// isSameClosure tells routes apart, since a context does not say by which method it was routed.
// echo wraps each route in a closure of its own. They share their code, so [adapter.SameFunc]
// would not do; a reflect.Value holds the closure itself.
func isSameClosure(a, b echo.HandlerFunc) bool { return reflect.ValueOf(a) == reflect.ValueOf(b) }
