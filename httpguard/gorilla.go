package httpguard

import (
	"fmt"
	"iter"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// NewGorilla is [New] for gorilla/mux, which keeps a request's parameters and route where
// only its own functions find them. Pass those, so that this module need not depend on it:
//
//	g := httpguard.NewGorilla(config, mux.Vars, mux.CurrentRoute)
//
// [guard.Param] then reads the variables of gorilla's route, and no others. NewGorilla
// panics for a version of gorilla/mux whose routes it cannot read.
//
// "Use gorilla/mux" in docs/nethttp.md shows how to guard the routes. If the app has
// another router too, make a second Guard with [New].
//
// A variable may have the slashes that its regexp matches, and {name:.*} and {name:.+} are
// catch-alls. [guard.ParamWithSlashes] needs UseEncodedPath. With SkipClean, an id with a
// dot segment or an empty segment is a bad request.
func NewGorilla[Route any](config guard.Config, vars func(*http.Request) map[string]string, currentRoute func(*http.Request) *Route) *Guard {
	if vars == nil || currentRoute == nil || !pointsTo(reflect.ValueOf(new(Route)), gorillaPackage, "Route") {
		panic("httpguard: NewGorilla needs Vars and CurrentRoute of " + gorillaPackage)
	}
	if !readsGorillaRoutes(reflect.ValueOf(new(Route))) {
		panic("httpguard: " + unknownGorilla)
	}
	g := New(config)
	g.gorilla = &gorilla{vars: vars, route: func(r *http.Request) gorillaRoute {
		route := currentRoute(r)
		if route == nil {
			return nil
		}
		return any(route).(gorillaRoute)
	}}
	return g
}

const (
	gorillaPackage = "github.com/gorilla/mux"
	unknownGorilla = "this version of gorilla/mux keeps its routes or middleware in an unknown way; v1.8.1 is known"
)

// readsGorillaRoutes builds on an empty route through gorilla's public methods, and reports
// whether its private fields then tell what was built. If they had moved, a route would seem
// to have no sub-router, to take every method, or to decode its path.
func readsGorillaRoutes(empty reflect.Value) bool {
	router := call(call(empty, "Subrouter"), "UseEncodedPath")
	route := call(call(router, "Path", "/{id}"), "Methods", http.MethodPut).Interface().(gorillaRoute)
	return len(gorillaSubRouters(empty.Interface().(gorillaRoute))) == 1 &&
		slices.Equal(gorillaMethods(route), []string{http.MethodPut}) &&
		slices.Equal(gorillaTemplates(route), []gorillaTemplate{{text: "/{id}", encoded: true}})
}

// gorilla finds what gorilla/mux has matched.
type gorilla struct {
	vars func(*http.Request) map[string]string
	// route returns nil if no route has matched yet.
	route func(*http.Request) gorillaRoute
}

// gorillaRoute is a *mux.Route. Its methods return an error for a part that the route lacks.
type gorillaRoute interface {
	GetError() error
	GetHandler() http.Handler
	GetPathRegexp() (string, error)
	GetPathTemplate() (string, error)
}

func (g *gorilla) pattern(r *http.Request) string {
	route := g.route(r)
	if route == nil {
		return ""
	}
	template, _ := route.GetPathTemplate()
	return template
}

// gorillaMethods returns the methods that route takes, or only "" if it takes all.
func gorillaMethods(route gorillaRoute) []string {
	methods := []string{""}
	// Its own list comes last. GetMethods would give its parent's, if that has one too.
	for matcher := range gorillaMatchers(route) {
		if matcher.Type().Name() != "methodMatcher" || matcher.Kind() != reflect.Slice {
			continue
		}
		methods = methods[:0]
		for i := range matcher.Len() {
			methods = append(methods, matcher.Index(i).String())
		}
	}
	return methods
}

// gorillaMatchers yields the private list of what a request must match, which may only be read.
func gorillaMatchers(route gorillaRoute) iter.Seq[reflect.Value] {
	return func(yield func(reflect.Value) bool) {
		list := field(reflect.ValueOf(route), "matchers")
		if list.Kind() != reflect.Slice {
			return
		}
		for i := range list.Len() {
			if !yield(list.Index(i).Elem()) {
				return
			}
		}
	}
}

// isGorillaPrefix reports whether route matches only the start of a path, or has no path.
func isGorillaPrefix(route gorillaRoute) bool {
	expression, _ := route.GetPathRegexp()
	return !strings.HasSuffix(expression, "$")
}

// gorillaSource is one request at one guard, under gorilla/mux.
type gorillaSource struct {
	adapter.HTTP
	router *gorilla
}

func (s *gorillaSource) Native() any { return s.Request() }

func (s *gorillaSource) Param(name string) (guard.PathValue, error) {
	text, isSet := s.router.vars(s.Request())[name]
	value := guard.PathValue{Text: text}
	if !isSet || readsOneWay(text) {
		return value, nil
	}
	for _, template := range gorillaTemplates(s.router.route(s.Request())) {
		if !template.declares(name) {
			continue
		}
		if template.isPath() {
			value.Escaped = template.encoded
			value.InRoute = template.declaresCatchAll(name)
			value.CatchAll = value.InRoute || strings.Contains(text, "/") // its regexp took a slash
		}
		return value, nil
	}
	return guard.PathValue{}, fmt.Errorf("httpguard: cannot tell whether gorilla/mux has decoded the parameter %q, which its route does not show", name)
}

// gorillaTemplate is a route's pattern for the host, the path, a prefix or a query value.
type gorillaTemplate struct {
	text string
	// encoded says that UseEncodedPath was on when it was added.
	encoded bool
}

// gorillaTemplates returns the templates of a route, with those of its parents first. That
// is the order in which they count, since a parent sets its variables after its child.
// gorilla has no method that tells of UseEncodedPath, so they are read from private fields.
func gorillaTemplates(route gorillaRoute) []gorillaTemplate {
	var templates []gorillaTemplate
	for matcher := range gorillaMatchers(route) {
		text := field(matcher, "template")
		encoded := field(field(matcher, "options"), "useEncodedPath")
		if text.Kind() == reflect.String && encoded.Kind() == reflect.Bool {
			templates = append(templates, gorillaTemplate{text: text.String(), encoded: encoded.Bool()})
		}
	}
	return templates
}

func (t gorillaTemplate) isPath() bool { return strings.HasPrefix(t.text, "/") }

func (t gorillaTemplate) declares(name string) bool {
	return strings.Contains(t.text, "{"+name+"}") || strings.Contains(t.text, "{"+name+":")
}

func (t gorillaTemplate) declaresCatchAll(name string) bool {
	return strings.Contains(t.text, "{"+name+":.*}") || strings.Contains(t.text, "{"+name+":.+}")
}
