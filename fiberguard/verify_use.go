package fiberguard

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// addUse looks at an entry from Use, Group or Static. fiber merges such calls into one
// chain when they follow each other with the same path, so each handler in it that
// answers by itself counts as a route.
func (s *survey) addUse(e entry, earlier []entry) {
	// A Public speaks for the next such handler, and for more of its kind right after it.
	public := s.publicJustBefore(e, earlier)
	var previous bundled
	for i, handler := range e.Handlers {
		m := middlewareOf(handler)
		if isPublic(m) {
			public, previous = m, ""
		}
		kind := bundledAs(handler)
		if kind == "" {
			continue
		}
		sameKind := kind == previous || (kind.servesFiles() && previous.servesFiles())
		if previous != "" && !sameKind {
			public = nil
		}
		previous = kind
		if kind != cache {
			s.addBundled(e, i, public, earlier)
		}
	}
	if slices.ContainsFunc(middlewareIn(e.Handlers), isPublic) && !s.hasBundledAt(e.Path) {
		s.Report(guard.Misplaced, "", e.Path, "Public is on a group, which on fiber is any path with this prefix; put it on each route")
	}
}

// addBundled adds the handler at position i of e's chain as a route.
func (s *survey) addBundled(e entry, i int, public *middleware, earlier []entry) {
	handler := e.Handlers[i]
	kind := bundledAs(handler)
	pattern := strings.TrimSuffix(e.Path, "/") + "/*"

	answersAt := e.pattern()
	stops := s.stopsBefore(e.method, answersAt, earlier)
	groups := guardedGroups(earlier)
	below := debugPath(handler, groups)
	if below != "" && len(stops) == 0 {
		answersAt = below
		pattern = below + "/*"
		stops = groupStops(groups, below, s.matcher)
	}
	own := guardsIn(e.Handlers[:i])
	if public != nil {
		own = append(own, public)
	}
	stops = append(stops, stopsAt(e, own, s.matcher)...)

	switch {
	case len(stops) > 0:
		s.Add(e.method, pattern, stops...)
		s.checkCache(answersAt, earlier, e.Handlers[:i])
	case e.matchesEveryPath() && e.Path != "/":
		s.Reject(guard.Unguarded, e.method, pattern, `a Static whose prefix has a "*" answers every path, outside its group too; leave the "*" out`)
	case kind == staticFiles:
		s.Add(e.method, pattern)
	default:
		s.Reject(guard.Unguarded, e.method, pattern,
			fmt.Sprintf("fiber's %s middleware answers here with no guard; put Require or Public before it, in the same Use", kind))
	}
	if kind.servesFiles() && len(stops) > 0 {
		s.trees = append(s.trees, adapter.FileTree{Pattern: pattern, Prefix: e.Path, Stops: stops, Files: fileServer(handler, e.Path)})
	}
}

// publicJustBefore returns the Public that ends the entry before e, if fiber kept the
// two apart only for the case or the last slash of their paths.
func (s *survey) publicJustBefore(e entry, earlier []entry) *middleware {
	if len(earlier) == 0 {
		return nil
	}
	before := earlier[len(earlier)-1]
	if before.isRoute() || len(before.Handlers) == 0 || !s.samePrefix(before.Path, e.Path) {
		return nil
	}
	last := middlewareOf(before.Handlers[len(before.Handlers)-1])
	if isPublic(last) {
		return last
	}
	return nil
}

func (s *survey) samePrefix(a, b string) bool {
	return s.fold(strings.TrimRight(a, "/")) == s.fold(strings.TrimRight(b, "/"))
}

// hasBundledAt reports whether one of fiber's own handlers was added at prefix.
func (s *survey) hasBundledAt(prefix string) bool {
	isBundled := func(handler fiber.Handler) bool { return bundledAs(handler) != "" }
	return slices.ContainsFunc(s.gets, func(e entry) bool {
		return s.samePrefix(e.Path, prefix) && slices.ContainsFunc(e.Handlers, isBundled)
	})
}

// checkCache reports a cache that runs before a guard of pattern. It would answer
// anyone with what it kept for someone who was allowed.
func (s *survey) checkCache(pattern string, earlier []entry, own []fiber.Handler) {
	var chain []fiber.Handler
	for _, e := range earlier {
		if !e.isRoute() && s.reach(e.Path, pattern).guards() {
			chain = append(chain, e.Handlers...)
		}
	}
	chain = append(chain, own...)
	for i, handler := range chain {
		isDeclared := i > 0 && isPublic(middlewareOf(chain[i-1]))
		if bundledAs(handler) == cache && !isDeclared && len(guardsIn(chain[i:])) > 0 {
			s.Report(guard.Misplaced, fiber.MethodGet, pattern,
				"fiber's cache runs before its guard; put the cache after the guard or, if it keeps only public answers, Public right before the cache")
		}
	}
}

// checkFileTrees looks for guarded files that another tree serves. A guarded group
// with no route in it counts as guarded files, since it can be meant for nothing else.
func (s *survey) checkFileTrees() {
	all := slices.Concat(s.stacks...)
	for _, group := range guardedGroups(s.gets) {
		hasRoute := slices.ContainsFunc(all, func(e entry) bool {
			return e.isRoute() && s.reach(group.Path, e.Path).guards()
		})
		// Static lowers the case of its prefix, so its group may be all that spells the folder.
		isTree := slices.ContainsFunc(s.trees, func(tree adapter.FileTree) bool { return tree.Prefix == group.Path })
		if !hasRoute && !isTree {
			stops := stopsAt(group, guardsIn(group.Handlers), s.matcher)
			s.trees = append(s.trees, adapter.FileTree{Pattern: group.Path, Prefix: literalStart(group.Path), Stops: stops})
		}
	}
	s.CheckFileTrees(s.trees)
}

// literalStart returns a pattern up to its first parameter.
func literalStart(pattern string) string {
	end := strings.IndexAny(pattern, ":*+")
	if end >= 0 {
		return pattern[:end]
	}
	return pattern
}
