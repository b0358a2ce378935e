package fiberstack

import (
	"slices"

	"github.com/usher-authz/usher/core/guard"
)

// sentry stands in for a handler that relies on the guards of earlier groups, and
// runs those that the request did not pass.
//
// When middleware changes the path or the method, fiber does not go back to the groups
// that come before it. fiber v2 can jump over later ones too: it has a list of entries for
// each method and each start of a path, and keeps its position when it changes lists.
type sentry[C Context] struct {
	handler func(C) error
	guards  []groupGuard
	version *Version[C]
	matcher matcher
	// twice marks a route that was registered twice in a row. It is kept here since
	// a mount copies a route's handlers, and nothing else that could carry it.
	twice bool
}

type groupGuard struct {
	*middleware
	// renamed says that the handler's route does not have the parameters of the group.
	renamed bool
	// below, unless it is empty, limits the guard to requests that match this prefix.
	below string
}

// asHandler is not inlined, so that all sentries share one code address.
//
//go:noinline
func (s *sentry[C]) asHandler() func(C) error {
	return func(c C) error {
		var none C
		if c == none {
			return probeAnswer[C]{sentry: s}
		}
		return s.handle(c)
	}
}

func (s *sentry[C]) handle(c C) error {
	// Once a guard was skipped, the later ones run again too, so that the handler gets the last one's grant.
	skipped := false
	for _, g := range s.guards {
		if g.below != "" && !s.matcher.matchesPrefix(g.below, c.Path()) {
			continue
		}
		skipped = skipped || !s.version.hasAdmitted(c, g.middleware)
		if !skipped {
			continue
		}
		if g.renamed && g.readsParams {
			return s.version.ErrSkipped
		}
		admitted := s.version.admit(c, g.middleware)
		if !admitted {
			return nil
		}
	}
	return s.handler(c)
}

// sealAll seals every entry of the app, whose mounts must be settled.
func (a App[C]) sealAll() {
	for method := range a.RequestMethods {
		stack := a.Stack(method)
		entries := a.read(method, stack)
		for i, groups := range groupsBefore(entries) {
			a.seal(entries[i], stack[i].Handlers, groups)
		}
	}
}

// isSealed reports whether a list has each sentry that sealAll would post for gate.
// entries describes stack.
func (a App[C]) isSealed(stack []Entry[C], entries []entry, gate *guard.Gate) bool {
	isGate := func(g groupGuard) bool { return g.gate == gate }
	for i, groups := range groupsBefore(entries) {
		for position, handler := range *stack[i].Handlers {
			needed := sentryGuards(entries[i], position, groups, a.matcher())
			if slices.ContainsFunc(needed, isGate) && !slices.ContainsFunc(sentryOf(handler).guards, isGate) {
				return false
			}
		}
	}
	return true
}

// groupsBefore returns, for each entry, the guarded groups that come before it. The groups
// of an app on a Domain are left out, since only fiber can tell their hosts. Track has
// sealed their routes before they were mounted.
func groupsBefore(entries []entry) [][]entry {
	before := make([][]entry, len(entries))
	var groups []entry
	for i, e := range entries {
		before[i] = groups
		if e.isGuardedGroup() && e.domain.host == "" {
			groups = append(groups, e)
		}
	}
	return before
}

// seal puts sentries among e's handlers. groups are the guarded groups before e.
// It writes nothing if the sentries are there already.
func (a App[C]) seal(e entry, handlers *[]func(C) error, groups []entry) {
	m := a.matcher()
	for i := range e.chain {
		guards := sentryGuards(e, i, groups, m)
		s := sentryOf((*handlers)[i])
		if slices.Equal(guards, s.guards) {
			continue
		}
		for _, g := range guards {
			g.watched.Store(true)
		}
		s.guards, s.version, s.matcher = guards, a.Version, m
		post(handlers, i, s)
	}
}

// sentryGuards returns the guards of the sentry before the handler at position i of e's
// chain. One stands at the start, and one before each of fiber's own handlers that answers
// by itself. Any handler of a Use may answer too, and so gets one for the guards of RequirePath.
func sentryGuards(e entry, i int, groups []entry, m matcher) []groupGuard {
	answers := e.chain[i].isBundled() && e.chain[i].kind != domainWrapper
	watchesAll := i == 0 || answers
	if !watchesAll && e.isRoute {
		return nil
	}
	guards := guardsToWatch(e, answers, groups, m)
	if !watchesAll {
		guards = slices.DeleteFunc(guards, func(g groupGuard) bool { return !g.byPath })
	}
	for _, own := range guardsIn(e.chain[:i]) {
		// A sentry stands outside the wrapper of a Domain, and would run for other hosts too.
		if own.byPath && e.domain.host == "" {
			guards = append(guards, groupGuard{middleware: own})
		}
	}
	return guards
}

// guardsToWatch returns the guards of groups that must run before a handler of e. answers
// says that the handler is one of fiber's own that answer by themselves.
func guardsToWatch(e entry, answers bool, groups []entry, m matcher) []groupGuard {
	var guards []groupGuard
	for _, group := range groups {
		reach := m.reach(group.path, e.pattern())
		template := groupGuard{renamed: reach != covers}
		if !reach.guards() {
			if !answers {
				continue
			}
			// A cache or pprof at the root answers for the paths of a narrower group too.
			template.below = group.path
		}
		for _, g := range guardsIn(group.chain) {
			template.middleware = g
			guards = append(guards, template)
		}
	}
	return guards
}

// post puts s at position i of a chain. It copies the chain, which fiber shares
// among methods and with mounted apps.
func post[C Context](handlers *[]func(C) error, i int, s sentry[C]) {
	chain := slices.Clone(*handlers)
	chain[i] = s.asHandler()
	*handlers = chain
}

// sentryOf returns a copy of the sentry that handler is, or else an idle one for it.
func sentryOf[C Context](handler func(C) error) sentry[C] {
	var anySentry *sentry[C]
	answer := probe(handler, anySentry.asHandler())
	if answer.sentry != nil {
		return *answer.sentry
	}
	return sentry[C]{handler: handler}
}
