package echov5guard

import (
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/labstack/echo/v5"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// registration is a route as it was added.
type registration struct {
	echo.Route
	// isFirst says that the router had no such route then. Any earlier one was removed.
	isFirst bool
}

// Track remembers the middleware of each route that is added to e from now on,
// which echo does not list. Only [Guard.Verify] and [Guard.Routes] need it. It uses
// e.OnAddRoute, and goes on calling a function that is already there.
func (g *Guard) Track(e *echo.Echo) {
	isNew := g.tracked.Add(e)
	if !isNew {
		return
	}
	earlier := e.OnAddRoute
	e.OnAddRoute = func(route echo.Route) error {
		if earlier != nil {
			if err := earlier(route); err != nil {
				return err
			}
		}
		route.Middlewares = slices.Clone(route.Middlewares)
		g.tracked.Add(e, registration{Route: route, isFirst: !lists(e.Router().Routes(), route)})
		return nil
	}
}

// Verify returns a [*guard.VerifyError] that names every route of e that is not
// safe to serve, or nil. Call it after the last route is added. A route that was
// added before [Guard.Track] is reported, since its middleware cannot be seen.
//
// A guard that was given to e.Use or e.Pre counts for every route. Of middleware
// that answers by itself, Verify knows only echo's Static and Proxy.
//
// It has these limits:
//   - It cannot see a route that is added with e.Router().Add, or the handlers in a
//     RouterConfig.
//   - It takes a route for added even if the router refused it, so do not ignore the error
//     of AddRoute.
//   - The app from NewVirtualHostHandler is always unverifiable. Track and verify each
//     host's app.
//   - With NoGroupAutoRegister404Routes, it cannot tell which guards are a group's.
//     StrictVerify then reports the app as unverifiable, and a group's middleware.Static is
//     not checked for guarded folders.
//   - Set e.Filesystem first, because middleware.Static keeps the first one that it is run
//     with.
//
// With StrictVerify, static files and the framework's own handlers need no guard of their
// own.
func (g *Guard) Verify(e *echo.Echo) error { return g.describe(e).Verify() }

// Routes lists the routes of e, with what each requires.
//
// A route from Any is listed once, with an empty method.
func (g *Guard) Routes(e *echo.Echo) []guard.Route { return g.describe(e).Routes() }

func (g *Guard) describe(e *echo.Echo) adapter.EchoApp {
	app := adapter.EchoApp{
		Pre:           describeChain(e, "/*", e.PreMiddlewares()),
		Use:           describeChain(e, "/*", e.Middlewares()),
		CreditsGlobal: true,
	}
	listed := e.Router().Routes()
	for _, route := range listed {
		app.Listed = append(app.Listed, placeOf(route.Method, route.Path))
	}
	for _, route := range withoutRemoved(g.tracked.Of(e), listed) {
		app.Added = append(app.Added, describeRoute(e, route))
	}
	if servesVirtualHosts(e) {
		app.Hidden = append(app.Hidden, "echo hides the apps behind NewVirtualHostHandler; call Verify on each of those instead")
	}
	if g.strict && hidesGroups(e) {
		app.Hidden = append(app.Hidden, "with NoGroupAutoRegister404Routes, StrictVerify cannot tell a group's guards from a route's own; turn one of them off")
	}
	return app
}

// withoutRemoved leaves out the routes that were taken off the router again.
func withoutRemoved(all []registration, listed echo.Routes) []echo.Route {
	var kept []echo.Route
	for _, added := range all {
		if added.isFirst {
			kept = slices.DeleteFunc(kept, func(old echo.Route) bool { return old.Method == added.Method && old.Path == added.Path })
		}
		if lists(listed, added.Route) {
			kept = append(kept, added.Route)
		}
	}
	return kept
}

func lists(listed echo.Routes, route echo.Route) bool {
	return slices.ContainsFunc(listed, func(other echo.RouteInfo) bool { return other.Method == route.Method && other.Path == route.Path })
}

// placeOf returns where the router puts a route. It lists "x" and "/x" apart, and serves only the last.
func placeOf(method, path string) adapter.EchoRoute {
	if method == echo.RouteAny {
		method = ""
	}
	return adapter.EchoRoute{Method: method, Path: "/" + strings.TrimPrefix(path, "/")}
}

func describeRoute(e *echo.Echo, route echo.Route) adapter.EchoRoute {
	described := placeOf(route.Method, route.Path)
	described.Chain = describeChain(e, described.Path, route.Middlewares)
	described.IsFiller = route.Method == echo.RouteNotFound && route.Handler == nil
	described.Files = filesOfHandler(e, described.Path, route.Handler)
	return described
}

func describeChain(e *echo.Echo, pattern string, chain []echo.MiddlewareFunc) []adapter.EchoLayer {
	var layers []adapter.EchoLayer
	for _, m := range chain {
		layers = append(layers, describeMiddleware(e, pattern, m))
	}
	return layers
}

// servesVirtualHosts reports whether e is from [echo.NewVirtualHostHandler], which only a private field shows.
func servesVirtualHosts(e *echo.Echo) bool {
	file, _ := adapter.DefinedAt(reflect.ValueOf(e).Elem().FieldByName("serveHTTPFunc"))
	return file == echoFolder+"/vhost.go"
}

// hidesGroups reports whether the groups of e may add no routes for a 404, by which Verify knows them.
func hidesGroups(e *echo.Echo) bool {
	setting := reflect.ValueOf(e).Elem().FieldByName("noGroupAutoRegisterRoutes")
	return setting.Kind() != reflect.Bool || setting.Bool()
}

// probeAnswer is what a guard returns when it is given no handler.
type probeAnswer struct{ gate *guard.Gate }

func (probeAnswer) Error() string { return "echov5guard: the handler is nil" }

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
