package adaptertest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

// This file is what the tests of httpguard's RequirePath share, on each of its routers.

// Handler returns the handler of a route, behind the route's own guards.
func Handler[G guardtest.Maker[G, func(http.Handler) http.Handler]](g G, route guardtest.Route) http.Handler {
	var handler http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, route.Handle(r.Context()))
	})
	for _, wrap := range slices.Backward(guardtest.Make[func(http.Handler) http.Handler](g, route)) {
		handler = wrap(handler)
	}
	return handler
}

// Verifier is httpguard's Guard.
type Verifier interface {
	Verify(router http.Handler) error
	Routes(router http.Handler) []guard.Route
}

// ServePaths serves router on loopback, behind the rewrite of app.
func ServePaths(t *testing.T, g Verifier, app guardtest.PathApp, router http.Handler) guardtest.Server {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = r.Clone(r.Context())
		r.Method, r.URL.Path = app.Rewrite(r.Method, r.URL.Path, r.Header.Get)
		router.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return guardtest.Server{
		Addr:   server.Listener.Addr().String(),
		Verify: func() error { return g.Verify(router) },
		Routes: func() []guard.Route { return g.Routes(router) },
	}
}

// NewOpenConfig is [NewConfig] with a policy that allows every path but the denied ones.
func NewOpenConfig(denied ...string) guard.Config {
	policy := authz.Rules(authz.Deny("*").ToAnyone().On(append(denied, "/denied")...), authz.Allow("*").ToAnyone())
	config := NewConfig()
	if err := config.Engine.Replace(policy); err != nil {
		panic(err)
	}
	return config
}

// Judged is a handler that answers with what the last guard asked about.
var Judged = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
	grant, _ := guard.From(r.Context())
	fmt.Fprint(w, strings.TrimSpace(grant.Resource.Type+" "+grant.Resource.ID))
})

// WantAnswers sends each request, such as "GET /users", as ann. The answer is the body of a
// 200, or else the status.
func WantAnswers(t *testing.T, router http.Handler, answers map[string]string) {
	t.Helper()
	for line, want := range answers {
		var method, target string
		if _, err := fmt.Sscan(line, &method, &target); err != nil {
			t.Fatal(err)
		}
		w, r := httptest.NewRecorder(), httptest.NewRequest(method, target, nil)
		r.Header.Set("X-User", "ann")
		router.ServeHTTP(w, r)
		got := w.Body.String()
		if w.Code != http.StatusOK {
			got = fmt.Sprint(w.Code)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}
