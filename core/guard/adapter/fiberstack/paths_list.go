package fiberstack

import (
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// pathList holds the entries that can answer a method's requests after a guard of RequirePath.
type pathList struct {
	matcher
	entries []pathEntry
	// byText has the positions of the entries, by the key of their shapes.
	byText map[uint32][]int
	// depth is the most plain segments that an entry has.
	depth int
	// spilling are the file servers that take /filesa.txt for /files/a.txt.
	spilling []pathEntry
	// escaped says that fiber matches a path with its escapes.
	escaped bool

	hasStarredStatic bool
}

type pathEntry struct {
	shape
	pattern string
	isRoute bool
}

func (l *pathList) add(e entry) {
	added := pathEntry{shape: shapeOf(e.path), pattern: e.path, isRoute: e.isRoute}
	if l.byText == nil {
		l.byText = map[uint32][]int{}
	}
	l.byText[added.key()] = append(l.byText[added.key()], len(l.entries))
	l.entries = append(l.entries, added)
	l.depth = max(l.depth, len(added.segments))
	if l.isV2 && !e.isRoute && len(added.segments) > 0 && slices.ContainsFunc(e.chain, link.servesFiles) {
		l.spilling = append(l.spilling, added)
	}
	if e.isStarredStatic() {
		l.hasStarredStatic = true
	}
}

// noRoute stands for the route of a request that has none.
var noRoute pathEntry

// target is what is known of a request's path. It does not hold the path, which is returned,
// and would then take the buffers of these slices to the heap.
type target struct {
	segments []string
	// candidates are the positions, in order, of the entries that may match it.
	candidates []int
}

// serve returns a path as its route spells it. That route is the entry at position from if
// isChosen is true, and otherwise the first from there on that matches.
func (l *pathList) serve(path string, from int, isChosen bool) Served {
	served := Served{Path: guard.PathValue{Text: path, Escaped: l.escaped}}
	if !strings.HasPrefix(path, "/") || strings.Contains(path, "//") {
		return served // the gate refuses it
	}
	var segmentBuffer [12]string
	var positionBuffer [24]int
	t := target{segments: appendSegments(segmentBuffer[:0], path)}
	t.candidates = l.appendCandidates(positionBuffer[:0], t.segments)

	if !isChosen {
		from = l.nextRoute(from, path, t)
	}
	route := &noRoute
	if from < len(l.entries) {
		if !slices.Contains(t.candidates, from) {
			return Served{Err: errRerouted}
		}
		route = &l.entries[from]
		served.Pattern = route.pattern
		served.Path.Text = l.withLastSlash(from, path, t)
	}
	fault := l.faultOf(route, path, t)
	if fault != "" {
		served.Err = fmt.Errorf("%w: it %s", guard.ErrBadRequest, fault)
	}
	return served
}

// appendCandidates appends the positions of the entries whose plain segments fit a path.
func (l *pathList) appendCandidates(positions []int, segments []string) []int {
	positions = append(positions, l.byText[noText]...)
	for i, segment := range segments[:min(len(segments), l.depth)] {
		positions = append(positions, l.byText[keyOf(i, segment)]...)
	}
	positions = slices.DeleteFunc(positions, func(position int) bool {
		e := &l.entries[position]
		hasRoom := !e.isRoute || e.hasRoomFor(len(segments))
		return !hasRoom || !e.startsLike(segments, l.caseSensitive)
	})
	slices.Sort(positions)
	return positions
}

// nextRoute returns the position of the first route from a position on that matches a
// path, or the length of the list.
func (l *pathList) nextRoute(from int, path string, t target) int {
	for _, i := range t.candidates {
		e := &l.entries[i]
		if i < from || !e.isRoute {
			continue
		}
		// fiber's own matcher parses the pattern each time, so it is asked only in doubt.
		slashMatters := l.strict && (e.tail != noTail || e.lastSlash != strings.HasSuffix(path, "/"))
		isSure := !e.constrained && e.tail != mixed && !slashMatters
		if isSure || l.routes(e, path) {
			return i
		}
	}
	return len(l.entries)
}

// routes asks fiber whether a route matches a path. The matcher of v2 leaves it to the
// router to drop a last slash.
func (l *pathList) routes(route *pathEntry, path string) bool {
	if !l.strict && path != "/" {
		path = strings.TrimSuffix(path, "/")
	}
	return l.matches(route.pattern, path)
}

// withLastSlash adds or drops the last slash of a path, as the route at a position has it.
func (l *pathList) withLastSlash(position int, path string, t target) string {
	route, segments := &l.entries[position], t.segments
	wantsSlash := route.lastSlash || len(segments) == 0
	switch {
	case route.tail == star && len(segments) == len(route.segments):
		wantsSlash = true
	case route.tail == star || endsInCatchAll(route.pattern):
		// The slash is part of the catch-all. But such a route may pass the request on, as a
		// file server does, and any later one that matches is there for just that case.
		next := l.nextRoute(position+1, path, t)
		if next == len(l.entries) {
			return path
		}
		return l.withLastSlash(next, path, t)
	}
	bare, hasSlash := strings.CutSuffix(path, "/")
	switch {
	case hasSlash == wantsSlash:
		return path
	case wantsSlash:
		return path + "/"
	default:
		return bare
	}
}

// faultOf says how a path misleads about what answers it, or "". Any entry may answer in
// the place of the route or after it, so each counts.
func (l *pathList) faultOf(route *pathEntry, path string, t target) string {
	if route.hidesSlash(t.segments) {
		return "has a slash inside a parameter of " + route.pattern
	}
	if !l.caseSensitive {
		for _, i := range t.candidates {
			if l.isInOtherCase(&l.entries[i], route, path, t.segments) {
				return "has the text of " + l.entries[i].pattern + " in another letter case"
			}
		}
	}
	if l.escaped && strings.Contains(path, "%") {
		for i := range l.entries {
			if adapter.HidesLiteral(path, l.entries[i].pattern) {
				return "escapes the text of " + l.entries[i].pattern
			}
		}
	}
	for i := range l.spilling {
		if l.spills(&l.spilling[i], route, path, t.segments) {
			return "lacks the slash after the files at " + l.spilling[i].pattern
		}
	}
	return ""
}

// hidesSlash reports whether a path that matches the route has more segments than it. fiber
// lets :from in /:from-:to run up to the hyphen, even past a slash.
func (e *pathEntry) hidesSlash(segments []string) bool {
	if e.tail != mixed || strings.ContainsAny(e.pattern, "*+") {
		return false
	}
	return len(segments) > strings.Count(strings.TrimRight(e.pattern, "/"), "/")
}

// isInOtherCase reports whether a path reaches e only because fiber ignores letter case.
// Where the request's route has plain text, that is the one right spelling.
func (l *pathList) isInOtherCase(e, route *pathEntry, path string, segments []string) bool {
	for i, text := range e.segments {
		counts := e == route || !route.spells(i)
		if counts && text != "" && text != segments[i] {
			return true
		}
	}
	// Only fiber knows where the text of a mixed tail stands in the path, so any place counts.
	if !slices.ContainsFunc(e.texts, func(text string) bool { return hasInOtherCase(path, text) }) {
		return false
	}
	if e.isRoute {
		return e == route || l.routes(e, path)
	}
	return l.matchesPrefix(e.pattern, path)
}

// spills reports whether a file server of fiber v2 runs for a path that continues the
// last segment of its prefix, unless the request's route spells that longer segment.
func (l *pathList) spills(files, route *pathEntry, path string, segments []string) bool {
	last := len(files.segments) - 1
	if route.spells(last) {
		return false
	}
	return !files.startsLike(segments, l.caseSensitive) && l.matchesPrefix(files.pattern, path)
}
