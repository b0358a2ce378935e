package chiguard_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
	"github.com/usher-authz/usher/core/guard/guardtest/testdata/adaptertest"
	"github.com/usher-authz/usher/httpguard"
)

type wrapper = func(http.Handler) http.Handler

var (
	judged      = adaptertest.Judged
	wantAnswers = adaptertest.WantAnswers
)

// A layout returns root with the routes of fill, which are behind byPath.
type layout func(root *chi.Mux, byPath wrapper, fill func(chi.Router)) http.Handler

// layouts are the places inside a router where RequirePath can stand.
var layouts = map[string]layout{
	"Use": func(root *chi.Mux, byPath wrapper, fill func(chi.Router)) http.Handler {
		root.Use(byPath)
		fill(root)
		return root
	},
	"Group": func(root *chi.Mux, byPath wrapper, fill func(chi.Router)) http.Handler {
		fill(root.With(byPath))
		return root
	},
	"Route": func(root *chi.Mux, byPath wrapper, fill func(chi.Router)) http.Handler {
		root.Route("/", func(sub chi.Router) {
			sub.Use(byPath)
			fill(sub)
		})
		return root
	},
	"Mount": func(root *chi.Mux, byPath wrapper, fill func(chi.Router)) http.Handler {
		sub := chi.NewRouter()
		fill(sub)
		root.With(byPath).Mount("/", sub)
		return root
	},
}

func around(root *chi.Mux, byPath wrapper, fill func(chi.Router)) http.Handler {
	fill(root)
	return byPath(root)
}

func TestPaths(t *testing.T) {
	run := func(name string, place layout) {
		start := func(t *testing.T, config guard.Config, app guardtest.PathApp) guardtest.Server {
			g := httpguard.New(config)
			router := place(chi.NewRouter(), g.RequirePath(app.Options...), func(r chi.Router) {
				for _, route := range app.Routes {
					r.Method(route.Method, route.Pattern, adaptertest.Handler(g, route))
				}
			})
			return adaptertest.ServePaths(t, g, app, router)
		}
		t.Run(name, func(t *testing.T) {
			guardtest.RunPaths(t, guardtest.Stack{ID: "{id}", CatchAll: "*", StartPaths: start})
		})
	}
	run("around", around)
	for name, place := range layouts {
		run(name, place)
	}
}

func newPathGuard() *httpguard.Guard {
	return httpguard.New(adaptertest.NewOpenConfig("/admin", "/users/@me", "/orgs/acme/keys", "/files/secret.txt"))
}

func addPathRoutes(r chi.Router) {
	files := http.FileServerFS(fstest.MapFS{"a.txt": {Data: []byte("open")}, "secret.txt": {}, "dir/index.html": {Data: []byte("index")}})
	for _, pattern := range []string{"/admin", "/users", "/users/@me", "/users/{id}", "/years/{year:[0-9]{4}}-{id}"} {
		r.Get(pattern, judged)
	}
	r.Route("/orgs/{id}", func(r chi.Router) {
		r.Get("/", judged)
		r.Get("/keys", judged)
		r.Get("/users/{id}", judged)
	})
	r.Mount("/files", http.StripPrefix("/files", files))
}

func TestPathAfterChisMiddleware(t *testing.T) {
	always := map[string]string{
		"GET /users": "/users", "GET /users/7": "/users/7", "GET /users/a%40b": "/users/a@b", "GET /years/2026-7": "/years/2026-7",
		"GET /orgs/a": "/orgs/a", "GET /orgs/a/users/b": "/orgs/a/users/b",
		"GET /files/a.txt": "open", "GET /files/dir/": "index",
		"GET /admin": "403", "GET /orgs/acme/keys": "403", "GET /files/secret.txt": "403", "GET /files/secret.txt/": "403",
	}
	slashes := map[string]string{"GET /users/": "/users", "GET /admin/": "403", "GET /orgs/a/keys/": "/orgs/a/keys", "GET /orgs/acme/keys/": "403"}
	for name, c := range map[string]struct {
		before  wrapper
		answers []map[string]string
	}{
		"StripSlashes": {middleware.StripSlashes, []map[string]string{slashes, {"GET /users/%40me/": "400"}}},
		"CleanPath":    {middleware.CleanPath, []map[string]string{slashes, {"GET //admin": "400", "GET /x/../admin": "400", "GET /users/%40me": "400"}}},
		"GetHead":      {middleware.GetHead, []map[string]string{{"HEAD /users": "/users", "HEAD /admin": "403", "HEAD /users/%40me": "400"}}},
		"URLFormat":    {middleware.URLFormat, []map[string]string{{"GET /users.json": "/users", "GET /admin.json": "403", "GET /orgs/a/keys.xml": "/orgs/a/keys"}}},
		"PathRewrite":  {middleware.PathRewrite("/v1", ""), []map[string]string{{"GET /v1/users": "/users", "GET /v1/admin": "403"}}},
	} {
		for where, place := range layouts {
			t.Run(name+"/"+where, func(t *testing.T) {
				g, root := newPathGuard(), chi.NewRouter()
				root.Use(c.before, middleware.Timeout(time.Hour), detach) // chi's context lies below others
				router := place(root, g.RequirePath(), addPathRoutes)
				adaptertest.WantProblems(t, g.Verify(router))
				for _, answers := range append(c.answers, always) {
					wantAnswers(t, router, answers)
				}
			})
		}
	}
}

