package fiberguard

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// Verify returns a [*guard.VerifyError] that names every route of app that is not
// safe to serve, or nil. Call it after the last route and mount are added, and before
// app serves: it makes fiber settle its mounts, which happens only once, and makes
// each group's guard run even when middleware changes the path or the method.
//
// It cannot tell your middleware from your handlers. So it misses a handler that is
// added with Use, unless it is one of fiber's own, and a guard that is placed after
// the handler and followed by more middleware.
func (g *Guard) Verify(app *fiber.App) error {
	s := g.survey(app)
	if !canReadRoutes {
		return s.Err()
	}
	sealAll(app)
	// filesystem keeps the prefix of its first request, which only the outermost app knows.
	if app.MountPath() == "" {
		s.checkFileTrees()
	}
	return s.Err()
}

// Routes lists the routes of app, with what each requires. Like Verify, it settles mounts.
func (g *Guard) Routes(app *fiber.App) []guard.Route { return g.survey(app).Routes() }

// survey is one reading of an app's routes.
type survey struct {
	adapter.Table
	matcher
	guard  *Guard
	app    *fiber.App
	stacks [][]entry
	// gets is the list for GET. What Use added stands in every list, and is judged in this one.
	gets  []entry
	trees []adapter.FileTree
}

func (g *Guard) survey(app *fiber.App) *survey {
	app.Handler()
	s := &survey{matcher: matcherOf(app), guard: g, app: app, stacks: stacksOf(app)}
	if !canReadRoutes {
		s.Report(guard.Unverifiable, "", "", fmt.Sprintf("fiber %s keeps its routes in a way that fiberguard does not know", fiber.Version))
		return s
	}
	s.gets = s.stacks[max(0, slices.Index(app.Config().RequestMethods, fiber.MethodGet))]
	for _, stack := range s.stacks {
		for i, e := range stack {
			if e.isRoute() && !s.mirrorsGet(e, stack[:i]) {
				s.addRoute(e, stack[:i])
			}
		}
	}
	for i, e := range s.gets {
		if !e.isRoute() {
			s.addUse(e, s.gets[:i])
		}
	}
	return s
}

func (s *survey) addRoute(e entry, earlier []entry) {
	if guardIsLate(e.Handlers) {
		s.Reject(guard.Misplaced, e.method, e.Path, "its guard comes after its handler; on fiber the guard goes first")
		return
	}
	if sentryOf(e.Handlers[0]).twice {
		s.Reject(guard.Unreachable, e.method, e.Path, "it is registered twice, and the first handler answers")
		return
	}
	if !slices.EqualFunc(e.Params, paramsOf(e.Path), strings.EqualFold) {
		s.Report(guard.Misplaced, e.method, e.Path, "it is mounted below a parameter, so fiber gives its parameters the wrong values; use a Group")
	}
	for _, other := range earlier {
		if other.isRoute() && s.shadows(other, e) {
			s.Report(guard.Unreachable, e.method, e.Path, fmt.Sprintf("the earlier route %s answers in its place", other.Path))
		}
	}
	stops := s.stopsBefore(e.method, e.Path, earlier)
	for i := range stops {
		stops[i].Inherited = true
	}
	stops = append(stops, stopsAt(e, middlewareIn(e.Handlers), s.matcher)...)
	s.Add(e.method, e.Path, stops...)
	s.checkReplays(e.method, e.Path, earlier, e.Handlers)

	endsInCatchAll := strings.HasSuffix(e.Path, "*") || strings.HasSuffix(e.Path, "+")
	if e.method == fiber.MethodGet && endsInCatchAll {
		s.trees = append(s.trees, adapter.FileTree{Pattern: e.Path, Prefix: literalStart(e.Path), Stops: stops})
	}
}

// guardIsLate reports whether a route's chain ends in a guard, or has one after a
// handler that is known to answer.
func guardIsLate(chain []fiber.Handler) bool {
	if middlewareOf(chain[len(chain)-1]) != nil {
		return true
	}
	answers := slices.IndexFunc(chain, func(handler fiber.Handler) bool {
		kind := bundledAs(handler)
		return kind != "" && !kind.replays()
	})
	return answers >= 0 && len(guardsIn(chain[answers:])) > 0
}

// shadows reports whether first matches each request that later does. A plain
// parameter of later stands for any value, unless first constrains its own.
func (s *survey) shadows(first, later entry) bool {
	if first.Path == later.Path {
		return true
	}
	// Most pairs differ before any parameter, which is far cheaper to tell than a match.
	start := strings.TrimRight(literalStart(first.Path), `/\`)
	if !strings.Contains(start, `\`) && !strings.HasPrefix(s.fold(later.Path), s.fold(start)) {
		return false
	}
	isLiteral := len(later.Params) == 0
	hasPlainParams := !strings.ContainsAny(later.Path, "*+?<") && !strings.Contains(first.Path, "<")
	return (isLiteral || hasPlainParams) && s.matches(first.Path, later.Path)
}

// mirrorsGet reports whether e is the HEAD route that Get adds beside its own.
func (s *survey) mirrorsGet(e entry, earlier []entry) bool {
	if e.method != fiber.MethodHead {
		return false
	}
	for i, get := range s.gets {
		if get.method != fiber.MethodGet || get.Path != e.Path || !get.isRoute() || !sameChain(get.Handlers, e.Handlers) {
			continue
		}
		getStops := groupStops(guardedGroups(s.gets[:i]), e.Path, s.matcher)
		headStops := groupStops(guardedGroups(earlier), e.Path, s.matcher)
		if slices.EqualFunc(getStops, headStops, func(a, b adapter.Stop) bool { return a.Gate == b.Gate }) {
			return true
		}
	}
	return false
}

func sameChain(a, b []fiber.Handler) bool {
	return slices.EqualFunc(a, b, func(x, y fiber.Handler) bool {
		return adapter.SameFunc(unsealed(x), unsealed(y)) && middlewareOf(x) == middlewareOf(y)
	})
}

// stopsBefore returns the guards that run for each request to pattern before its own
// chain does, and reports those that run for it by accident.
func (s *survey) stopsBefore(method, pattern string, earlier []entry) []adapter.Stop {
	groups := guardedGroups(earlier)
	for _, group := range groups {
		if s.reach(group.Path, pattern) == spills {
			s.Report(guard.Misplaced, method, pattern, fmt.Sprintf("the guard of the group %s runs for it too; add the route before the group", group.Path))
		}
	}
	return append(s.guard.inheritedStops(s.app, pattern), groupStops(groups, pattern, s.matcher)...)
}

// groupStops returns the guards of those groups that cover pattern.
func groupStops(groups []entry, pattern string, m matcher) []adapter.Stop {
	var stops []adapter.Stop
	for _, group := range groups {
		if m.reach(group.Path, pattern).guards() {
			stops = append(stops, stopsAt(group, guardsIn(group.Handlers), m)...)
		}
	}
	return stops
}

// stopsAt describes guards that run with the parameters of e.
func stopsAt(e entry, guards []*middleware, m matcher) []adapter.Stop {
	hasParam := func(name string) bool {
		if name == "*" || name == "+" {
			name += "1"
		}
		return slices.ContainsFunc(e.Params, func(param string) bool { return m.fold(param) == m.fold(name) })
	}
	var stops []adapter.Stop
	for _, g := range guards {
		stops = append(stops, adapter.Stop{Gate: g.gate, HasParam: hasParam})
	}
	return stops
}
