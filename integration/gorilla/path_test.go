package gorilla_test

import (
	"net/http"
	"testing"
	"testing/fstest"

	"github.com/gorilla/mux"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
	"github.com/usher-authz/usher/core/guard/guardtest/testdata/adaptertest"
	"github.com/usher-authz/usher/httpguard"
)

var (
	judged      = adaptertest.Judged
	wantAnswers = adaptertest.WantAnswers
)

// TestPathInUse covers Use with UseEncodedPath, which refuses more than the suite allows.
func TestPaths(t *testing.T) {
	for _, c := range []struct{ router, place string }{{"default", "Use"}, {"SkipClean", "Use"}, {"both", "around"}} {
		start := func(t *testing.T, config guard.Config, app guardtest.PathApp) guardtest.Server {
			g, router := httpguard.NewGorilla(config, mux.Vars, mux.CurrentRoute), routers[c.router]()
			for _, route := range app.Routes {
				router.Handle(route.Pattern, adaptertest.Handler(g, route)).Methods(route.Method)
			}
			byPath := g.RequirePath(app.Options...)
			if c.place == "around" {
				return adaptertest.ServePaths(t, g, app, byPath(router))
			}
			router.Use(byPath)
			return adaptertest.ServePaths(t, g, app, router)
		}
		t.Run(c.router+"/"+c.place, func(t *testing.T) {
			guardtest.RunPaths(t, guardtest.Stack{ID: "{id}", CatchAll: "{rest:.*}", StartPaths: start})
		})
	}
}

func TestPathInUse(t *testing.T) {
	g := httpguard.NewGorilla(adaptertest.NewOpenConfig("/api/admin", "/api/users/@me", "/api/files/secret.txt"), mux.Vars, mux.CurrentRoute)
	router := mux.NewRouter().UseEncodedPath().SkipClean(true).StrictSlash(true)
	api := router.PathPrefix("/api").Methods("GET", "POST").Subrouter()
	api.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if query := r.URL.Query(); len(query) > 0 {
				r.Method, r.URL.Path = query.Get("method"), query.Get("path")
			}
			next.ServeHTTP(w, r)
		})
	})
	api.Use(g.RequirePath())
	api.Handle("/admin", judged)
	api.Handle("/users", judged).Methods("POST")
	api.Handle("/users/@me", judged)
	api.Handle("/users/{id:[^/]{1,9}}", judged)
	files := http.FileServerFS(fstest.MapFS{"a b.txt": {Data: []byte("open")}, "secret.txt": {}})
	api.PathPrefix("/files/").Handler(http.StripPrefix("/api/files/", files))

	adaptertest.WantProblems(t, g.Verify(router))
	wantAnswers(t, router, map[string]string{
		"POST /api/users": "/api/users", "GET /api/users/a%20b": "/api/users/a b", "GET /api/files/a%20b.txt": "open",
		"POST /api/users/": "301", "GET /api/admin/": "403", "GET /api/files/secret.txt": "403", "GET /api/files//secret.txt": "400",
		"GET /api/users/%40me": "400",
		// The middleware has changed these since they were routed.
		"POST /api/users?method=GET&path=/api/users": "400", "GET /api/admin?method=GET&path=/api/users/7": "400",
	})
}

func TestPathWithoutThePrefixOfItsRouteIsRefused(t *testing.T) {
	byPath := httpguard.NewGorilla(adaptertest.NewOpenConfig(), mux.Vars, mux.CurrentRoute).RequirePath()
	router := mux.NewRouter()
	router.PathPrefix("/admin/").Handler(http.StripPrefix("/admin", byPath(judged)))
	router.PathPrefix("/orgs/{org}/").Handler(byPath(http.StripPrefix("/orgs", judged)))
	wantAnswers(t, router, map[string]string{"GET /admin/users": "400", "GET /orgs/a/users": "/orgs/a/users"})

	inner, outer := mux.NewRouter(), http.NewServeMux()
	inner.Use(byPath)
	inner.Handle("/users", judged)
	outer.Handle("/admin/", http.StripPrefix("/admin", inner))
	outer.Handle("/", inner)
	wantAnswers(t, outer, map[string]string{"GET /admin/users": "400", "GET /users": "/users"})
}

func TestVerifyReportsMiddlewareBetweenRequirePathAndItsRouter(t *testing.T) {
	g, router := newGuard(), mux.NewRouter()
	router.PathPrefix("/hidden/").Handler(g.RequirePath()(http.AllowQuerySemicolons(mux.NewRouter())))
	router.PathPrefix("/empty").Subrouter().NotFoundHandler = judged
	adaptertest.WantProblems(t, g.Verify(router), "unguarded /empty (NotFoundHandler)", "unverifiable /hidden/")
}
