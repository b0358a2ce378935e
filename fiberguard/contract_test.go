package fiberguard_test

import (
	"errors"
	"net"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
	"github.com/usher-authz/usher/fiberguard"
)

func TestContract(t *testing.T) {
	for name, settings := range map[string]fiber.Config{
		"default":                                {},
		"headers as sent, and bodies as streams": {DisableHeaderNormalizing: true, StreamRequestBody: true},
	} {
		t.Run(name, func(t *testing.T) {
			guardtest.Run(t, guardtest.Stack{
				Start: func(t *testing.T, config guard.Config, routes []guardtest.Route) guardtest.Server {
					return start(t, settings, config, routes)
				},
				StartPaths: pathStarter(settings),
				ID:         ":id", CatchAll: "*", CatchAllName: "*", RootFolder: true, GroupsGuardUnknownPaths: true,
				Writes: true, Refuses: true, Inherits: true,
			})
		})
	}
}

func start(t *testing.T, settings fiber.Config, config guard.Config, routes []guardtest.Route) guardtest.Server {
	g, app := fiberguard.New(config), fiber.New(settings)
	app.Use(func(c *fiber.Ctx) error {
		if guardtest.IsPreflight(c.Method(), func(name string) string { return c.Get(name) }) {
			return c.SendStatus(fiber.StatusNoContent)
		}
		return c.Next()
	})
	return serveRoutes(t, g, app, routes)
}

func TestPathsWithOtherSettings(t *testing.T) {
	for name, settings := range map[string]fiber.Config{
		"exact":     {CaseSensitive: true, StrictRouting: true},
		"unescaped": {UnescapePath: true, Immutable: true},
	} {
		t.Run(name, func(t *testing.T) {
			guardtest.RunPaths(t, guardtest.Stack{StartPaths: pathStarter(settings), ID: ":id", CatchAll: "*"})
		})
	}
}

func pathStarter(settings fiber.Config) func(*testing.T, guard.Config, guardtest.PathApp) guardtest.Server {
	return func(t *testing.T, config guard.Config, paths guardtest.PathApp) guardtest.Server {
		g, app := fiberguard.New(config), fiber.New(settings)
		g.Track(app)
		app.Use(func(c *fiber.Ctx) error {
			method, path := paths.Rewrite(c.Method(), c.Path(), func(name string) string { return c.Get(name) })
			c.Method(method)
			c.Path(strings.Clone(path))
			return c.Next()
		})
		app.Use(g.RequirePath(paths.Options...))
		return serveRoutes(t, g, app, paths.Routes)
	}
}

func serveRoutes(t *testing.T, g *fiberguard.Guard, app *fiber.App, routes []guardtest.Route) guardtest.Server {
	for _, route := range routes {
		guards := guardtest.Make[fiber.Handler](g, route)
		handler := func(c *fiber.Ctx) error {
			if err := route.Before(c.UserContext()); err != nil {
				return fiberguard.Refuse(c, err)
			}
			return c.SendString(route.Handle(c.UserContext()))
		}
		if prefix := "/" + route.Name; route.Group {
			app.Group(prefix, guards...).Add(route.Method, strings.TrimPrefix(route.Pattern, prefix), handler)
		} else {
			app.Add(route.Method, route.Pattern, append(guards, handler)...)
		}
	}
	return guardtest.Server{
		Addr:   serve(t, app),
		Verify: func() error { return g.Verify(app) },
		Routes: func() []guard.Route { return g.Routes(app) },
	}
}

func serve(t *testing.T, app *fiber.App) (addr string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	app.Handler() // builds the routing tree
	stopped := make(chan error, 1)
	go func() { stopped <- app.Server().Serve(listener) }()
	t.Cleanup(func() {
		if err := errors.Join(listener.Close(), <-stopped); err != nil {
			t.Error(err)
		}
	})
	return listener.Addr().String()
}
