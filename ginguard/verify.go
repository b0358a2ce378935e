package ginguard

import (
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// Verify returns a [*guard.VerifyError] that names every route of engine that is
// not safe to serve, or nil. Call it after the last route is added. A route that
// was not added through [Guard.Track] is reported, since its chain cannot be seen.
//
// It cannot see NoRoute handlers. Nor can it tell middleware from a handler, so it
// misses a guard that is placed after the handler and followed by more middleware.
func (g *Guard) Verify(engine *gin.Engine) error { return g.survey(engine).Err() }

// Routes lists the routes of engine, with what each requires.
func (g *Guard) Routes(engine *gin.Engine) []guard.Route { return g.survey(engine).Routes() }

func (g *Guard) survey(engine *gin.Engine) *adapter.Table {
	entries := map[routeKey]registration{}
	for _, entry := range g.tracked.Of(engine) {
		// gin drops the backslash of an escaped colon when it starts to serve.
		whileServing := routeKey{entry.method, strings.ReplaceAll(entry.path, `\:`, ":")}
		entries[whileServing] = entry
		entries[entry.routeKey] = entry
	}
	table := new(adapter.Table)
	for _, route := range engine.Routes() {
		entry, tracked := entries[routeKey{route.Method, route.Path}]
		switch {
		case gateOf(route.HandlerFunc) != nil:
			table.Reject(guard.Misplaced, route.Method, route.Path, "its guard comes after its handler; on gin the guard goes first")
		case !tracked:
			table.Reject(guard.Unverifiable, route.Method, route.Path, "its chain cannot be seen; add it through the Router that Track returns")
		default:
			table.Add(route.Method, route.Path, stopsOf(entry, route.Path)...)
		}
	}
	return table
}

func stopsOf(entry registration, path string) []adapter.Stop {
	inPath := func(name string) bool { return hasParam(path, name) }
	var stops []adapter.Stop
	for i, handler := range entry.chain {
		gate := gateOf(handler)
		if gate != nil {
			stops = append(stops, adapter.Stop{Gate: gate, HasParam: inPath, Inherited: i < entry.inherited})
		}
	}
	return stops
}

// hasParam knows :name, which runs to the end of its segment, and *name.
func hasParam(path, name string) bool {
	path = strings.ReplaceAll(path, `\:`, "") // an escaped colon starts no parameter
	for segment := range strings.SplitSeq(path, "/") {
		if strings.HasSuffix(segment, ":"+name) || segment == "*"+name {
			return true
		}
	}
	return false
}

// probeKey is where a guard leaves its gate when it is called with no request.
const probeKey = "ginguard.gate"

// gateOf returns the gate of a guard or of Public, and nil for any other handler.
func gateOf(handler gin.HandlerFunc) *guard.Gate {
	if !adapter.SameFunc(handler, new(middleware).handle) {
		return nil
	}
	probe := new(gin.Context)
	handler(probe)
	gate, _ := probe.MustGet(probeKey).(*guard.Gate)
	return gate
}
