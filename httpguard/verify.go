package httpguard

import (
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// Verify returns a [*guard.VerifyError] that names every route of router that is
// not safe to serve, or nil. Call it after the last route is added. The router is a
// [*Mux], or one of chi or gorilla/mux; any other cannot be listed, and is reported.
//
// A guard inside other middleware counts as missing. Verify cannot see chi's
// NotFound handler, a chi route that replaced another, or middleware that answers
// by itself and is not chi's own.
//
// It follows a Mux inside a Mux, sub-routers, and a gorilla router that is another's
// handler. In a public chi Mount of another kind of handler, it looks only for guarded file
// servers and mounts; in one at /, only for file servers. Before v5.3.2, chi does not list
// a route that has the very path of a mount. Verify reports such a route if it has no
// guard, but cannot check its actions, and Routes leaves out a guarded one.
//
// After [Guard.RequirePath], it reports chi's middleware that changes the path, other
// middleware in the Use of the outermost chi router, and an unknown handler for a whole
// subtree. Put such middleware before the guard or, if it needs the grant, in a chi Group.
func (g *Guard) Verify(router http.Handler) error {
	s := newSurvey(router)
	if s.hasGorilla && g.gorilla == nil {
		s.Report(guard.Unverifiable, "", "", "a Guard from New cannot read the routes of gorilla/mux; make it with NewGorilla")
	}
	s.checkFileTrees()
	return s.Err()
}

// Routes lists the routes of router, with what each requires.
func (g *Guard) Routes(router http.Handler) []guard.Route { return newSurvey(router).Routes() }

// survey is one reading of a router's routes.
type survey struct {
	adapter.Table
	subtrees []subtree
	// chiContext is the type chi.Context, once a chi router was read.
	chiContext reflect.Type
	// chiMounts counts the mounts around the router that is being read.
	chiMounts int
	// hasGorilla says that a router of gorilla/mux was read.
	hasGorilla bool
}

func newSurvey(router http.Handler) *survey {
	s := new(survey)
	stops, inner := unwrap(router, match{}, nil)
	listed := s.addRouter(inner, "", stops)
	if !listed {
		s.Report(guard.Unverifiable, "", "", fmt.Sprintf("a %T does not list its routes; use Guard.NewMux, chi or gorilla/mux", inner))
	}
	return s
}

// addRouter adds the routes of a router, behind the guards in outer. It reports
// whether router is one that lists them.
func (s *survey) addRouter(router any, prefix string, outer []adapter.Stop) bool {
	outer = inherited(outer)
	if mux, ok := router.(*Mux); ok {
		s.addMux(mux, outer)
		return true
	}
	if pointsTo(reflect.ValueOf(router), gorillaPackage, "Router") {
		s.addGorilla(reflect.ValueOf(router), outer, nil)
		return true
	}
	return s.addChi(router, prefix, outer)
}

func (s *survey) addMux(mux *Mux, outer []adapter.Stop) {
	for _, declared := range mux.unserved() {
		method, pattern := splitPattern(declared)
		s.Report(guard.Unreachable, method, pattern, "it is declared, and no route has this pattern")
	}
	for _, entry := range mux.list() {
		method, pattern := splitPattern(entry.pattern)
		stops, inner := unwrap(entry.handler, match{pattern: pattern}, outer)
		// A ServeMux matches the whole path afresh, so no prefix is added to its patterns.
		listed := s.addRouter(inner, "", stops)
		if listed {
			continue
		}
		s.Add(method, pattern, stops...)
		if strings.HasSuffix(pattern, "/") || strings.HasSuffix(pattern, "...}") {
			s.noteSubtree(method, pattern, stops, inner)
		}
		if method == "" && strings.HasSuffix(pattern, "/") {
			s.checkHiddenRouter(pattern, stops, inner)
		}
	}
}

// match is what a router has matched by the time that a guard runs.
type match struct {
	pattern string
	// gorilla says that the router is gorilla/mux, and templates are those of its route.
	gorilla   bool
	templates []gorillaTemplate
}

// unwrap takes the guards off handler, and appends them to outer.
func unwrap(handler http.Handler, at match, outer []adapter.Stop) ([]adapter.Stop, http.Handler) {
	stops := slices.Clone(outer)
	for {
		if layer, ok := handler.(*guarded); ok {
			stops = append(stops, layer.stopAt(at))
			handler = layer.next
			continue
		}
		middleware, endpoint := chiChain(handler)
		if endpoint == nil {
			return stops, handler
		}
		stops = append(stops, stopsAmong(middleware, at)...)
		handler = endpoint
	}
}

func stopsAmong(list []func(http.Handler) http.Handler, at match) []adapter.Stop {
	var stops []adapter.Stop
	for _, wrap := range list {
		m := guardOf(wrap)
		if m != nil {
			stops = append(stops, m.stopAt(at))
		}
	}
	return stops
}

// guardOf returns what a guard or Public was made of, and nil for any other middleware.
func guardOf(wrap func(http.Handler) http.Handler) *middleware {
	if !adapter.SameFunc(wrap, new(middleware).wrap) {
		return nil
	}
	return &wrap(http.NotFoundHandler()).(*guarded).middleware
}

func (m *middleware) stopAt(at match) adapter.Stop {
	return adapter.Stop{Gate: m.gate, HasParam: func(name string) bool {
		// A guard reads either gorilla's variables or the request's path values.
		if m.gorilla != nil {
			return slices.ContainsFunc(at.templates, func(t gorillaTemplate) bool { return t.declares(name) })
		}
		return !at.gorilla && hasParam(at.pattern, name)
	}}
}

// hasParam knows {id} and {id...}, and chi's {id:[0-9]+} and *.
func hasParam(pattern, name string) bool {
	if name == "*" {
		return strings.HasSuffix(pattern, "*")
	}
	return strings.Contains(pattern, "{"+name+"}") ||
		strings.Contains(pattern, "{"+name+"...}") ||
		strings.Contains(pattern, "{"+name+":")
}

// inherited returns a copy of a group's stops, for the routes in the group.
func inherited(stops []adapter.Stop) []adapter.Stop {
	stops = slices.Clone(stops)
	for i := range stops {
		stops[i].Inherited = true
	}
	return stops
}
