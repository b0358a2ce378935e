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
	routes, own, ok := readGorilla(router)
	if !ok {
		s.Report(guard.Unverifiable, "", "", "this version of gorilla/mux does not show its routes and middleware; v1.8.1 does")
		return
	}
	used = slices.Concat(used, own)
	for _, route := range routes {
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
	for _, matcher := range exposed(reflect.ValueOf(route), "matchers").Seq2() {
		if pointsTo(matcher.Elem(), gorillaPackage, "Router") {
			s.addGorilla(matcher.Elem(), outer, used)
		}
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

// readGorilla returns the routes of a router, and what it was given with Use. gorilla has
// no method that lists the latter.
func readGorilla(router reflect.Value) (routes []gorillaRoute, middleware []func(http.Handler) http.Handler, ok bool) {
	routeList := exposed(router, "routes")
	middlewareList := exposed(router, "middlewares")
	if routeList.Kind() != reflect.Slice || middlewareList.Kind() != reflect.Slice {
		return nil, nil, false
	}
	for _, item := range routeList.Seq2() {
		route, ok := item.Interface().(gorillaRoute)
		if !ok || field(item, "matchers").Kind() != reflect.Slice {
			return nil, nil, false
		}
		routes = append(routes, route)
	}
	type plain = func(http.Handler) http.Handler
	for _, item := range middlewareList.Seq2() {
		if item.Elem().CanConvert(reflect.TypeFor[plain]()) {
			middleware = append(middleware, item.Elem().Convert(reflect.TypeFor[plain]()).Interface().(plain))
		}
	}
	return routes, middleware, true
}
