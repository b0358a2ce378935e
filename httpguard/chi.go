package httpguard

import (
	"net/http"
	"reflect"
	"runtime"
	"strings"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// chi is read through its exported methods and fields by reflection, so that those
// who do not use it need not download it.

const chiPackage = "github.com/go-chi/chi/v5"

type chiRoute struct {
	pattern  string
	handlers map[string]http.Handler // by method; "*" is every method
	sub      any
}

// addChi is addRouter for chi. It does not use chi.Walk, which passes over a handler
// that shares its pattern with a mount.
func (s *survey) addChi(router any, prefix string, outer []adapter.Stop) bool {
	routes, middleware, ok := readChi(router)
	if !ok {
		return false
	}
	// A router's own middleware runs before its routes are matched.
	outer = inherited(s.addChiMiddleware(middleware, prefix, outer))
	s.chiContext = chiContextType(router)
	uses := countGuards(routes)
	for _, route := range routes {
		s.addChiRoute(route, prefix+route.pattern, outer, uses)
	}
	if len(outer) == 0 {
		for _, route := range unlistedOpenRoutes(router, routes) {
			s.Add(route.method, prefix+route.pattern)
		}
	}
	return true
}

// distinct yields the route's handlers by their methods. chi repeats the handler for all
// methods under the name of each, and those repeats are left out.
func (r chiRoute) distinct(yield func(string, http.Handler) bool) {
	forAll := reflect.ValueOf(r.handlers["*"])
	for method, handler := range r.handlers {
		isRepeat := method != "*" && sameValue(reflect.ValueOf(handler), forAll)
		if !isRepeat && !yield(method, handler) {
			return
		}
	}
}

// countGuards returns how many of a router's routes have each guard from With or Group.
// chi keeps no trace of an inline group, but its routes share its guards.
func countGuards(routes []chiRoute) map[*guard.Gate]int {
	uses := map[*guard.Gate]int{}
	for _, route := range routes {
		for _, handler := range route.distinct {
			middleware, _ := chiChain(handler)
			for _, stop := range stopsAmong(middleware, match{pattern: route.pattern}) {
				uses[stop.Gate]++
			}
		}
	}
	return uses
}

func (s *survey) addChiRoute(route chiRoute, pattern string, outer []adapter.Stop, uses map[*guard.Gate]int) {
	leadsToRouter := false
	if route.sub != nil {
		leadsToRouter = s.addMount(route, strings.TrimSuffix(pattern, "/*"), outer)
	}
	for method, handler := range route.distinct {
		if method == "*" && leadsToRouter {
			continue
		}
		method = strings.TrimPrefix(method, "*")
		stops, endpoint := unwrap(handler, match{pattern: pattern}, outer)
		for i := len(outer); i < len(stops); i++ {
			stops[i].Inherited = uses[stops[i].Gate] > 1
		}
		s.Add(method, pattern, stops...)
		if strings.HasSuffix(pattern, "*") {
			s.noteSubtree(method, pattern, stops, endpoint)
		}
	}
}

// addMount adds the routes of a mounted router. It reports whether the mount is still
// the route's handler for every method, since a later Handle can take its place.
func (s *survey) addMount(route chiRoute, prefix string, outer []adapter.Stop) bool {
	stops, endpoint := unwrap(route.handlers["*"], match{pattern: prefix}, outer)
	intact := isChiMount(endpoint)
	if !intact {
		stops = outer
	}
	s.chiMounts++
	listed := s.addRouter(route.sub, prefix, stops)
	s.chiMounts--
	if !listed {
		s.Reject(guard.Unverifiable, "", prefix+"/*", "the router that is mounted here does not list its routes")
	}
	return intact
}

// isChiMount reports whether handler is the closure in which Mount keeps what it was given.
func isChiMount(handler http.Handler) bool {
	function, _ := handler.(http.HandlerFunc)
	name := runtime.FuncForPC(reflect.ValueOf(function).Pointer()).Name()
	return strings.HasPrefix(name, chiPackage+".")
}

// readChi returns what a chi router lists, and the middleware that runs before all of it.
func readChi(router any) (routes []chiRoute, middleware []func(http.Handler) http.Handler, ok bool) {
	value := reflect.ValueOf(router)
	if !value.IsValid() {
		return nil, nil, false
	}
	listRoutes := value.MethodByName("Routes")
	listMiddleware := value.MethodByName("Middlewares")
	if !returnsChiSlice(listRoutes) || !returnsChiSlice(listMiddleware) {
		return nil, nil, false
	}
	for _, route := range listRoutes.Call(nil)[0].Seq2() {
		routes = append(routes, chiRoute{
			pattern:  route.FieldByName("Pattern").String(),
			handlers: route.FieldByName("Handlers").Interface().(map[string]http.Handler),
			sub:      route.FieldByName("SubRoutes").Interface(),
		})
	}
	// Asking a router with no routes whether it is inline would freeze its middleware.
	if len(routes) == 0 || isInline(value) {
		return routes, nil, true
	}
	return routes, middlewareIn(listMiddleware.Call(nil)[0]), true
}

// isInline reports whether router came from With or Group. Such a router lists all
// of its parent's routes, but its middleware runs only for those that carry it in
// their own chain. Only such a router hands its middleware on through With.
func isInline(router reflect.Value) bool {
	with := router.MethodByName("With")
	if !with.IsValid() || with.Type().NumIn() != 1 || !with.Type().IsVariadic() || with.Type().NumOut() != 1 {
		return false
	}
	derived := with.Call(nil)[0]
	inherited := derived.MethodByName("Middlewares")
	return returnsChiSlice(inherited) && inherited.Call(nil)[0].Len() > 0
}

func returnsChiSlice(method reflect.Value) bool {
	if !method.IsValid() || method.Type().NumIn() != 0 || method.Type().NumOut() != 1 {
		return false
	}
	result := method.Type().Out(0)
	return result.Kind() == reflect.Slice && (result.PkgPath() == chiPackage || result.Elem().PkgPath() == chiPackage)
}

// chiChain returns the parts of a *chi.ChainHandler, which With and Group make.
func chiChain(handler http.Handler) (middleware []func(http.Handler) http.Handler, endpoint http.Handler) {
	chain := reflect.ValueOf(handler)
	if !isChiChain(chain) {
		return nil, nil
	}
	endpoint, _ = field(chain, "Endpoint").Interface().(http.Handler)
	return middlewareIn(field(chain, "Middlewares")), endpoint
}

func isChiChain(handler reflect.Value) bool {
	chain := reflect.Indirect(handler)
	return chain.IsValid() && chain.Type().PkgPath() == chiPackage && chain.Type().Name() == "ChainHandler"
}

func middlewareIn(list reflect.Value) []func(http.Handler) http.Handler {
	type plain = []func(http.Handler) http.Handler
	return list.Convert(reflect.TypeFor[plain]()).Interface().(plain)
}

// sameValue compares handlers, functions too, which == would panic on.
func sameValue(x, y reflect.Value) bool {
	if x.Kind() == reflect.Func && y.Kind() == reflect.Func {
		return x.Pointer() == y.Pointer()
	}
	return x.Comparable() && y.Comparable() && x.Equal(y)
}
