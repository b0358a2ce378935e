package echov5guard_test

import (
	"slices"
	"testing"
	"testing/fstest"

	"github.com/labstack/echo/v5"
	"github.com/labstack/echo/v5/middleware"

	"github.com/usher-authz/usher/contrib/echov5guard"
)

const secret = "for staff"

var site = fstest.MapFS{
	"open/page.txt":          {Data: []byte("for everyone")},
	"mixed/page.txt":         {Data: []byte("for everyone")},
	"mixed/private/file.txt": {Data: []byte(secret)},
}

// Each of these serves the folder outer to everyone, around a guarded /files/private.
var nestedFiles = map[string]func(g *echov5guard.Guard, e *echo.Echo, outer string){
	"routes": func(g *echov5guard.Guard, e *echo.Echo, outer string) {
		e.Static("/files", outer, g.Public())
		e.Static("/files/private", "mixed/private", g.Require("invoice:read", "invoice"))
	},
	"a route that unescapes": func(g *echov5guard.Guard, e *echo.Echo, outer string) {
		e.GET("/files/*", echo.StaticDirectoryHandler(echo.MustSubFS(site, outer), false), g.Public())
		e.Static("/files/private", "mixed/private", g.Require("invoice:read", "invoice"))
	},
	"a route for every method": func(g *echov5guard.Guard, e *echo.Echo, outer string) {
		e.Any("/files/*", echo.StaticDirectoryHandler(echo.MustSubFS(site, outer), true), g.Public())
		e.Static("/files/private", "mixed/private", g.Require("invoice:read", "invoice"))
	},
	"middleware of two groups": func(g *echov5guard.Guard, e *echo.Echo, outer string) {
		e.Group("/files", g.Public(), middleware.Static(outer))
		e.Group("/files/private", g.Require("invoice:read", "invoice"), middleware.Static("mixed/private"))
	},
	"middleware of an outer group": func(g *echov5guard.Guard, e *echo.Echo, outer string) {
		files := e.Group("/files", g.Public(), middleware.Static(outer))
		files.Group("/private", g.Require("invoice:read", "invoice")).Static("", "mixed/private")
	},
	"global middleware": func(g *echov5guard.Guard, e *echo.Echo, outer string) {
		e.Use(g.Public(), middleware.Static(outer))
		e.Static("/private", "mixed/private", g.Require("invoice:read", "invoice"))
	},
}

func leaksSecret(e *echo.Echo) bool {
	paths := []string{
		"/files//private/file.txt", "/files/%70rivate/file.txt", "/files/%2570rivate/file.txt", "/files/private%2Ffile.txt",
		"/files/private/private/file.txt", "/private/private/file.txt",
	}
	return slices.ContainsFunc(paths, func(path string) bool { return get(e, path, "").Body.String() == secret })
}

func TestVerifyReportsNestedFilesExactlyWhenTheyAreOpen(t *testing.T) {
	open := 0
	for name, serve := range nestedFiles {
		for setting, config := range routerConfigs {
			for _, outer := range []string{"mixed", "open"} {
				g, e := tracked(newConfig(), newApp(config))
				e.Filesystem = site
				serve(g, e, outer)
				err := g.Verify(e)
				isOpen := leaksSecret(e)
				if isOpen != (err != nil) {
					t.Errorf("%s, %s, inside %s: open is %t, and Verify returned %v", name, setting, outer, isOpen, err)
				}
				if isOpen {
					open++
				}
			}
		}
	}
	if open == 0 {
		t.Error("no app was open, so the test shows nothing")
	}
}

func TestVerifyLeavesStaticWithTheAppsFilesystem(t *testing.T) {
	g, e := tracked(newConfig(), echo.NewWithConfig(echo.Config{Filesystem: site}))
	nestedFiles["global middleware"](g, e, "open")
	wantProblems(t, g.Verify(e))
	if got := get(e, "/page.txt", "").Body.String(); got != "for everyone" {
		t.Errorf("got %s", got)
	}
}
