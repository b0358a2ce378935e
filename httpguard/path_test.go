package httpguard_test

import (
	"context"
	"fmt"
	"net/http"
	"testing"
	"testing/fstest"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest/testdata/adaptertest"
	"github.com/usher-authz/usher/httpguard"
)

var (
	judged      = adaptertest.Judged
	wantAnswers = adaptertest.WantAnswers
)

func ExampleGuard_RequirePath() {
	config := newConfig()
	policy := authz.Rules(authz.Allow("GET").To("viewer").On("/users"), authz.Allow("invoice:read").To("viewer"))
	if err := config.Engine.Replace(policy); err != nil {
		panic(err)
	}

	g := httpguard.New(config)
	table := g.NewMux()
	table.HandleFunc("GET /users", show)
	table.HandleFunc("GET /users/{id}", show)

	mux := g.NewMux()
	mux.Handle("/", g.RequirePath()(table))
	mux.Handle("GET /invoices", g.Require("invoice:read", "invoice")(show))

	fmt.Println(g.Verify(mux))
	for _, path := range []string{"/users", "/users/7", "/invoices"} {
		fmt.Println(path, get(context.Background(), mux, path, "ann").Code)
	}
	// Output:
	// <nil>
	// /users 200
	// /users/7 403
	// /invoices 200
}

func TestPathAndStripPrefix(t *testing.T) {
	g := httpguard.New(adaptertest.NewOpenConfig("/secret", "/after/hidden"))
	byPath, inner, outer := g.RequirePath(), g.NewMux(), g.NewMux()
	inner.Handle("/{name}", judged)
	outer.Handle("/after/", byPath(http.StripPrefix("/after", inner)))
	outer.Handle("/before/", http.StripPrefix("/before", byPath(inner)))
	outer.Handle("/slash/", http.StripPrefix("/slash/", byPath(inner)))
	wantAnswers(t, outer, map[string]string{
		"GET /after/a": "/after/a", "GET /after/a%40b": "/after/a@b", "GET /after/hidden": "403", "GET /after/%68idden": "400",
		"GET /before/a": "400", "GET /slash/a": "400",
	})
	wantProblems(t, g.Verify(outer), "unguarded /before/", "unguarded /slash/")

	// With no router before it, StripPrefix would take /apisecret too.
	wantAnswers(t, http.StripPrefix("/api", byPath(inner)), map[string]string{"GET /api/a": "/a", "GET /api/secret": "403", "GET /apisecret": "400"})
	wantProblems(t, g.Verify(byPath(http.StripPrefix("/api", inner))), "unverifiable ")
}

func TestVerifyReportsMiddlewareBetweenRequirePathAndItsRouter(t *testing.T) {
	g := httpguard.New(adaptertest.NewOpenConfig())
	byPath, table, outer := g.RequirePath(), g.NewMux(), g.NewMux()
	table.Handle("/listed/", judged)
	outer.Handle("/listed/", byPath(table))
	outer.Handle("/plain/", byPath(http.NewServeMux()))
	outer.Handle("/files/", byPath(http.FileServerFS(fstest.MapFS{})))
	outer.Handle("/hidden/", byPath(http.AllowQuerySemicolons(table)))
	wantProblems(t, g.Verify(outer), "unverifiable /hidden/")
}

func TestPathThatChangedAfterRouting(t *testing.T) {
	byPath := httpguard.New(adaptertest.NewOpenConfig()).RequirePath()(judged)
	rewritten := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if query := r.URL.Query(); len(query) > 0 {
			r.Method, r.URL.Path = query.Get("method"), query.Get("path")
		}
		byPath.ServeHTTP(w, r)
	})
	mux := http.NewServeMux()
	mux.Handle("POST example.com/caf%C3%A9/{id}/{rest...}", rewritten)
	wantAnswers(t, mux, map[string]string{
		"POST /caf%C3%A9/7/a/b":                                   "/café/7/a/b",
		"POST /caf%C3%A9/7/a/b?method=GET&path=/caf%C3%A9/7/a/b":  "400",
		"POST /caf%C3%A9/7/a/b?method=POST&path=/caf%C3%A9/8/a/b": "400",
		"POST /caf%C3%A9/7/a/b?method=POST&path=/other":           "400",
	})
}

func TestPathOfAFile(t *testing.T) {
	files := http.FileServerFS(fstest.MapFS{"a b.txt": {Data: []byte("open")}, "dir/secret.txt": {Data: []byte("secret")}})
	byPath := httpguard.New(adaptertest.NewOpenConfig("/files/dir/secret.txt", "/files/dir")).RequirePath()
	wantAnswers(t, byPath(http.StripPrefix("/files/", files)), map[string]string{
		"GET /files/a%20b.txt":           "open",
		"GET /files/dir/":                "403",
		"GET /files/dir/secret.txt":      "403",
		"HEAD /files/dir/secret.txt":     "403",
		"GET /files/dir/secret.txt/":     "403",
		"GET /files//dir/secret.txt":     "400",
		"GET /files/x/../dir/secret.txt": "400",
		"GET /files/dir%2Fsecret.txt":    "400",
		"GET /files/dir/secret%2Etxt":    "400",
		"GET /files/dir%5Csecret.txt":    "400",
	})
}

func TestIDAfterRequirePath(t *testing.T) {
	g, mux := httpguard.New(adaptertest.NewOpenConfig()), http.NewServeMux()
	mux.Handle("/{id}", g.Require("invoice:read", "invoice", guard.ID(guard.Param("id")))(judged))
	wantAnswers(t, g.RequirePath()(mux), map[string]string{"GET /a%40b": "invoice a@b", "GET /%40100%25": "invoice @100%"})
}
