package fiberstack

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// addUse looks at an entry from Use, Group or Static. fiber merges such calls into one
// chain when they follow each other with the same path, so each handler in it that
// answers by itself counts as a route.
func (s *survey) addUse(e entry, earlier []entry) {
	// A Public speaks for the next such handler, and for those right after it that continue it.
	public := s.publicJustBefore(e, earlier)
	var previous bundled
	for i, l := range e.chain {
		if l.isPublic() {
			public, previous = l.guard, ""
		}
		kind := l.kind
		if kind == "" {
			continue
		}
		if previous != "" && !kind.continues(previous) {
			public = nil
		}
		previous = kind
		if !kind.replays() {
			s.addBundled(e, i, public, earlier)
		}
	}
	if slices.ContainsFunc(e.chain, link.isPublic) && !s.hasBundledAt(e.path) {
		s.Report(guard.Misplaced, "", e.path, "Public is on a group, which on fiber is any path with this prefix; put it on each route")
	}
}

// addBundled adds the handler at position i of e's chain as a route.
func (s *survey) addBundled(e entry, i int, public *middleware, earlier []entry) {
	kind := e.chain[i].kind
	pattern := e.domain.host + strings.TrimSuffix(e.path, "/") + "/*"

	answersAt := e.pattern()
	stops := s.stopsBefore(e, answersAt, earlier)
	own := guardsIn(e.chain[:i])
	if public != nil {
		own = append(own, public)
	}
	stops = append(stops, stopsAt(e, own, s.matcher)...)
	if len(stops) == 0 {
		added := s.addFixedPaths(e, i, earlier)
		if added {
			return
		}
	}

	asksByPath := slices.ContainsFunc(stops, func(stop adapter.Stop) bool { return stop.Gate.Spec().Route.ByPath })
	switch {
	case asksByPath && e.isStarredStatic():
		s.Reject(guard.Misplaced, e.method, pattern, starredStatic)
	case len(stops) > 0:
		s.Add(e.method, pattern, stops...)
		s.checkReplays(e.method, answersAt, earlier, e.chain[:i])
		if kind == adaptor || kind == proxy { // these answer every method
			s.checkReplays(http.MethodPost, answersAt, earlier, e.chain[:i])
		}
	case e.everyPath && e.path != "/":
		s.Reject(guard.Unguarded, e.method, pattern, `a Static whose prefix has a "*" answers every path, outside its group too; leave the "*" out`)
	case kind == staticFiles:
		s.Add(e.method, pattern)
	default:
		s.Reject(guard.Unguarded, e.method, pattern,
			fmt.Sprintf("fiber's %s middleware answers here with no guard; put Require or Public before it, in the same Use", kind))
	}
	if kind.servesFiles() && len(stops) > 0 {
		s.trees = append(s.trees, adapter.FileTree{Pattern: pattern, Prefix: e.path, Stops: stops, Files: e.chain[i].alone(e.path)})
	}
}

// addFixedPaths adds the handler at position i of e's chain as a route for each of its
// few paths. It adds none, and returns false, unless earlier groups guard them all.
func (s *survey) addFixedPaths(e entry, i int, earlier []entry) bool {
	groups := guardedGroups(earlier, e.domain)
	paths := s.fixedPaths(e.chain[i], e.path, groups)
	isOpen := func(path string) bool { return len(groupStops(groups, path, s.matcher)) == 0 }
	if len(paths) == 0 || slices.ContainsFunc(paths, isOpen) {
		return false
	}
	for _, path := range paths {
		s.Add(e.method, e.domain.host+path, groupStops(groups, path, s.matcher)...)
		s.checkReplays(e.method, path, earlier, e.chain[:i])
	}
	return true
}

