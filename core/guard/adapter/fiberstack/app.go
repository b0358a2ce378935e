package fiberstack

import (
	"reflect"
	"slices"
)

// App is an adapter's view of a fiber app.
type App[C Context] struct {
	Version *Version[C]
	// Native is the *fiber.App.
	Native any
	// These are as in its fiber.Config.
	RequestMethods                             []string
	CaseSensitive, StrictRouting, UnescapePath bool
	// Matches is fiber.RoutePatternMatch with that Config.
	Matches func(pattern, path string) bool
	// Stack returns the list that fiber walks for the method at a position of RequestMethods.
	Stack func(method int) []Entry[C]
}

// Entry is one item of the list that fiber walks for a method: a route, or what Use,
// Group or Static added.
type Entry[C Context] struct {
	Path   string
	Params []string
	// Handlers points to the chain in fiber's own Route. Sentries are put there.
	Handlers *[]func(C) error
	// IsRoute says that it matches whole paths. The other entries match by prefix.
	IsRoute bool
	// EveryPath says that it matches every path, though Path may not show that.
	EveryPath bool

	// Host is the pattern of the Domain that it is limited to, if any. Such an entry's
	// handlers are wrapped. Originals are then those that were given to the tracked app
	// Owner, or nil if they are not known.
	Host      string
	Originals []func(C) error
	Owner     any
}

// entry is what Verify knows of an [Entry].
type entry struct {
	method, path string
	params       []string
	chain        []link
	domain       domain
	isRoute      bool
	everyPath    bool
	// twice marks a route that was registered twice in a row.
	twice bool
}

// domain tells apart the apps that are mounted on a Domain. It is zero for an entry that
// serves every host.
type domain struct {
	host  string
	owner any
}

// includes reports whether an entry of d runs for each host that one of other does.
func (d domain) includes(other domain) bool { return d.host == "" || d == other }

// link is what Verify knows of a handler.
type link struct {
	// guard is nil unless the handler is a guard or a Public.
	guard *middleware
	kind  bundled
	code  uintptr
	// alone is [Version.Alone] for the handler.
	alone func(prefix string) asker
}

func (l link) isPublic() bool    { return l.guard != nil && l.guard.public }
func (l link) isGuard() bool     { return l.guard != nil && !l.guard.public }
func (l link) isBundled() bool   { return l.kind != "" }
func (l link) servesFiles() bool { return l.kind.servesFiles() }

// read describes the entries of a method's list.
func (a App[C]) read(method int, stack []Entry[C]) []entry {
	entries := make([]entry, len(stack))
	for i, e := range stack {
		entries[i] = a.readEntry(method, e)
	}
	return entries
}

func (a App[C]) readEntry(method int, e Entry[C]) entry {
	handlers := *e.Handlers
	if e.Originals != nil {
		handlers = e.Originals
	}
	read := entry{
		method:    a.RequestMethods[method],
		path:      e.Path,
		params:    e.Params,
		domain:    domain{e.Host, e.Owner},
		isRoute:   e.IsRoute,
		everyPath: e.EveryPath,
		twice:     len(handlers) > 0 && sentryOf(handlers[0]).twice,
	}
	for _, handler := range handlers {
		read.chain = append(read.chain, a.Version.linkOf(handler))
	}
	return read
}

func (v *Version[C]) linkOf(handler func(C) error) link {
	handler = sentryOf(handler).handler
	function := reflect.ValueOf(handler)
	return link{
		guard: middlewareOf(handler),
		kind:  bundledAs(function, v.Folder),
		code:  function.Pointer(),
		alone: func(prefix string) asker { return v.Alone(handler, prefix) },
	}
}

// pattern returns the paths that reach e.
func (e entry) pattern() string {
	if e.everyPath {
		return "/*"
	}
	return e.path
}

// isHidden reports whether a Domain has wrapped the handlers of e beyond recognition.
func (e entry) isHidden() bool {
	return slices.ContainsFunc(e.chain, func(l link) bool { return l.kind == domainWrapper })
}

// isStarredStatic reports whether e is a Static of fiber v2 whose prefix has a "*" after other text.
func (e entry) isStarredStatic() bool {
	return e.everyPath && e.path != "/" && slices.ContainsFunc(e.chain, func(l link) bool { return l.kind == staticFiles })
}

// isGuardedGroup reports whether e matches by prefix and holds a guard.
func (e entry) isGuardedGroup() bool { return !e.isRoute && slices.ContainsFunc(e.chain, link.isGuard) }

// guardedGroups returns the guarded groups that run for the hosts of a domain.
func guardedGroups(entries []entry, hosts domain) []entry {
	var groups []entry
	for _, e := range entries {
		if e.isGuardedGroup() && e.domain.includes(hosts) {
			groups = append(groups, e)
		}
	}
	return groups
}

// middlewareIn returns the guards of a chain, Public included.
func middlewareIn(chain []link) []*middleware {
	var found []*middleware
	for _, l := range chain {
		if l.guard != nil {
			found = append(found, l.guard)
		}
	}
	return found
}

// guardsIn returns the guards of a chain, without Public.
func guardsIn(chain []link) []*middleware {
	return slices.DeleteFunc(middlewareIn(chain), func(m *middleware) bool { return m.public })
}
