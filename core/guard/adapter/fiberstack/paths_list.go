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
	// escaped says that fiber matches a path with its escapes.
	escaped bool

	// hasCapitals says that the plain text of some pattern has a capital letter.
	hasCapitals bool
	// hasSpillingFiles says that a file server takes /filesa.txt for /files/a.txt.
	hasSpillingFiles bool
	hasStarredStatic bool
	// beforeRewrite is the guard, if fiber's rewrite middleware comes after it.
	beforeRewrite *middleware
}

type pathEntry struct {
	shape
	pattern              string
	isRoute, servesFiles bool
}

func (l *pathList) add(e entry) {
	servesFiles := slices.ContainsFunc(e.chain, link.servesFiles)
	l.entries = append(l.entries, pathEntry{shape: shapeOf(e.path), pattern: e.path, isRoute: e.isRoute, servesFiles: servesFiles})
	if slices.ContainsFunc(textsOf(e.path), hasCapital) {
		l.hasCapitals = true
	}
	if l.isV2 && servesFiles && e.path != "/" {
		l.hasSpillingFiles = true
	}
	if e.isStarredStatic() {
		l.hasStarredStatic = true
	}
}

// noRoute stands for the route of a request that has none.
var noRoute pathEntry

// serve returns a path as its route spells it. That route is the entry at position from if
// isChosen is true, and otherwise the first from there on that matches.
func (l *pathList) serve(path string, from int, isChosen bool) Served {
	served := Served{Path: guard.PathValue{Text: path, Escaped: l.escaped}}
	if !strings.HasPrefix(path, "/") || strings.Contains(path, "//") {
		return served // the gate refuses it
	}
	var buffer [12]string
	segments := appendSegments(buffer[:0], path)

	if !isChosen {
		from = l.nextRoute(from, path, segments)
	}
	route := &noRoute
	if from < len(l.entries) {
		route = &l.entries[from]
		if !l.mayMatch(route, segments) {
			return Served{Err: errRerouted}
		}
		served.Pattern = route.pattern
		served.Path.Text = l.withLastSlash(from, path, segments)
	}
	fault := l.faultOf(route, path, segments)
	if fault != "" {
		served.Err = fmt.Errorf("%w: it %s", guard.ErrBadRequest, fault)
	}
	return served
}

// nextRoute returns the position of the first route from a position on that matches a
// path, or the length of the list.
func (l *pathList) nextRoute(from int, path string, segments []string) int {
	for i := from; i < len(l.entries); i++ {
		e := &l.entries[i]
		if !e.isRoute || !l.mayMatch(e, segments) {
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

// mayMatch is false if e matches no such path, as a whole or, unless it is a route, by its start.
func (l *pathList) mayMatch(e *pathEntry, segments []string) bool {
	return (!e.isRoute || e.hasRoomFor(len(segments))) && e.startsLike(segments, l.caseSensitive)
}

// withLastSlash adds or drops the last slash of a path, as the route at a position has it.
func (l *pathList) withLastSlash(position int, path string, segments []string) string {
	route := &l.entries[position]
	wantsSlash := route.lastSlash || len(segments) == 0
	switch {
	case route.tail == star && len(segments) == len(route.segments):
		wantsSlash = true
	case route.tail == star || endsInCatchAll(route.pattern):
		// The slash is part of the catch-all. But such a route may pass the request on, as a
		// file server does, and any later one that matches is there for just that case.
		next := l.nextRoute(position+1, path, segments)
		if next == len(l.entries) {
			return path
		}
		return l.withLastSlash(next, path, segments)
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
func (l *pathList) faultOf(route *pathEntry, path string, segments []string) string {
	if route.hidesSlash(segments) {
		return "has a slash inside a parameter of " + route.pattern
	}
	checksCase := !l.caseSensitive && (l.hasCapitals || hasCapital(path))
	checksEscapes := l.escaped && strings.Contains(path, "%")
	if !checksCase && !checksEscapes && !l.hasSpillingFiles {
		return ""
	}
	for i := range l.entries {
		e := &l.entries[i]
		switch {
		case checksCase && l.isInOtherCase(e, route, path, segments):
			return "has the text of " + e.pattern + " in another letter case"
		case checksEscapes && adapter.HidesLiteral(path, e.pattern):
			return "escapes the text of " + e.pattern
		case e.servesFiles && l.spills(e, route, path, segments):
			return "lacks the slash after the files at " + e.pattern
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
	if !l.mayMatch(e, segments) {
		return false
	}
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
	if !l.isV2 || files.isRoute || last < 0 || route.spells(last) {
		return false
	}
	return !files.startsLike(segments, l.caseSensitive) && l.matchesPrefix(files.pattern, path)
}
