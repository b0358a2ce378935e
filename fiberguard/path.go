package fiberguard

import (
	"errors"
	"fmt"

	"github.com/gofiber/fiber/v2"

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
// Static turns its prefix to lower case, and a Static prefix with a * is a 500. With
// UnescapePath, a + in a path is a bad request, since the router and Static read it
// differently.
func (g *Guard) RequirePath(opts ...guard.Option) fiber.Handler {
	gate := g.pipeline.RequirePath(opts...)
	paths := &fiberstack.Paths[*fiber.Ctx]{
		Gate: gate,
		App:  func(c *fiber.Ctx) fiberstack.App[*fiber.Ctx] { return viewOf(c.App()) },
	}
	return version.Handler(gate, func(c *fiber.Ctx, gate *guard.Gate) *fiberstack.Request {
		s := &pathSource{source: source{c: c}, served: served(c, paths)}
		return s.check(gate, s)
	})
}

var errTwoPaths = fmt.Errorf(`%w: fiber and its Static read it differently; with UnescapePath send "+" as %%2B, and rewrite only with c.Path`, guard.ErrBadRequest)

func served(c *fiber.Ctx, paths *fiberstack.Paths[*fiber.Ctx]) fiberstack.Served {
	if !canReadRoutes {
		return fiberstack.Served{Err: errors.New(unknownFiber)}
	}
	app, route := c.App(), c.Route()
	at := fiberstack.Position[*fiber.Ctx]{App: app, Handlers: app.HandlersCount(), Chain: &route.Handlers, IsRoute: !hasFlag(route, useFlag)}
	found := paths.Served(c, at)

	// The router has its own copy of the path, and Static reads that of fasthttp.
	uri := c.Request().URI()
	other := uri.Path()
	if found.Path.Escaped {
		other = uri.PathOriginal()
	}
	if found.Err == nil && string(other) != c.Path() {
		found.Err = errTwoPaths
	}
	return found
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
