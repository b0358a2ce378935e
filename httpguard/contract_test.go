package httpguard_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
	"github.com/usher-authz/usher/core/guard/guardtest/testdata/adaptertest"
	"github.com/usher-authz/usher/httpguard"
)

// The same suite runs under chi in the integration module, so that this one does not depend on chi.
func TestContract(t *testing.T) {
	guardtest.Run(t, guardtest.Stack{
		Start: start, StartPaths: startPaths, ID: "{id}", CatchAll: "{rest...}", CatchAllName: "rest",
		RootFolder: true, Writes: true, Refuses: true, Inherits: true,
	})
}

func TestPathsWithTheGuardOnEachRoute(t *testing.T) {
	guardtest.RunPaths(t, guardtest.Stack{
		ID: "{id}", CatchAll: "{rest...}",
		StartPaths: func(t *testing.T, config guard.Config, app guardtest.PathApp) guardtest.Server {
			g := httpguard.New(config)
			return adaptertest.ServePaths(t, g, app, pathMux(g, app, g.RequirePath(app.Options...)))
		},
	})
}

func startPaths(t *testing.T, config guard.Config, app guardtest.PathApp) guardtest.Server {
	g := httpguard.New(config)
	mux := pathMux(g, app, func(handler http.Handler) http.Handler { return handler })
	return adaptertest.ServePaths(t, g, app, g.RequirePath(app.Options...)(mux))
}

func pathMux(g *httpguard.Guard, app guardtest.PathApp, wrap func(http.Handler) http.Handler) *httpguard.Mux {
	mux := g.NewMux()
	for _, route := range app.Routes {
		pattern := route.Method + " " + route.Pattern
		if strings.HasSuffix(pattern, "/") {
			pattern += "{$}"
		}
		mux.Handle(pattern, wrap(adaptertest.Handler(g, route)))
	}
	return mux
}

func start(t *testing.T, config guard.Config, routes []guardtest.Route) guardtest.Server {
	g := httpguard.New(config)
	mux := g.NewMux()
	for _, route := range routes {
		var handler http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if err := route.Before(r.Context()); err != nil {
				httpguard.Refuse(w, r, err)
				return
			}
			fmt.Fprint(w, route.Handle(r.Context()))
		})
		if route.Group {
			group := g.NewMux()
			group.Handle(route.Method+" "+route.Pattern, handler)
			handler = group
		}
		for _, wrap := range slices.Backward(guardtest.Make[func(http.Handler) http.Handler](g, route)) {
			handler = wrap(handler)
		}
		mux.Handle(route.Method+" "+route.Pattern, handler)
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if guardtest.IsPreflight(r.Method, r.Header.Get) {
			w.WriteHeader(http.StatusNoContent)
			return
		}
		mux.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return guardtest.Server{
		Addr:   server.Listener.Addr().String(),
		Verify: func() error { return g.Verify(mux) },
		Routes: func() []guard.Route { return g.Routes(mux) },
	}
}