// publicJustBefore returns the Public that ends the entry before e, if fiber kept the
// two apart only for the case or the last slash of their paths.
func (s *survey) publicJustBefore(e entry, earlier []entry) *middleware {
	if len(earlier) == 0 {
		return nil
	}
	before := earlier[len(earlier)-1]
	if before.isRoute || len(before.chain) == 0 || before.domain != e.domain || !s.samePrefix(before.path, e.path) {
		return nil
	}
	last := before.chain[len(before.chain)-1]
	if last.isPublic() {
		return last.guard
	}
	return nil
}

func (s *survey) samePrefix(a, b string) bool {
	return s.fold(strings.TrimRight(a, "/")) == s.fold(strings.TrimRight(b, "/"))
}

// hasBundledAt reports whether one of fiber's own handlers was added at prefix.
func (s *survey) hasBundledAt(prefix string) bool {
	return slices.ContainsFunc(s.gets, func(e entry) bool {
		return s.samePrefix(e.path, prefix) && slices.ContainsFunc(e.chain, link.isBundled)
	})
}

// checkReplays reports a cache, or the like, that runs before a guard of a route. It
// would answer anyone with what it kept for someone who was allowed.
func (s *survey) checkReplays(method, pattern string, earlier []entry, own []link) {
	var chain []link
	for _, e := range earlier {
		if !e.isRoute && s.mayRunFor(e.path, pattern, earlier) {
			chain = append(chain, e.chain...)
		}
	}
	chain = append(chain, own...)
	for i, l := range chain {
		kind := l.kind
		if !kind.replaysFor(method) {
			continue
		}
		isDeclared := i > 0 && chain[i-1].isPublic()
		if !isDeclared && len(guardsIn(chain[i:])) > 0 {
			s.Report(guard.Misplaced, method, pattern, fmt.Sprintf(
				"fiber's %s middleware runs before its guard; put it after the guard or, if it keeps only public answers, put Public right before it", kind))
		}
	}
}

// mayRunFor reports whether what was added at prefix runs for some requests to pattern.
func (s *survey) mayRunFor(prefix, pattern string, earlier []entry) bool {
	if s.reach(prefix, pattern) != misses {
		return true
	}
	// The prefix may name one value of a parameter, as /docs/7 does for /docs/:id.
	if !strings.ContainsAny(pattern, ":*+") || !s.matches(pattern, prefix) {
		return false
	}
	hasOwnRoute := slices.ContainsFunc(earlier, func(e entry) bool { return e.isRoute && s.samePrefix(e.path, prefix) })
	return !hasOwnRoute
}

// checkFileTrees looks for guarded files that another tree serves. A guarded group
// counts as guarded files if a file server comes after it, since it then guards a folder
// of that server. So does one with no route in it, which can be meant for nothing else.
func (s *survey) checkFileTrees() {
	all := slices.Concat(s.stacks...)
	for i, group := range s.gets {
		if !group.isGuardedGroup() {
			continue
		}
		beforeFiles := slices.ContainsFunc(s.gets[i+1:], s.servesTree)
		hasRoute := slices.ContainsFunc(all, func(e entry) bool {
			return e.isRoute && s.reach(group.path, e.path).guards()
		})
		// Static lowers the case of its prefix, so its group may be all that spells the folder.
		isTree := slices.ContainsFunc(s.trees, func(tree adapter.FileTree) bool { return tree.Prefix == group.path })
		// The folder of /orgs/:org would be /orgs, which holds more than the group guards.
		guardsFolder := beforeFiles && literalStart(group.path) == strings.TrimSuffix(group.path, "*")
		if !isTree && (guardsFolder || !hasRoute) {
			stops := stopsAt(group, guardsIn(group.chain), s.matcher)
			s.trees = append(s.trees, adapter.FileTree{Pattern: group.path, Prefix: literalStart(group.path), Stops: stops})
		}
	}
	s.CheckFileTrees(s.trees)
}

// servesTree reports whether e is a file server for the paths below a prefix. That of
// fiber v3 is often added as a route.
func (s *survey) servesTree(e entry) bool {
	isTree := !e.isRoute || (!s.isV2 && endsInCatchAll(e.path))
	return isTree && slices.ContainsFunc(e.chain, link.servesFiles)
}
