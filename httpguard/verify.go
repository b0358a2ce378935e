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
// [*Mux] or a chi router; any other cannot be listed, and is reported.
//
// A guard inside other middleware counts as missing. Verify cannot see chi's
// NotFound handler, a chi route that replaced another, or middleware that answers
// by itself and is not chi's own.
func (g *Guard) Verify(router http.Handler) error {
	s := newSurvey(router)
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
}

func newSurvey(router http.Handler) *survey {
	s := new(survey)
	stops, inner := unwrap(router, "", nil)
	listed := s.addRouter(inner, "", stops)
	if !listed {
		s.Report(guard.Unverifiable, "", "", fmt.Sprintf("a %T does not list its routes; use Guard.NewMux or chi", inner))
	}
	return s
}

// addRouter adds the routes of a router, behind the guards in outer. It reports
// whether router is one that lists them.
func (s *survey) addRouter(router any, prefix string, outer []adapter.Stop) bool {
	outer = inherited(outer)
	mux, ok := router.(*Mux)
	if !ok {
		return s.addChi(router, prefix, outer)
	}
	for _, entry := range mux.list() {
		method, pattern := splitPattern(entry.pattern)
		stops, inner := unwrap(entry.handler, pattern, outer)
		// A ServeMux matches the whole path afresh, so prefix adds nothing to it.
		listed := s.addRouter(inner, "", stops)
		if listed {
			continue
		}
		s.Add(method, pattern, stops...)
		if strings.HasSuffix(pattern, "/") || strings.HasSuffix(pattern, "...}") {
			s.noteSubtree(method, pattern, stops, inner)
		}
	}
	return true
}

// unwrap takes the guards off handler, and appends them to outer. They run once
// pattern has matched.
func unwrap(handler http.Handler, pattern string, outer []adapter.Stop) ([]adapter.Stop, http.Handler) {
	stops := slices.Clone(outer)
	for {
		if layer, ok := handler.(*guarded); ok {
			stops = append(stops, stopAt(layer.gate, pattern))
			handler = layer.next
			continue
		}
		middleware, endpoint := chiChain(handler)
		if endpoint == nil {
			return stops, handler
		}
		stops = append(stops, stopsAmong(middleware, pattern)...)
		handler = endpoint
	}
}

func stopsAmong(list []func(http.Handler) http.Handler, pattern string) []adapter.Stop {
	var stops []adapter.Stop
	for _, wrap := range list {
		gate := gateOf(wrap)
		if gate != nil {
			stops = append(stops, stopAt(gate, pattern))
		}
	}
	return stops
}

// gateOf returns the gate of a guard or of Public, and nil for any other middleware.
func gateOf(wrap func(http.Handler) http.Handler) *guard.Gate {
	if !adapter.SameFunc(wrap, new(middleware).wrap) {
		return nil
	}
	return wrap(http.NotFoundHandler()).(*guarded).gate
}

func stopAt(gate *guard.Gate, pattern string) adapter.Stop {
	return adapter.Stop{Gate: gate, HasParam: func(name string) bool { return hasParam(pattern, name) }}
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
