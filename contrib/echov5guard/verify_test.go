package echov5guard_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/labstack/echo/v5"
	"github.com/labstack/echo/v5/middleware"

	"github.com/usher-authz/usher/contrib/echov5guard"
	"github.com/usher-authz/usher/core/guard"
)

func tracked(config guard.Config, e *echo.Echo) (*echov5guard.Guard, *echo.Echo) {
	g := echov5guard.New(config)
	g.Track(e)
	return g, e
}

func byParam(g *echov5guard.Guard, name string) echo.MiddlewareFunc {
	return g.Require("invoice:read", "invoice", guard.ID(guard.Param(name)))
}

func TestVerify(t *testing.T) {
	g, e := echov5guard.New(newConfig()), echo.New()
	read := g.Require("invoice:read", "invoice")
	handler := func(*echo.Context) error { t.Error("a handler ran"); return nil }
	e.GET("/early", handler, read)
	g.Track(e)
	g.Track(e)

	e.GET("/files/*", handler, byParam(g, "*"))
	e.POST(`/invoices/:id\:approve`, handler, byParam(g, "id"))
	e.GET("/wrapped", handler, func(next echo.HandlerFunc) echo.HandlerFunc { return read(next) })
	e.Static("/assets", t.TempDir(), g.Public())
	e.Static("/leak", t.TempDir())
	e.RouteNotFound("/app/*", handler)
	e.Any("/any", handler)
	e.GET("/any", handler, read)
	e.Group("/backend", middleware.Proxy(middleware.NewRoundRobinBalancer(nil)))
	group := e.Group("/group")
	group.GET("/before", handler)
	group.Use(read)
	group.GET("/after", handler)

	notFound := "unguarded " + echo.RouteNotFound
	wantProblems(t, g.Verify(e), "unguarded /any", notFound+"/app/*", notFound+"/backend", notFound+"/backend/*",
		"unverifiable GET/early", "unguarded GET/group/before", "unguarded GET/leak", "unguarded GET/leak/*", "unguarded GET/wrapped")
}

func TestTrackKeepsTheAppsOwnHook(t *testing.T) {
	errNo := errors.New("no")
	g, e := tracked(newConfig(), echo.NewWithConfig(echo.Config{OnAddRoute: func(route echo.Route) error {
		if route.Name == "refused" {
			return errNo
		}
		return nil
	}}))
	e.GET("/x", noContent)
	_, err := e.AddRoute(echo.Route{Name: "refused", Method: http.MethodGet, Path: "/x", Handler: noContent, Middlewares: []echo.MiddlewareFunc{g.Public()}})
	if !errors.Is(err, errNo) {
		t.Errorf("got the error %v", err)
	}
	wantProblems(t, g.Verify(e), "unguarded GET/x")
}

func TestVerifyFindsAReplacedRoute(t *testing.T) {
	for _, c := range []struct{ first, second, reported, path string }{
		{"/x", "/x", "/x", "/x"},
		{"/x", "x", "/x", "/x"},
		{"/", "", "/", "/"},
		{"/x/:id", "/x/:slug", "/x/:slug", "/x/7"},
		{"/x/*", "/x/*rest", "/x/*rest", "/x/7"},
	} {
		g, e := tracked(newConfig(), echo.New())
		e.GET(c.first, noContent, g.Require("invoice:read", "invoice"))
		e.GET(c.second, noContent, g.Public())
		if got := get(e, c.path, "").Code; got != http.StatusNoContent {
			t.Errorf("%q did not replace %q: got %d", c.second, c.first, got)
		}
		wantProblems(t, g.Verify(e), "unreachable GET"+c.reported)
	}
}

