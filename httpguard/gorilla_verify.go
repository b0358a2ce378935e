package httpguard

import (
	"cmp"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// addGorilla is addRouter for gorilla/mux. used is what its parents were given with Use,
// which runs only once the innermost route has matched.
func (s *survey) addGorilla(router reflect.Value, outer []adapter.Stop, used []func(http.Handler) http.Handler) {
	s.hasGorilla = true
	own, ok := gorillaMiddleware(router)
	if !ok {
		s.Report(guard.Unverifiable, "", "", unknownGorilla)
		return
	}
	used = slices.Concat(used, own)
	for _, route := range gorillaRoutes(router) {
		s.addGorillaRoute(route, outer, used)
	}

	// gorilla runs no middleware for these two.
	for _, name := range []string{"NotFoundHandler", "MethodNotAllowedHandler"} {
		s.addGorillaFallback(router, name, outer)
	}
}

// addGorillaFallback adds the handler in a router's field of that name, if it is set.
func (s *survey) addGorillaFallback(router reflect.Value, name string, outer []adapter.Stop) {
	handler, _ := field(router, name).Interface().(http.Handler)
	if handler == nil {
		return
	}
	stops, inner := unwrap(handler, match{gorilla: true}, outer)
	listed := s.addRouter(inner, "", stops)
	if listed {
		return
	}
	prefix := "/"
	template := field(field(field(router, "regexp"), "path"), "template")
	if template.Kind() == reflect.String {
		prefix = template.String()
	}
	s.Add("", prefix+" ("+name+")", stops...)
	s.noteSubtree("", prefix, stops, inner)
}

func (s *survey) addGorillaRoute(route gorillaRoute, outer []adapter.Stop, used []func(http.Handler) http.Handler) {
	if err := route.GetError(); err != nil {
		s.Report(guard.Unreachable, "", "", fmt.Sprintf("gorilla/mux never matches a route that has an error: %v", err))
		return
	}
	for _, router := range gorillaSubRouters(route) {
		s.addGorilla(router, outer, used)
	}
	if route.GetHandler() == nil {
		return
	}

	template, _ := route.GetPathTemplate()
	at := match{pattern: cmp.Or(template, "/"), gorilla: true, templates: gorillaTemplates(route)}
	stops, inner := unwrap(route.GetHandler(), at, slices.Concat(outer, inherited(stopsAmong(used, at))))
	listed := s.addRouter(inner, "", stops)
	if listed {
		return
	}
	for _, method := range gorillaMethods(route) {
		s.Add(method, at.pattern, stops...)
		if method == "" && isGorillaPrefix(route) {
			s.checkHiddenRouter(at.pattern, stops, inner)
		}
		if isGorillaSubtree(route) {
			s.noteSubtree(method, at.pattern, stops, inner)
		}
	}
}

// isGorillaSubtree reports whether route answers for every path below a prefix.
func isGorillaSubtree(route gorillaRoute) bool {
	template, _ := route.GetPathTemplate()
	return isGorillaPrefix(route) || strings.HasSuffix(template, ":.*}") || strings.HasSuffix(template, ":.+}")
}

// gorillaRoutes returns the routes of a router, without those of its sub-routers.
func gorillaRoutes(router reflect.Value) []gorillaRoute {
	var routes []gorillaRoute
	walk := router.MethodByName("Walk")
	visit := reflect.MakeFunc(walk.Type().In(0), func(arguments []reflect.Value) []reflect.Value {
		route, ancestors := arguments[0], arguments[2]
		if ancestors.Len() == 0 {
			routes = append(routes, route.Interface().(gorillaRoute))
		}
		return []reflect.Value{reflect.Zero(reflect.TypeFor[error]())}
	})
	walk.Call([]reflect.Value{visit})
	return routes
}

// gorillaSubRouters returns what Subrouter has made of a route. Walk would not show one
// that has only a NotFoundHandler.
func gorillaSubRouters(route gorillaRoute) []reflect.Value {
	var routers []reflect.Value
	for matcher := range gorillaMatchers(route) {
		if pointsTo(matcher, gorillaPackage, "Router") {
			routers = append(routers, exposed(matcher))
		}
	}
	return routers
}

// gorillaMiddleware returns what a router was given with Use, which no method lists.
func gorillaMiddleware(router reflect.Value) (middleware []func(http.Handler) http.Handler, ok bool) {
	list := field(router, "middlewares")
	if list.Kind() != reflect.Slice {
		return nil, false
	}
	type plain = func(http.Handler) http.Handler
	for _, item := range exposed(list.Addr()).Elem().Seq2() {
		if item.Elem().CanConvert(reflect.TypeFor[plain]()) {
			middleware = append(middleware, item.Elem().Convert(reflect.TypeFor[plain]()).Interface().(plain))
		}
	}
	return middleware, true
}
