package echov5guard

import (
	"errors"
	"net/http"
	"net/url"

	"github.com/labstack/echo/v5"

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

var errInPre = errors.New("echov5guard: RequirePath was given to Pre; give it to Use")

// Path holds the request to the route that is running, by routing it once more.
func (s *source) Path() (guard.PathValue, error) {
	c, r := s.c, s.Request()
	route := c.RouteInfo()
	switch {
	case route.Method != "":
	case route.Name == echo.NotFoundRouteName || route.Name == echo.MethodNotAllowedRouteName:
		return adapter.PathOf(r.URL) // no route matches
	default:
		return guard.PathValue{}, errInPre
	}

	e := c.Echo()
	again := e.AcquireContext()
	defer e.ReleaseContext(again)
	again.Reset(withDecodedPath(r), nil)
	e.Router().Route(again)

	running, judged := c.PathValues(), again.PathValues()
	// RouteInfo allocates, and is needed only for a route that takes other methods than its own.
	isSameMethod := route.Method == r.Method || route.Method == again.RouteInfo().Method
	isSameRoute := isSameMethod && again.Path() == route.Path && len(running) >= len(judged)
	return adapter.EchoPath(r.URL, isSameRoute, len(judged), func(i int) (string, string, string) {
		return judged[i].Name, running[i].Value, judged[i].Value
	})
}

// withDecodedPath returns a request that the router can match only by its decoded path.
func withDecodedPath(r *http.Request) *http.Request {
	if r.URL.RawPath == "" {
		return r
	}
	decoded := *r
	decoded.URL = &url.URL{Path: r.URL.Path}
	return &decoded
}
