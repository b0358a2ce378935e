package fiberguard

import (
	"slices"

	"github.com/gofiber/fiber/v2"
)

// sentry stands in for a handler that relies on the guards of earlier groups, and
// runs those that the request did not pass.
//
// fiber has a list of entries for each method and each start of a path. When
// middleware changes the path or the method, fiber goes on in the new list at the
// position that it had in the old one, and so can jump over a group.
type sentry struct {
	handler fiber.Handler
	guards  []groupGuard
	// twice marks a route that was registered twice in a row. It is kept here since
	// Mount copies a route's handlers, and nothing else that could carry it.
	twice bool
}

type groupGuard struct {
	*middleware
	// renamed says that the handler's route does not have the parameters of the group.
	renamed bool
	// below, unless it is empty, limits the guard to requests that match this prefix.
	below   string
	matcher matcher
}

var errGuardSkipped = fiber.NewError(fiber.StatusInternalServerError,
	"fiberguard: the path was changed, and a group's guard cannot read its parameters from this route")

func (s *sentry) handle(c *fiber.Ctx) error {
	if c == nil {
		return probeAnswer{sentry: s}
	}
	// Once a guard was skipped, the later ones run again too, so that the handler gets the last one's grant.
	skipped := false
	for _, g := range s.guards {
		if g.below != "" && !g.matcher.matchesPrefix(g.below, c.Path()) {
			continue
		}
		skipped = skipped || !g.hasAdmitted(c)
		if !skipped {
			continue
		}
		if g.renamed && g.readsParams {
			return errGuardSkipped
		}
		admitted := g.admit(c)
		if !admitted {
			return nil
		}
	}
	return s.handler(c)
}

// seal puts a sentry at the start of e's chain, and before each of fiber's own handlers
// that answers by itself. groups are the guarded groups before e. It writes nothing if
// the sentries are there already.
func seal(e entry, groups []entry, m matcher) {
	for i, handler := range e.Handlers {
		isBundled := bundledAs(handler) != ""
		if i > 0 && !isBundled {
			continue
		}
		var guards []groupGuard
		for _, group := range groups {
			reach := m.reach(group.Path, e.pattern())
			template := groupGuard{renamed: reach != covers, matcher: m}
			if !reach.guards() {
				if !isBundled {
					continue
				}
				// A cache or pprof at the root answers for the paths of a narrower group too.
				template.below = group.Path
			}
			for _, guard := range guardsIn(group.Handlers) {
				template.middleware = guard
				guards = append(guards, template)
			}
		}
		s := sentryOf(handler)
		if !slices.Equal(guards, s.guards) {
			s.guards = guards
			post(e, i, s)
		}
	}
}

// sealAll seals every entry of app, whose mounts must be settled.
func sealAll(app *fiber.App) {
	m := matcherOf(app)
	for _, stack := range stacksOf(app) {
		var groups []entry
		for _, e := range stack {
			seal(e, groups, m)
			if e.isGuardedGroup() {
				groups = append(groups, e)
			}
		}
	}
}

// post puts s at position i of e's chain. It copies the chain, which fiber shares
// among methods and with mounted apps.
func post(e entry, i int, s sentry) {
	chain := slices.Clone(e.Handlers)
	chain[i] = s.handle
	e.Handlers = chain
}

// sentryOf returns a copy of the sentry that handler is, or else an idle one for it.
func sentryOf(handler fiber.Handler) sentry {
	answer := probe(handler, anySentry)
	if answer.sentry != nil {
		return *answer.sentry
	}
	return sentry{handler: handler}
}

// unsealed returns the handler that the app registered.
func unsealed(handler fiber.Handler) fiber.Handler { return sentryOf(handler).handler }