func TestVerifyForgetsARemovedRoute(t *testing.T) {
	g, e := tracked(newConfig(), echo.New())
	for _, path := range []string{"/gone", "/same", "/renamed/:id"} {
		e.GET(path, noContent)
		if err := e.Router().Remove(http.MethodGet, path); err != nil {
			t.Fatal(err)
		}
	}
	e.GET("/same", noContent, g.Public())
	e.GET("/renamed/:slug", noContent, g.Public())
	wantProblems(t, g.Verify(e))
}

func TestGlobalGuards(t *testing.T) {
	for name, c := range map[string]struct {
		install func(*echov5guard.Guard, *echo.Echo)
		want    []string
	}{
		"Use":          {func(g *echov5guard.Guard, e *echo.Echo) { e.Use(byParam(g, "id")) }, nil},
		"Pre":          {func(g *echov5guard.Guard, e *echo.Echo) { e.Pre(g.Require("invoice:read", "invoice")) }, nil},
		"Pre, with id": {func(g *echov5guard.Guard, e *echo.Echo) { e.Pre(byParam(g, "id")) }, []string{"missing_param GET/:id"}},
		"another id":   {func(g *echov5guard.Guard, e *echo.Echo) { e.Use(byParam(g, "slug")) }, []string{"missing_param GET/:id"}},
		"Public":       {func(g *echov5guard.Guard, e *echo.Echo) { e.Use(g.Public()) }, []string{"unguarded GET/:id"}},
	} {
		t.Run(name, func(t *testing.T) {
			g, e := tracked(newConfig(), echo.New())
			e.GET("/:id", noContent)
			c.install(g, e)
			wantProblems(t, g.Verify(e), c.want...)
			ann, bob := get(e, "/7", "ann").Code, get(e, "/7", "bob").Code
			works := ann == http.StatusNoContent && bob == http.StatusForbidden
			if works != (c.want == nil) {
				t.Errorf("ann gets %d, and bob %d", ann, bob)
			}
		})
	}
}

func TestRoutes(t *testing.T) {
	g, e := tracked(newConfig(), newApp(echo.RouterConfig{AutoHandleHEAD: true}))
	e.Use(g.Require("invoice:read", "invoice"))
	e.Group("/a", middleware.Secure()).Any("", noContent)
	e.GET("/b", noContent, g.Public())
	const want = "[/a: invoice:read on invoice GET /b: invoice:read on invoice]"
	if got := fmt.Sprint(g.Routes(e)); got != want {
		t.Errorf("got %s", got)
	}
}

func TestStrictVerify(t *testing.T) {
	config := newConfig()
	config.StrictVerify = true
	g, e := tracked(config, echo.New())
	read := g.Require("invoice:read", "invoice")
	e.Use(read)
	e.GET("/x", noContent, read)
	e.PUT("/x", noContent, g.Public())
	e.DELETE("/x", noContent)
	e.Static("/files", t.TempDir())
	wantProblems(t, g.Verify(e), "unguarded DELETE/x")
}

func TestGroupsThatAddNoRoutes(t *testing.T) {
	for strict, want := range map[bool][]string{false: nil, true: {"unverifiable "}} {
		config := newConfig()
		config.StrictVerify = strict
		g, e := tracked(config, echo.NewWithConfig(echo.Config{NoGroupAutoRegister404Routes: true}))
		e.Group("/org", g.Require("invoice:read", "invoice")).DELETE("/x", noContent)
		wantProblems(t, g.With().Verify(e), want...)
	}
}

func TestVirtualHosts(t *testing.T) {
	g, admin := tracked(newConfig(), echo.New())
	admin.GET("/users", noContent)
	front := echo.NewVirtualHostHandler(map[string]*echo.Echo{"example.com": admin})
	g.Track(front)
	front.Use(g.Require("invoice:read", "invoice"))
	if got := get(front, "/users", "").Code; got != http.StatusNoContent {
		t.Errorf("the front app's guard ran for a virtual host: got %d", got)
	}
	wantProblems(t, g.Verify(front), "unverifiable ")
	wantProblems(t, g.Verify(admin), "unguarded GET/users")
}