func detach(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(w, r.WithContext(context.WithoutCancel(r.Context())))
	})
}

func TestPathInASubRouterIsWhole(t *testing.T) {
	g, root := newPathGuard(), chi.NewRouter()
	root.Route("/orgs/{id}", func(r chi.Router) {
		r.Use(g.Require("org:read", "org"), middleware.StripSlashes, g.RequirePath(), middleware.GetHead)
		r.Get("/", judged)
		r.Get("/keys", judged)
		r.Get("/@me", judged)
		r.With(g.Require("user:read", "user", guard.ID(guard.Param("user")))).Get("/{user}", judged)
	})
	again := chi.NewRouter()
	again.With(g.RequirePath()).Get("/again/{id}", judged)
	root.Handle("/again/*", again)
	wantAnswers(t, root, map[string]string{
		"GET /orgs/a": "/orgs/a", "GET /orgs/a/": "/orgs/a/", "GET /orgs/a/keys/": "/orgs/a/keys", "GET /orgs/acme/keys/": "403",
		"GET /orgs/a/b%40c": "user b@c", "GET /orgs/a/%40me": "400", "HEAD /orgs/a/%40me": "400", "GET /again/7": "/again/7",
	})
}

func TestPathThatCannotBeKnownIsRefused(t *testing.T) {
	changing := func(change func(*chi.Context, *http.Request)) wrapper {
		return func(next http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				change(chi.RouteContext(r.Context()), r)
				next.ServeHTTP(w, r)
			})
		}
	}
	byPath, root := newPathGuard().RequirePath(), chi.NewRouter()
	root.With(changing(func(_ *chi.Context, r *http.Request) { r.Method = http.MethodGet }), byPath).Post("/method", judged)
	root.With(middleware.PathRewrite("/path", "/users"), byPath).Get("/path", judged)
	root.Mount("/stripped", http.StripPrefix("/stripped", byPath(judged)))
	root.Route("/lower", func(r chi.Router) {
		r.Use(changing(func(c *chi.Context, _ *http.Request) { c.RoutePath = strings.ToLower(c.RoutePath) }), byPath)
		r.Get("/admin", judged)
	})
	wantAnswers(t, root, map[string]string{
		"POST /method": "400", "GET /path": "400", "GET /stripped/a": "400", "GET /lower/ADMIN": "400", "GET /lower/admin": "/lower/admin",
	})
}

func TestVerifyReportsARewriteAfterRequirePath(t *testing.T) {
	g := newPathGuard()
	verify := func(later wrapper) (inUse, inSubRouter, isAround error) {
		use, parent, inner := chi.NewRouter(), chi.NewRouter(), chi.NewRouter()
		use.Use(g.RequirePath(), later)
		use.Get("/x", judged)
		inner.Use(later)
		inner.Get("/x", judged)
		parent.With(g.RequirePath()).Mount("/sub", inner)
		return g.Verify(use), g.Verify(parent), g.Verify(g.RequirePath()(inner))
	}
	for _, later := range []wrapper{
		middleware.StripSlashes, middleware.CleanPath, middleware.URLFormat, middleware.PathRewrite("/v1", ""), middleware.StripPrefix("/v1"),
	} {
		inUse, inSubRouter, isAround := verify(later)
		adaptertest.WantProblems(t, inUse, "misplaced /*")
		adaptertest.WantProblems(t, inSubRouter, "misplaced /sub/*")
		adaptertest.WantProblems(t, isAround, "misplaced /*")
	}
	for _, later := range []wrapper{middleware.GetHead, middleware.RedirectSlashes, middleware.NoCache} {
		inUse, inSubRouter, isAround := verify(later)
		if inUse != nil || inSubRouter != nil || isAround != nil {
			t.Errorf("this middleware changes no path: %v, %v, %v", inUse, inSubRouter, isAround)
		}
	}
}

