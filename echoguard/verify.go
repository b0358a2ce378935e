package echoguard

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// registration is a route as it was added.
type registration struct {
	host       string
	route      echo.Route
	handler    echo.HandlerFunc
	middleware []echo.MiddlewareFunc
}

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
		g.tracked.Add(e, registration{host, route, handler, slices.Clone(middleware)})
		if earlier != nil {
			earlier(host, route, handler, middleware)
		}
	}
}

// Verify returns a [*guard.VerifyError] that names every route of e that is not
// safe to serve, or nil. Call it after the last route is added. A route that was
// added before [Guard.Track] is reported, since its middleware cannot be seen.
//
// Of the guards that were given to e.Use or e.Pre, only [Guard.RequirePath] counts for a
// route. Of middleware that answers by itself, Verify knows only echo's Static and Proxy.
//
// It covers every e.Host. It cannot see a route that is added with e.Router().Add.
//
// With StrictVerify, static files and the framework's own handlers need no guard of their
// own.
func (g *Guard) Verify(e *echo.Echo) error { return g.describe(e).Verify() }

// Routes lists the routes of e, with what each requires.
func (g *Guard) Routes(e *echo.Echo) []guard.Route { return g.describe(e).Routes() }

func (g *Guard) describe(e *echo.Echo) adapter.EchoApp {
	pre, hasPre := globalMiddleware(e, "premiddleware")
	use, hasUse := globalMiddleware(e, "middleware")
	app := adapter.EchoApp{Pre: describeChain("/*", pre), Use: describeChain("/*", use)}
	if !hasPre || !hasUse {
		app.Hidden = []string{fmt.Sprintf("echo %s keeps its middleware in a way that echoguard does not know", echo.Version)}
	}
	for _, added := range g.tracked.Of(e) {
		app.Added = append(app.Added, added.describe())
	}
	list := func(host string, routes []*echo.Route) {
		for _, route := range routes {
			app.Listed = append(app.Listed, adapter.EchoRoute{Host: host, Method: route.Method, Path: route.Path})
		}
	}
	list("", e.Routes())
	for host, router := range e.Routers() {
		list(host, router.Routes())
	}
	return app
}

// globalMiddleware returns what was given to e.Pre or e.Use. echo does not export
// those lists, so they are read through their addresses.
func globalMiddleware(e *echo.Echo, fieldName string) ([]echo.MiddlewareFunc, bool) {
	field := reflect.ValueOf(e).Elem().FieldByName(fieldName)
	if !field.IsValid() {
		return nil, false
	}
	list, ok := reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Interface().(*[]echo.MiddlewareFunc)
	if !ok {
		return nil, false
	}
	return *list, true
}

func (r registration) describe() adapter.EchoRoute {
	return adapter.EchoRoute{
		Host:     r.host,
		Method:   r.route.Method,
		Path:     r.route.Path,
		Chain:    describeChain(r.route.Path, r.middleware),
		IsFiller: r.route.Method == echo.RouteNotFound && adapter.SameFunc(r.handler, echo.NotFoundHandler),
		Files:    filesOfHandler(r.route.Path, r.handler),
	}
}

func describeChain(pattern string, chain []echo.MiddlewareFunc) []adapter.EchoLayer {
	var layers []adapter.EchoLayer
	for _, m := range chain {
		layers = append(layers, describeMiddleware(pattern, m))
	}
	return layers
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
