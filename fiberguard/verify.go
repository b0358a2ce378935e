package fiberguard

import (
	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/guard"
)

// Track watches the routes that are added to app from now on. Call it first, on each
// sub-app too. With it, [Guard.Verify] finds a route that is registered twice in a
// row, and credits a sub-app with the guards of the app that mounts it.
//
// Like Verify, it makes a group's guard run even when middleware changes the path or
// the method. Only Verify can do that for a group around a mounted app.
func (g *Guard) Track(app *fiber.App) {
	if !canReadRoutes {
		return
	}
	view := viewOf(app)
	added := view.Track(g.tracker)
	if added == nil {
		return
	}
	app.Hooks().OnRoute(func(route fiber.Route) error {
		if hasFlag(&route, useFlag) {
			added("") // the Method of what Use or Static has merged does not say which list took it
		} else {
			added(route.Method)
		}
		return nil
	})
	app.Hooks().OnMount(func(parent *fiber.App) error {
		view.NoteMount(g.tracker, viewOf(parent))
		return nil
	})
}

// Verify returns a [*guard.VerifyError] that names every route of app that is not
// safe to serve, or nil. Call it after the last route and mount are added, and before
// app serves: it makes fiber settle its mounts, which happens only once, and makes
// each group's guard run even when middleware changes the path or the method.
//
// It cannot tell your middleware from your handlers. So it misses a handler that is
// added with Use, unless it is one of fiber's own, and a guard that is placed after
// the handler and followed by more middleware.
//
// The first call changes the routes of app, and later calls change nothing. A guard that
// fiber has skipped runs just before the route's own chain, or before a cache or other
// handler of fiber's at a shorter prefix. The other middleware of its group does not run.
// The answer is a 500 if that guard reads a parameter which the route lacks or names
// differently.
//
// These handlers of fiber's count as routes: Static, filesystem, monitor, envvar, expvar,
// favicon, healthcheck, pprof, proxy, redirect and adaptor.HTTPHandler. Each needs a guard
// that covers its whole prefix, or a Public right before it. For pprof, expvar, favicon and
// healthcheck, an earlier Use with a guard for each path at which they answer is enough. A
// cache or idempotency before a guard is misplaced. If it keeps only public answers, put a
// Public right before it.
//
// A Static prefix with a * matches every path, so the guard of its group does not cover it.
// A Mount below a parameter is reported; use Group. If you verify a sub-app too, mount it
// first, because filesystem keeps the prefix that it is first asked with.
//
// With StrictVerify, static files and the framework's own handlers need no guard of their
// own.
func (g *Guard) Verify(app *fiber.App) error {
	app.Handler()
	if !canReadRoutes {
		return &guard.VerifyError{Problems: []guard.Problem{{Kind: guard.Unverifiable, Message: unknownFiber}}}
	}
	// filesystem keeps the prefix of its first request, which only the outermost app knows.
	isOutermost := app.MountPath() == ""
	return viewOf(app).Verify(g.tracker, isOutermost)
}

// Routes lists the routes of app, with what each requires. Like Verify, it settles mounts.
func (g *Guard) Routes(app *fiber.App) []guard.Route {
	app.Handler()
	if !canReadRoutes {
		return nil
	}
	return viewOf(app).Routes(g.tracker)
}
