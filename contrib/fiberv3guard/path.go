package fiberv3guard

import (
	"errors"

	"github.com/gofiber/fiber/v3"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter/fiberstack"
)

// RequirePath guards all the routes of an app or a group. It asks with the request's method
// as the action, and with its path as the resource type. HEAD is asked as GET. A path that
// could be read in two ways is a bad request, and so is one that has a route's text in
// another letter case. It adds to a route's own guard.
//
// Give it to Use before the routes are added, and call [Guard.Verify] before the app serves.
// That lets it judge a request again which later middleware has changed. Until it can, it
// answers 500. If no app is mounted, [Guard.Track] is enough in place of Verify.
//
// An optional parameter that is absent takes its slash with it: on /users/:id?, /users/ is
// judged as /users. In a pattern such as /:from-:to/map or /*/edit, the guard cannot tell
// where the route's text stands in the path. It refuses a path that has that text in
// another letter case anywhere, such as /Editor/edit. Set CaseSensitive to avoid that.
//
// fiber repairs a path before it routes it, so /a/../%61dmin is judged as /admin.
func (g *Guard) RequirePath(opts ...guard.Option) fiber.Handler {
	gate := g.pipeline.RequirePath(opts...)
	paths := &fiberstack.Paths[fiber.Ctx]{
		Gate: gate,
		App:  func(c fiber.Ctx) fiberstack.App[fiber.Ctx] { return g.viewOf(c.App()) },
	}
	return version.Handler(gate, func(c fiber.Ctx, gate *guard.Gate) *fiberstack.Request {
		s := &pathSource{source: source{c: c}, served: served(c, paths)}
		return s.check(gate, s)
	})
}

func served(c fiber.Ctx, paths *fiberstack.Paths[fiber.Ctx]) fiberstack.Served {
	if !canReadRoutes {
		return fiberstack.Served{Err: errors.New(unknownFiber)}
	}
	app := c.App()
	at := fiberstack.Position[fiber.Ctx]{App: app, Handlers: app.HandlersCount()}
	route := c.Endpoint()
	if route != nil {
		at.Chain, at.IsRoute = &route.Handlers, true
	}
	return paths.Served(c, at)
}

// pathSource is one request at a guard of RequirePath.
type pathSource struct {
	source
	served fiberstack.Served
}

func (s *pathSource) Describe(into *guard.Description) {
	s.source.Describe(into)
	into.Pattern = s.served.Pattern
}

func (s *pathSource) Path() (guard.PathValue, error) {
	path := s.served.Path
	path.Text = s.Copy(path.Text)
	return path, s.served.Err
}
