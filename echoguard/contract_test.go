package echoguard_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
	"github.com/usher-authz/usher/echoguard"
)

func TestContract(t *testing.T) {
	guardtest.Run(t, guardtest.Stack{
		Start: start, ID: ":id", CatchAll: "*", CatchAllName: "*", RootFolder: true, GroupsGuardUnknownPaths: true,
		Writes: true, Refuses: true, Inherits: true,
	})
}

func TestContractOfRequirePath(t *testing.T) {
	guardtest.RunPaths(t, guardtest.Stack{StartPaths: startPaths, ID: ":id", CatchAll: "*"})
}

func start(t *testing.T, config guard.Config, routes []guardtest.Route) guardtest.Server {
	g, e := echoguard.New(config), echo.New()
	e.Use(func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			if guardtest.IsPreflight(c.Request().Method, c.Request().Header.Get) {
				return c.NoContent(http.StatusNoContent)
			}
			return next(c)
		}
	})
	return serve(t, g, e, routes)
}

func startPaths(t *testing.T, config guard.Config, app guardtest.PathApp) guardtest.Server {
	g, e := echoguard.New(config), echo.New()
	e.Pre(func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			r := c.Request()
			r.Method, r.URL.Path = app.Rewrite(r.Method, r.URL.Path, r.Header.Get)
			_, r.URL.RawPath = app.Rewrite(r.Method, r.URL.RawPath, r.Header.Get)
			return next(c)
		}
	})
	e.Use(g.RequirePath(app.Options...))
	return serve(t, g, e, app.Routes)
}

func serve(t *testing.T, g *echoguard.Guard, e *echo.Echo, routes []guardtest.Route) guardtest.Server {
	g.Track(e)
	for _, route := range routes {
		guards := guardtest.Make[echo.MiddlewareFunc](g, route)
		handler := func(c echo.Context) error {
			if err := route.Before(c.Request().Context()); err != nil {
				return echoguard.Refuse(c, err)
			}
			return c.String(http.StatusOK, route.Handle(c.Request().Context()))
		}
		if prefix := "/" + route.Name; route.Group {
			e.Group(prefix, guards...).Add(route.Method, strings.TrimPrefix(route.Pattern, prefix), handler)
		} else {
			e.Add(route.Method, route.Pattern, handler, guards...)
		}
	}
	server := httptest.NewServer(e)
	t.Cleanup(server.Close)
	return guardtest.Server{
		Addr:   server.Listener.Addr().String(),
		Verify: func() error { return g.Verify(e) },
		Routes: func() []guard.Route { return g.Routes(e) },
	}
}
