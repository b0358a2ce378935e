package echoguard

import (
	"errors"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

type (
	routeKey     struct{ host, method, path string }
	registration struct {
		routeKey
		handler    echo.HandlerFunc
		middleware []echo.MiddlewareFunc
	}
)

// Track remembers the middleware of each route that is added to e from now on,
// which echo does not list. Only [Guard.Verify] and [Guard.Routes] need it. It uses
// e.OnAddRouteHandler, and goes on calling a handler that is already there.
func (g *Guard) Track(e *echo.Echo) {
	isNew := g.tracked.Add(e)
	if !isNew {
		return
	}
	earlier := e.OnAddRouteHandler
	e.OnAddRouteHandler = func(host string, route echo.Route, handler echo.HandlerFunc, middleware []echo.MiddlewareFunc) {
		key := routeKey{host, route.Method, route.Path}
		g.tracked.Add(e, registration{key, handler, slices.Clone(middleware)})
		if earlier != nil {
			earlier(host, route, handler, middleware)
		}
	}
}

// Verify returns a [*guard.VerifyError] that names every route of e that is not
// safe to serve, or nil. Call it after the last route is added. A route that was
// added before [Guard.Track] is reported, since its middleware cannot be seen.
//
// It cannot credit a route with a guard that was given to e.Use or e.Pre, and of
// middleware that answers by itself it knows only echo's Static and Proxy.
func (g *Guard) Verify(e *echo.Echo) error {
	s := g.survey(e)
	for _, trees := range s.trees {
		s.CheckFileTrees(slices.Concat(s.globalTrees, trees))
	}
	return s.Err()
}

// Routes lists the routes of e, with what each requires.
func (g *Guard) Routes(e *echo.Echo) []guard.Route { return g.survey(e).Routes() }

// survey is one reading of an app's routes.
type survey struct {
	adapter.Table
	// latest holds the registration that counts for each route.
	latest map[routeKey]registration
	// groups are the routes that echo adds for groups, which show the middleware of those.
	groups []registration
	trees  map[string][]adapter.FileTree // by host
	// globalTrees are served by the middleware of e.Pre and e.Use, for every host.
	globalTrees []adapter.FileTree
}

func (g *Guard) survey(e *echo.Echo) *survey {
	s := &survey{latest: map[routeKey]registration{}, trees: map[string][]adapter.FileTree{}}
	s.readRegistrations(g.tracked.Of(e))
	s.addGlobalMiddleware(e)
	for _, route := range e.Routes() {
		s.addRoute(routeKey{"", route.Method, route.Path})
	}
	for host, router := range e.Routers() {
		for _, route := range router.Routes() {
			s.addRoute(routeKey{host, route.Method, route.Path})
		}
	}
	return s
}

// paramName finds the names of parameters, by which echo does not tell routes apart.
var paramName = regexp.MustCompile(`([^\\]:)[^/\\]*`)

func (s *survey) readRegistrations(all []registration) {
	taken := map[routeKey]bool{}
	for _, entry := range all {
		place := routeKey{entry.host, entry.method, paramName.ReplaceAllString(entry.path, "$1")}
		if taken[place] && entry.method != echo.RouteNotFound {
			s.Report(guard.Unreachable, entry.method, entry.host+entry.path, "it is registered twice, and the last replaces the first")
		}
		taken[place] = true
		s.latest[entry.routeKey] = entry
		if entry.isFiller() {
			s.groups = append(s.groups, entry)
		}
	}
}

func (s *survey) addRoute(key routeKey) {
	pattern := key.host + key.path
	entry, tracked := s.latest[key]
	if !tracked {
		s.Reject(guard.Unverifiable, key.method, pattern, "its middleware cannot be seen; call Track before adding it")
		return
	}
	stops := entry.stopsAmong(entry.middleware)
	answering := slices.IndexFunc(entry.middleware, answersByItself)
	if answering >= 0 && len(entry.stopsAmong(entry.middleware[:answering])) == 0 {
		s.rejectBundled(key.method, pattern, bundledName(entry.middleware[answering]))
		return
	}
	if entry.isFiller() && answering < 0 {
		return
	}
	// A file server takes no middleware but its group's.
	if answering < 0 && entry.fileServer() == nil {
		s.markInherited(entry, stops)
	}
	s.Add(key.method, pattern, stops...)

	answersGet := key.method == http.MethodGet || key.method == echo.RouteNotFound
	if answersGet && strings.HasSuffix(key.path, "*") && len(stops) > 0 {
		prefix := key.path[:strings.IndexAny(key.path, ":*")]
		tree := adapter.FileTree{Pattern: pattern, Prefix: prefix, Stops: stops, Files: entry.fileServer()}
		s.trees[key.host] = append(s.trees[key.host], tree)
	}
}

// isFiller reports whether r is a route that a group adds so that its middleware runs on a 404.
func (r registration) isFiller() bool {
	return r.method == echo.RouteNotFound && adapter.SameFunc(r.handler, echo.NotFoundHandler)
}

// markInherited marks the stops of a route that a group around it was given.
func (s *survey) markInherited(route registration, stops []adapter.Stop) {
	for _, group := range s.groups {
		if group.host != route.host || !strings.HasPrefix(route.path, strings.TrimSuffix(group.path, "/*")) {
			continue
		}
		shared := group.stopsAmong(group.middleware)
		for i := 0; i < min(len(shared), len(stops)) && shared[i].Gate == stops[i].Gate; i++ {
			stops[i].Inherited = true
		}
	}
}

// stopsAmong returns the guards in a part of r's middleware.
func (r registration) stopsAmong(list []echo.MiddlewareFunc) []adapter.Stop {
	var stops []adapter.Stop
	for _, m := range list {
		gate := gateOf(m)
		if gate != nil {
			stops = append(stops, adapter.Stop{Gate: gate, HasParam: r.hasParam})
		}
	}
	return stops
}

func (r registration) hasParam(name string) bool {
	if name == "*" {
		return strings.Contains(r.path, "*")
	}
	// A name runs to the end of its segment, or to an escaped colon as in /:id\:approve.
	segments := strings.Split(strings.ReplaceAll(r.path, `\:`, "/"), "/")
	return slices.ContainsFunc(segments, func(segment string) bool {
		_, param, _ := strings.Cut(segment, ":")
		return param == name
	})
}

// probeAnswer is what a guard returns when it is given no handler.
type probeAnswer struct{ gate *guard.Gate }

func (probeAnswer) Error() string { return "echoguard: the handler is nil" }

// gateOf returns the gate of a guard or of Public, and nil for any other middleware.
func gateOf(m echo.MiddlewareFunc) *guard.Gate {
	if !adapter.SameFunc(m, new(middleware).wrap) {
		return nil
	}
	probe := m(nil)
	var answer probeAnswer
	if !errors.As(probe(nil), &answer) {
		return nil
	}
	return answer.gate
}
