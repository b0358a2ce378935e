package verify

import (
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"testing"

	"github.com/go-chi/chi/v5"
	chimiddleware "github.com/go-chi/chi/v5/middleware"
	"github.com/gofiber/fiber/v2"
	"github.com/gofiber/fiber/v2/middleware/cache"
	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/echoguard"
	"github.com/usher-authz/usher/fiberguard"
	"github.com/usher-authz/usher/httpguard"
)

// These tests fix what is reported for mistakes that the property only requires some report of.

func wantProblems(t *testing.T, err error, want ...string) {
	t.Helper()
	var got []string
	if report := new(guard.VerifyError); errors.As(err, &report) {
		for _, p := range report.Problems {
			got = append(got, fmt.Sprint(p.Kind, " ", p.Method, p.Pattern))
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q\n%v", got, want, err)
	}
}

func leaks(serve func(string) (int, string), paths ...string) bool {
	return slices.ContainsFunc(paths, func(path string) bool {
		_, body := serve(requestText(http.MethodGet, path))
		return body == secretText
	})
}

func TestNestedFilesOnNetHTTP(t *testing.T) {
	f, g := makeFolders(t), httpguard.New(config())
	inner := guarded(g, required, files("", tree{path: "/files/private", folder: filepath.Join(f.mixed, "private")}))
	outer := guarded(g, public, files("", tree{path: "/files", folder: f.mixed}))

	mux := g.NewMux()
	mux.Handle("/files/private/", inner)
	mux.Handle("/files/", outer)
	wantProblems(t, g.Verify(mux), "misplaced GET/files/private/")

	handled := chi.NewRouter()
	handled.Handle("/files/private/*", inner)
	handled.Handle("/files/*", outer)
	wantProblems(t, g.Verify(handled), "misplaced GET/files/private/*")

	mounted := chi.NewRouter()
	mounted.Handle("/files/private/*", inner)
	mounted.With(g.Public()).Mount("/files", files("", tree{path: "/files", folder: f.mixed}))
	wantProblems(t, g.Verify(mounted), "misplaced GET/files/private/*")

	for _, router := range []http.Handler{mux, handled, mounted} {
		if !leaks(serveHTTP(router), "/files/private%2Ffile.txt") {
			t.Errorf("a %T was reported, and is not open", router)
		}
	}
}

// The outer tree unescapes its paths, as Static does in older versions of echo, and by a setting in later ones.
func TestNestedFilesOnEcho(t *testing.T) {
	f, g, e := makeFolders(t), echoguard.New(config()), echo.New()
	g.Track(e)
	e.Group("/files/private", chain(g, required)...).Static("/", filepath.Join(f.mixed, "private"))
	e.Group("/files", g.Public()).GET("/*", echo.StaticDirectoryHandler(echo.MustSubFS(e.Filesystem, f.mixed), false))
	if !leaks(serveHTTP(e), "/files/%70rivate/file.txt") {
		t.Fatal("the app is not open")
	}
	wantProblems(t, g.Verify(e), "misplaced GET/files/private/*")
}

// Whether these are open depends on the version of echo, and Verify must agree with it.
func TestNestedFilesOnEchoWithNoIndex(t *testing.T) {
	f, g := makeFolders(t), echoguard.New(config())
	for name, serve := range map[string]func(group *echo.Group, folder string){
		"route":      func(group *echo.Group, folder string) { group.Static("/", folder) },
		"middleware": func(group *echo.Group, folder string) { group.Use(middleware.Static(folder)) },
	} {
		for _, outer := range []string{f.mixed, f.open} {
			e := echo.New()
			g.Track(e)
			serve(e.Group("/files/private", chain(g, required)...), filepath.Join(f.mixed, "private"))
			serve(e.Group("/files", g.Public()), outer)
			isOpen := leaks(serveHTTP(e), spellingsOf("/files/private/file.txt")...)
			if err := g.Verify(e); isOpen != (err != nil) {
				t.Errorf("%s, inside %s: open is %t, and Verify returned %v", name, filepath.Base(outer), isOpen, err)
			}
		}
	}
}

func TestEchoMiddlewareThatAnswers(t *testing.T) {
	f, g, e := makeFolders(t), echoguard.New(config()), echo.New()
	g.Track(e)
	e.Use(middleware.Static(f.secret))
	e.Group("/backend", middleware.Proxy(middleware.NewRoundRobinBalancer(nil)))
	e.Group("/guarded", g.Require("doc:read", "doc"), middleware.Static(f.secret))
	notFound := "unguarded " + echo.RouteNotFound
	wantProblems(t, g.Verify(e), "unguarded /*", notFound+"/backend", notFound+"/backend/*")
}

func TestFiberCache(t *testing.T) {
	g := fiberguard.New(config())
	build := func(before ...any) *fiber.App {
		root := fiber.New()
		root.Use(before...)
		root.Get("/x", g.Require("doc:read", "doc"), func(c *fiber.Ctx) error { return c.SendString(secretText) })
		return root
	}
	open := build(cache.New())
	wantProblems(t, g.Verify(open), "misplaced GET/x")
	serveFiber(open)(requestText(http.MethodGet, "/x", "X-User: ann"))
	if !leaks(serveFiber(open), "/x") {
		t.Error("the app was reported, and is not open")
	}
	onlyPages := cache.Config{Next: func(c *fiber.Ctx) bool { return c.Path() != "/page" }}
	wantProblems(t, g.Verify(build(g.Public(), cache.New(onlyPages))))
}

func TestNestedFilesInEchosGlobalMiddleware(t *testing.T) {
	f, g := makeFolders(t), echoguard.New(config())
	for outer, want := range map[string][]string{f.mixed: {"misplaced GET/private/*"}, f.open: nil} {
		e := echo.New()
		g.Track(e)
		e.Use(g.Public(), middleware.Static(outer))
		e.Group("/private", chain(g, required)...).Static("/", filepath.Join(f.mixed, "private"))
		wantProblems(t, g.Verify(e), want...)
		// The middleware looks for the text of the route's catch-all.
		isOpen := leaks(serveHTTP(e), "/private/private/file.txt")
		if isOpen != (want != nil) {
			t.Errorf("inside %s, open is %t", filepath.Base(outer), isOpen)
		}
	}
}

// The outer group's middleware runs before the inner group's guard.
func TestNestedFilesInEchosNestedGroups(t *testing.T) {
	f, g := makeFolders(t), echoguard.New(config())
	for _, outer := range []string{f.mixed, f.open} {
		e := echo.New()
		g.Track(e)
		e.Group("/files", g.Public(), middleware.Static(outer)).Group("/private", chain(g, required)...)
		isOpen := leaks(serveHTTP(e), "/files/private/private/file.txt")
		if isOpen != (outer == f.mixed) || isOpen != reports(g.Verify(e), guard.Misplaced) {
			t.Errorf("inside %s, open is %t, and Verify returned %v", filepath.Base(outer), isOpen, g.Verify(e))
		}
	}
}

func TestEchosGlobalPublicSpeaksForOneKind(t *testing.T) {
	f, g := makeFolders(t), echoguard.New(config())
	verify := func(list ...echo.MiddlewareFunc) error {
		e := echo.New()
		e.Use(list...)
		return g.Verify(e)
	}
	static, proxy := middleware.Static(f.open), middleware.Proxy(middleware.NewRoundRobinBalancer(nil))
	wantProblems(t, verify(g.Public(), static, proxy), "unguarded /*")
	wantProblems(t, verify(g.Public(), static, static, g.Public(), proxy))
	wantProblems(t, verify(g.Require("doc:read", "doc"), static, proxy))
}

func TestChiMiddlewareThatAnswers(t *testing.T) {
	g := httpguard.New(config())
	read, page := g.Require("doc:read", "doc"), new(plan).httpHandler(required)
	for name, answering := range map[string]func(http.Handler) http.Handler{
		"Heartbeat": chimiddleware.Heartbeat("/page"),
		"PageRoute": chimiddleware.PageRoute("/page", page),
		"New":       chimiddleware.New(page),
	} {
		t.Run(name, func(t *testing.T) {
			build := func(list ...func(http.Handler) http.Handler) *chi.Mux {
				r := chi.NewRouter()
				r.Use(list...)
				r.Method(http.MethodGet, "/x", page)
				return r
			}
			open := build(answering, read)
			wantProblems(t, g.Verify(open), "unguarded GET/*")
			status, _ := serveHTTP(open)(requestText(http.MethodGet, "/page"))
			if status != http.StatusOK {
				t.Errorf("the app was reported, and answers %d", status)
			}
			wantProblems(t, g.Verify(build(read, answering)))
			wantProblems(t, g.Verify(build(g.Public(), answering, read)))
			wantProblems(t, g.Verify(build(g.Public(), answering)), "unguarded GET/x")
		})
	}
}
