package fiberguard

import (
	"slices"
	"strings"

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
	// below, unless it is empty, limits the guard to paths with that prefix.
	below string
}

var errGuardSkipped = fiber.NewError(fiber.StatusInternalServerError,
	"fiberguard: the path was changed, and a group's guard cannot read its parameters from this route")

func (s *sentry) handle(c *fiber.Ctx) error {
	if c == nil {
		return probeAnswer{sentry: s}
	}
	// After one guard the later ones run again too, so that the handler gets the last one's grant.
	skipped := false
	for _, g := range s.guards {
		if !strings.HasPrefix(c.Path(), g.below) {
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

// seal puts sentries in the chain of e, given the guarded groups before it. It
// writes nothing if they are there already.
func seal(e entry, groups []entry, m matcher) {
	for i, handler := range e.Handlers {
		below := debugPath(handler, groups)
		if i > 0 && below == "" {
			continue
		}
		var guards []groupGuard
		for _, group := range groups {
			reach, limit := m.reach(group.Path, e.pattern()), ""
			if !reach.guards() && below != "" {
				reach, limit = m.reach(group.Path, below), below
			}
			if !reach.guards() {
				continue
			}
			for _, guard := range guardsIn(group.Handlers) {
				guards = append(guards, groupGuard{middleware: guard, renamed: reach == renames, below: limit})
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
