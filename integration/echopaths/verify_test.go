package echopaths

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"

	"github.com/usher-authz/usher/core/guard/guardtest/testdata/adaptertest"
	"github.com/usher-authz/usher/echoguard"
)

func trackedApp() (*echoguard.Guard, *echo.Echo) {
	g, e := echoguard.New(adaptertest.NewConfig()), echo.New()
	g.Track(e)
	return g, e
}

// staticWith is the Static middleware for a folder that has one file.
func staticWith(file string, skipper middleware.Skipper) echo.MiddlewareFunc {
	return middleware.StaticWithConfig(middleware.StaticConfig{Filesystem: http.FS(fstest.MapFS{file: {}}), Skipper: skipper})
}

// answers204 tells a route's own handler from a file server.
func answers204(c echo.Context) error { return c.NoContent(http.StatusNoContent) }

func TestVerifyFindsFilesThatAGroupServesBeforeAGuard(t *testing.T) {
	for _, c := range []struct{ group, route, leak string }{
		{"/files", "/private/*", "/files/private/private"},
		{"/files", "/private/:id/*", "/files/private/id/private"},
		{"/files/:org", "/private/*", "/files/org/private/private"},
	} {
		g, e := trackedApp()
		files := e.Group(c.group, g.Public(), staticWith("private/a.txt", nil))
		files.GET(c.route, answers204, g.Require("invoice:read", "invoice"))
		wantAnswers(t, e, map[string]string{"GET " + c.leak + "/a.txt": "200"})
		err := g.Verify(e)
		adaptertest.WantProblems(t, err, "misplaced GET"+c.group+c.route)
		if err != nil && !strings.Contains(err.Error(), c.leak+" ") {
			t.Errorf("the report does not name %s: %v", c.leak, err)
		}
	}
}

func TestVerifyAcceptsAGroupsFilesThatSkipTheGuardedRoute(t *testing.T) {
	g, e := trackedApp()
	skipsPrivate := func(c echo.Context) bool { return c.Path() == "/files/private/*" }
	files := e.Group("/files", g.Public(), staticWith("private/a.txt", skipsPrivate))
	files.GET("/private/*", answers204, g.Require("invoice:read", "invoice"))
	wantAnswers(t, e, map[string]string{
		"GET /files/private/a.txt":         "204",
		"GET /files/private/private/a.txt": "204",
		"GET /files//private/a.txt":        "404",
	})
	adaptertest.WantProblems(t, g.Verify(e))
}

func TestVerifyReportsAGroupsFilesThatPanic(t *testing.T) {
	g, e := trackedApp()
	files := e.Group("/files", g.Public(), staticWith("private/a.txt", func(echo.Context) bool { panic("no user") }))
	files.GET("/private/*", answers204, g.Require("invoice:read", "invoice"))
	adaptertest.WantProblems(t, g.Verify(e), "unverifiable GET/files/private/*")
}

func TestVerifyTellsOneGroupsFilesFromAnothers(t *testing.T) {
	g, e := trackedApp()
	e.Group("/files", g.Public(), staticWith("other/private/a.txt", nil))
	other := e.Group("/files/other", g.Public(), staticWith("b.txt", nil))
	other.GET("/private/*", answers204, g.Require("invoice:read", "invoice"))
	wantAnswers(t, e, map[string]string{"GET /files/other/private/other/private/a.txt": "204"})
	adaptertest.WantProblems(t, g.Verify(e))

	g, e = newPathApp(t)
	e.Use(g.RequirePath())
	e.Group("/app", staticWith("a.txt", nil))
	e.Group("/apple", staticWith("b.txt", nil))
	wantAnswers(t, e, map[string]string{"GET /app/a.txt": "200", "GET /apple/b.txt": "200", "GET /apple/a.txt": "404"})
	adaptertest.WantProblems(t, g.Verify(e))
}

func TestVerifyFindsAGuardThatTextAfterAStarHasDropped(t *testing.T) {
	for _, c := range []struct{ first, second, path string }{
		{"/x/*.pdf", "/x/*.png", "/x/a.pdf"},
		{"/x/*/edit", "/x/*/view", "/x/a/edit"},
	} {
		g, e := trackedApp()
		e.GET(c.first, answers204, g.Require("invoice:read", "invoice"))
		e.GET(c.second, answers204, g.Public())
		nobody := httptest.NewRecorder()
		e.ServeHTTP(nobody, httptest.NewRequest(http.MethodGet, c.path, nil))
		if nobody.Code != http.StatusNoContent {
			t.Errorf("%s did not replace %s: got %d", c.second, c.first, nobody.Code)
		}
		adaptertest.WantProblems(t, g.Verify(e), "unreachable GET"+c.second)

		g, e = trackedApp()
		e.GET(c.first, answers204, g.Require("invoice:read", "invoice"))
		e.GET(c.second, answers204, g.Require("invoice:read", "invoice"))
		e.PUT(c.first, answers204, g.Public())
		e.PUT(c.second, answers204, g.Public())
		adaptertest.WantProblems(t, g.Verify(e))
	}
}
