package fiberv3guard

import (
	"slices"

	"github.com/gofiber/fiber/v3"

	"github.com/usher-authz/usher/core/guard"
)

// Track watches the routes that are added to app from now on. Call it first, on each
// sub-app too. With it, [Guard.Verify] finds a route that is registered twice in a row,
// credits a sub-app with the guards of the app that mounts it, and sees the guards of a
// sub-app that is mounted on a Domain.
//
// Like Verify, it makes a group's guard run even when later middleware changes the path.
// Only Verify can do that for a group around a mounted app.
func (g *Guard) Track(app *fiber.App) {
	if !canReadRoutes {
		return
	}
	view := g.viewOf(app)
	added := view.Track(g.tracker)
	if added == nil {
		return
	}
	methods := view.RequestMethods
	app.Hooks().OnRoute(func(route fiber.Route) error {
		if !endsItsList(&route, app.Stack()[slices.Index(methods, route.Method)]) {
			return nil // an automatic HEAD route, which shares the chain of its GET route
		}
		id := registrationOf(&route)
		if id != 0 {
			g.owners.Add(id, app)
		}
		added(route.Method)
		return nil
	})
	app.Hooks().OnMount(func(parent *fiber.App) error {
		view.NoteMount(g.tracker, g.viewOf(parent))
		return nil
	})
}

func endsItsList(route *fiber.Route, stack []*fiber.Route) bool {
	return len(stack) > 0 && sameChain(route, stack[len(stack)-1])
}

// Verify returns a [*guard.VerifyError] that names every route of app that is not
// safe to serve, or nil. Call it after the last route and mount are added, and before
// app serves: it makes fiber settle its mounts, which happens only once, and makes
// each group's guard run even when later middleware changes the path.
//
// Domain hides handlers, so what you add to one is unverifiable. Add it to a sub-app that
// you track, and then mount that on the Domain.
//
// Verify cannot tell your middleware from your handlers. So it misses a handler of fiber's
// form that is added with Use, unless it is one of fiber's own, and a guard that is placed
// after such a handler and followed by more middleware.
//
// The first call changes the routes of app, and later calls change nothing. A guard that
// fiber has skipped runs just before the route's own chain, or before a cache or other
// handler of fiber's at a shorter prefix. The other middleware of its group does not run.
// The answer is a 500 if that guard reads a parameter which the route lacks or names
// differently.
//
// These handlers of fiber's count as routes: static, sse, a handler of net/http or
// fasthttp, envvar, expvar, favicon, healthcheck, pprof, proxy, redirect and
// adaptor.HTTPHandler. Each needs a guard that covers its whole prefix, or a Public right
// before it. For pprof, expvar and favicon, an earlier Use with a guard for each path at
// which they answer is enough. A cache or idempotency before a guard is misplaced. If it
// keeps only public answers, put a Public right before it.
//
// A guard in a sub-app on a Domain counts for the routes of that sub-app, and not for an
// app that is mounted inside it. Guarded files inside a public folder are reported even
// where fiber's cleaning of paths keeps them safe.
//
// With StrictVerify, static files and the framework's own handlers need no guard of their
// own.
func (g *Guard) Verify(app *fiber.App) error {
	app.Handler()
	if !canReadRoutes {
		return &guard.VerifyError{Problems: []guard.Problem{{Kind: guard.Unverifiable, Message: unknownFiber}}}
	}
	return g.viewOf(app).Verify(g.tracker, true)
}

// Routes lists the routes of app, with what each requires. The pattern of a route on a
// Domain starts with its host. Like Verify, it settles mounts.
func (g *Guard) Routes(app *fiber.App) []guard.Route {
	app.Handler()
	if !canReadRoutes {
		return nil
	}
	return g.viewOf(app).Routes(g.tracker)
}
