package fiberstack

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// Verify does the work of an adapter's Verify. The app's mounts must be settled. It asks
// file servers for their folders only if askFiles is true.
func (a App[C]) Verify(t *Tracker, askFiles bool) error {
	s := a.survey(t)
	a.sealAll()
	if askFiles {
		s.checkFileTrees()
	}
	return s.Err()
}

// Routes does the work of an adapter's Routes. The app's mounts must be settled.
func (a App[C]) Routes(t *Tracker) []guard.Route { return a.survey(t).Routes() }

// survey is one reading of an app's routes.
type survey struct {
	adapter.Table
	matcher
	paramsOf func(pattern string) []string
	tracker  *Tracker
	app      any
	stacks   [][]entry
	// gets is the list for GET. What Use added stands in every list, and is judged in this one.
	gets  []entry
	trees []adapter.FileTree
}

func (a App[C]) survey(t *Tracker) *survey {
	s := &survey{matcher: a.matcher(), paramsOf: a.Version.ParamsOf, tracker: t, app: a.Native}
	for method := range a.RequestMethods {
		s.stacks = append(s.stacks, a.read(method, a.Stack(method)))
	}
	s.gets = s.stacks[max(0, slices.Index(a.RequestMethods, http.MethodGet))]
	for _, stack := range s.stacks {
		for i, e := range stack {
			if e.isRoute && !s.mirrorsGet(e, stack[:i]) {
				s.addRoute(e, stack[:i])
			}
		}
	}
	for i, e := range s.gets {
		switch {
		case e.isRoute:
		case e.isHidden():
			s.Report(guard.Unverifiable, "", e.domain.host+e.path, hiddenByDomain)
		default:
			s.addUse(e, s.gets[:i])
		}
	}
	return s
}

const hiddenByDomain = "Domain hides its handlers; add them to a sub-app that you Track, and then mount that with Domain(host).Use(subApp)"

func (s *survey) addRoute(e entry, earlier []entry) {
	name := e.domain.host + e.path
	switch {
	case e.isHidden():
		s.Reject(guard.Unverifiable, e.method, name, hiddenByDomain)
		return
	case guardIsLate(e.chain):
		s.Reject(guard.Misplaced, e.method, name, "its guard comes after its handler; on fiber the guard goes first")
		return
	case e.twice:
		s.Reject(guard.Unreachable, e.method, name, "it is registered twice, and the first handler answers")
		return
	}
	if s.paramsOf != nil && !slices.EqualFunc(e.params, s.paramsOf(e.path), strings.EqualFold) {
		s.Report(guard.Misplaced, e.method, name, "it is mounted below a parameter, so fiber gives its parameters the wrong values; use a Group")
	}
	for _, other := range earlier {
		// A file server passes on what it does not have.
		if other.isRoute && s.shadows(other, e) && !s.servesTree(other) {
			s.Report(guard.Unreachable, e.method, name, fmt.Sprintf("the earlier route %s answers in its place", other.path))
		}
	}
	stops := s.stopsBefore(e, e.path, earlier)
	for i := range stops {
		stops[i].Inherited = true
	}
	stops = append(stops, stopsAt(e, middlewareIn(e.chain), s.matcher)...)
	s.Add(e.method, name, stops...)
	s.checkReplays(e.method, e.path, earlier, e.chain)
	if e.method == http.MethodGet && endsInCatchAll(e.path) {
		s.addTree(e, stops)
	}
}

// addTree notes a route that answers for every path below a prefix.
func (s *survey) addTree(e entry, stops []adapter.Stop) {
	tree := adapter.FileTree{Pattern: e.domain.host + e.path, Prefix: literalStart(e.path), Stops: stops}
	if s.servesTree(e) && len(stops) > 0 {
		files := e.chain[slices.IndexFunc(e.chain, link.servesFiles)]
		tree.Files = files.alone(tree.Prefix)
	}
	s.trees = append(s.trees, tree)
}

// guardIsLate reports whether a route's chain ends in a guard, or has one after a
// handler that is known to answer.
func guardIsLate(chain []link) bool {
	if chain[len(chain)-1].guard != nil {
		return true
	}
	answers := slices.IndexFunc(chain, func(l link) bool { return l.isBundled() && !l.kind.replays() })
	return answers >= 0 && len(guardsIn(chain[answers:])) > 0
}

// shadows reports whether first matches each request that later does. A plain
// parameter of later stands for any value, unless first constrains its own.
func (s *survey) shadows(first, later entry) bool {
	if first.domain.host != "" && first.domain.host != later.domain.host {
		return false
	}
	if first.path == later.path {
		return true
	}
	// Most pairs differ before any parameter, which is far cheaper to tell than a match.
	start := strings.TrimRight(literalStart(first.path), `/\`)
	if !strings.Contains(start, `\`) && !strings.HasPrefix(s.fold(later.path), s.fold(start)) {
		return false
	}
	if !s.isV2 && hasCustomConstraint(first.path) {
		return false
	}
	isLiteral := len(later.params) == 0
	hasPlainParams := !strings.ContainsAny(later.path, "*+?<") && !strings.Contains(first.path, "<")
	return (isLiteral || hasPlainParams) && s.matches(first.path, later.path)
}

// mirrorsGet reports whether e is the HEAD route that fiber adds for a GET route.
func (s *survey) mirrorsGet(e entry, earlier []entry) bool {
	if e.method != http.MethodHead {
		return false
	}
	for i, get := range s.gets {
		if get.method != http.MethodGet || get.path != e.path || !get.isRoute {
			continue
		}
		if get.domain != e.domain || !sameChain(get.chain, e.chain) {
			continue
		}
		getStops := groupStops(guardedGroups(s.gets[:i], e.domain), e.path, s.matcher)
		headStops := groupStops(guardedGroups(earlier, e.domain), e.path, s.matcher)
		if slices.EqualFunc(getStops, headStops, func(a, b adapter.Stop) bool { return a.Gate == b.Gate }) {
			return true
		}
	}
	return false
}

func sameChain(a, b []link) bool {
	return slices.EqualFunc(a, b, func(x, y link) bool { return x.code == y.code && x.guard == y.guard })
}

// stopsBefore returns the guards that run for each request to pattern before the
// chain of e does, and reports those that run for it by accident.
func (s *survey) stopsBefore(e entry, pattern string, earlier []entry) []adapter.Stop {
	groups := guardedGroups(earlier, e.domain)
	for _, group := range groups {
		if s.reach(group.path, pattern) == spills {
			s.Report(guard.Misplaced, e.method, pattern, fmt.Sprintf("the guard of the group %s runs for it too; add the route before the group", group.path))
		}
	}
	return append(s.tracker.inheritedStops(s.app, pattern), groupStops(groups, pattern, s.matcher)...)
}

// groupStops returns the guards of those groups that cover pattern.
func groupStops(groups []entry, pattern string, m matcher) []adapter.Stop {
	var stops []adapter.Stop
	for _, group := range groups {
		if m.reach(group.path, pattern).guards() {
			stops = append(stops, stopsAt(group, guardsIn(group.chain), m)...)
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
		return slices.ContainsFunc(e.params, func(param string) bool { return m.fold(param) == m.fold(name) })
	}
	var stops []adapter.Stop
	for _, g := range guards {
		stops = append(stops, adapter.Stop{Gate: g.gate, HasParam: hasParam})
	}
	return stops
}