func TestVerifyReportsUnknownMiddlewareBeforeRouting(t *testing.T) {
	g := newPathGuard()
	newRouter := func(used ...wrapper) *chi.Mux {
		r := chi.NewRouter()
		r.Use(used...)
		r.With(detach).Get("/x", judged)
		return r
	}
	adaptertest.WantProblems(t, g.Verify(newRouter(g.RequirePath(), detach)), "unverifiable /*")
	adaptertest.WantProblems(t, g.Verify(g.RequirePath()(newRouter(detach))), "unverifiable /*")

	// In a mounted router, a new URL or method does not change the route.
	sub := newRouter(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			r.Method, r.URL.Path = http.MethodDelete, "/admin"
			next.ServeHTTP(w, r)
		})
	})
	sub.Delete("/admin", judged)
	root := newRouter(detach, g.RequirePath(), g.Require("org:read", "org"))
	root.Mount("/", sub)
	adaptertest.WantProblems(t, g.Verify(root))
	wantAnswers(t, root, map[string]string{"GET /other": "404"})
}

// twoParents takes its lifetime from one context, and its values from another.
type twoParents struct {
	context.Context
	values context.Context
}

func (c twoParents) Value(key any) any { return c.values.Value(key) }

// hiddenParent keeps its parent where no search finds it.
type hiddenParent struct{ *twoParents }

func TestPathBelowAContextOfTheAppsOwn(t *testing.T) {
	for want, derive := range map[string]func(context.Context) context.Context{
		"/users": func(ctx context.Context) context.Context { return twoParents{context.Background(), ctx} },
		"500":    func(ctx context.Context) context.Context { return hiddenParent{&twoParents{ctx, ctx}} },
	} {
		r := chi.NewRouter()
		r.Use(middleware.URLFormat, func(next http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				next.ServeHTTP(w, r.WithContext(derive(r.Context())))
			})
		})
		r.Use(newPathGuard().RequirePath())
		r.Get("/users", judged)
		wantAnswers(t, r, map[string]string{"GET /users.json": want})
	}
}

func TestAShortenedPathCannotMissARouteByAnEscape(t *testing.T) {
	r := chi.NewRouter()
	r.Use(middleware.CleanPath, newPathGuard().RequirePath())
	r.Get("/teams/@mine", judged)
	r.Get("/teams/*", judged)
	wantAnswers(t, r, map[string]string{"GET /teams/@mine/": "/teams/@mine", "GET /teams/%40mine/": "400"})
}

func TestPathWithoutThePrefixOfItsRouteIsRefused(t *testing.T) {
	inner, outer := chi.NewRouter(), http.NewServeMux()
	inner.Use(newPathGuard().RequirePath())
	inner.Get("/users", judged)
	outer.Handle("/admin/", http.StripPrefix("/admin", inner))
	outer.Handle("/staff/{rest...}", http.StripPrefix("/staff", inner))
	outer.Handle("GET /root/users", http.StripPrefix("/root", inner))
	outer.Handle("/{rest...}", inner)
	wantAnswers(t, outer, map[string]string{
		"GET /admin/users": "400", "GET /staff/users": "400", "GET /root/users": "400", "GET /users": "/users",
	})
}

func TestRequirePathInAGroup(t *testing.T) {
	g := newPathGuard()
	r := chi.NewRouter()
	r.Use(middleware.StripSlashes)
	r.Group(func(table chi.Router) {
		table.Use(g.RequirePath())
		table.Get("/users", judged)
	})
	r.With(g.Require("invoice:read", "invoice")).Get("/invoices", judged)

	adaptertest.WantProblems(t, g.Verify(r))
	wantAnswers(t, r, map[string]string{"GET /users/": "/users", "GET /invoices": "invoice"})
}
