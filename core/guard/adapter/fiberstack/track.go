package fiberstack

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard/adapter"
)

// Tracker remembers the apps that are tracked, and where they were mounted. The zero
// Tracker is empty, and safe for concurrent use.
type Tracker struct{ mounts adapter.Ledger[any, mount] }

// mount is a place where a sub-app was mounted.
type mount struct {
	parent  any
	matcher matcher
	prefix  string
	// groups are the parent's guarded groups that came before it.
	groups []entry
}

// Track starts to watch the app. It returns nil if t does so already. Otherwise the
// adapter must call the result whenever fiber has added an entry to the list of a method,
// or merged handlers into the last one. The method is "" if that may be any list.
func (a App[C]) Track(t *Tracker) (added func(method string)) {
	isNew := t.mounts.Add(a.Native)
	if !isNew {
		return nil
	}
	ends := make([]end[C], len(a.RequestMethods))
	for i := range ends {
		ends[i] = endOf(a.Stack(i))
	}
	return func(method string) {
		for i, name := range a.RequestMethods {
			if method == "" || method == name {
				ends[i] = a.noteEnd(i, ends[i])
			}
		}
	}
}

// end is the last entry of a list, with the length that its chain had.
type end[C Context] struct {
	handlers *[]func(C) error
	length   int
}

func endOf[C Context](stack []Entry[C]) end[C] {
	if len(stack) == 0 {
		return end[C]{}
	}
	handlers := stack[len(stack)-1].Handlers
	return end[C]{handlers, len(*handlers)}
}

// noteEnd seals the end of a method's list if it is not the one from before, and returns it.
func (a App[C]) noteEnd(method int, before end[C]) end[C] {
	stack := a.Stack(method)
	now := endOf(stack)
	if now == before || now.length == 0 {
		return now
	}
	last, earlier := stack[len(stack)-1], stack[:len(stack)-1]
	if last.IsRoute && now.handlers == before.handlers {
		first := sentryOf((*last.Handlers)[0])
		first.twice = true
		post(last.Handlers, 0, first)
	}
	a.seal(a.readEntry(method, last), last.Handlers, a.guardedGroupsIn(method, earlier))
	return now
}

// guardedGroupsIn saves the time of reading the routes among the entries.
func (a App[C]) guardedGroupsIn(method int, stack []Entry[C]) []entry {
	var prefixes []entry
	for _, e := range stack {
		if !e.IsRoute {
			prefixes = append(prefixes, a.readEntry(method, e))
		}
	}
	return guardedGroups(prefixes, domain{})
}

// NoteMount tells t that the app has just been mounted in parent.
func (a App[C]) NoteMount(t *Tracker, parent App[C]) {
	stack := parent.Stack(0)
	t.mounts.Add(a.Native, mount{
		parent:  parent.Native,
		matcher: parent.matcher(),
		prefix:  stack[len(stack)-1].Path,
		groups:  parent.guardedGroupsIn(0, stack),
	})
}

// inheritedStops returns the guards that the apps above app put before a pattern of
// its own. If it is mounted in several places, the least guarded one counts.
func (t *Tracker) inheritedStops(app any, pattern string) []adapter.Stop {
	var places [][]adapter.Stop
	for _, place := range t.mounts.Of(app) {
		whole := strings.TrimRight(place.prefix, "/") + pattern
		stops := t.inheritedStops(place.parent, whole)
		stops = append(stops, groupStops(place.groups, whole, place.matcher)...)
		places = append(places, stops)
	}
	if len(places) == 0 {
		return nil
	}
	return slices.MinFunc(places, func(a, b []adapter.Stop) int { return len(a) - len(b) })
}
