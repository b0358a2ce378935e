// Package chiguard_test runs httpguard under chi, which httpguard's own module does not require.
package chiguard_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
	"github.com/usher-authz/usher/httpguard"
)

func TestContract(t *testing.T) {
	guardtest.Run(t, guardtest.Stack{
		Start: start, ID: "{id}", CatchAll: "*", CatchAllName: "*", RootFolder: true, GroupsGuardUnknownPaths: true,
		Writes: true, Refuses: true, Inherits: true,
	})
}

func start(t *testing.T, config guard.Config, routes []guardtest.Route) guardtest.Server {
	g, router := httpguard.New(config), chi.NewRouter()
	router.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if guardtest.IsPreflight(r.Method, r.Header.Get) {
				w.WriteHeader(http.StatusNoContent)
				return
			}
			next.ServeHTTP(w, r)
		})
	})
	for _, route := range routes {
		guards := guardtest.Make[func(http.Handler) http.Handler](g, route)
		handler := func(w http.ResponseWriter, r *http.Request) {
			if err := route.Before(r.Context()); err != nil {
				httpguard.Refuse(w, r, err)
				return
			}
			fmt.Fprint(w, route.Handle(r.Context()))
		}
		if prefix := "/" + route.Name; route.Group {
			router.Route(prefix, func(group chi.Router) {
				group.Use(guards...)
				group.MethodFunc(route.Method, strings.TrimPrefix(route.Pattern, prefix), handler)
			})
		} else {
			router.With(guards...).MethodFunc(route.Method, route.Pattern, handler)
		}
	}
	server := httptest.NewServer(router)
	t.Cleanup(server.Close)
	return guardtest.Server{
		Addr:   server.Listener.Addr().String(),
		Verify: func() error { return g.Verify(router) },
		Routes: func() []guard.Route { return g.Routes(router) },
	}
}

func newGuard() *httpguard.Guard {
	engine, err := authz.New(authz.Rules(authz.Allow("invoice:read").ToAnyone()))
	if err != nil {
		panic(err)
	}
	return httpguard.New(guard.Config{Engine: engine, Subject: func(context.Context, guard.Call) (authz.Subject, error) {
		return authz.Subject{ID: "ann"}, nil
	}})
}

func show(w http.ResponseWriter, r *http.Request) {
	grant, _ := httpguard.From(r)
	fmt.Fprint(w, grant.Resource.ID)
}

func Example() {
	g := newGuard()
	r := chi.NewRouter()
	r.With(g.Require("invoice:read", "invoice", guard.ID(guard.Param("id")))).Get("/invoices/{id}", show)
	if err := g.Verify(r); err != nil {
		panic(err)
	}

	w := httptest.NewRecorder()
	r.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/invoices/a%40b", nil))
	fmt.Println(w.Body)
	// Output: a@b
}

func TestVerify(t *testing.T) {
	g, r := newGuard(), chi.NewRouter()
	read, byID := g.Require("invoice:read", "invoice"), g.Require("invoice:read", "invoice", guard.ID(guard.Param("id")))
	handler := http.HandlerFunc(show)
	sub := func() chi.Router {
		router := chi.NewRouter()
		router.Get("/x", show)
		return router
	}
	r.Method(http.MethodGet, "/wrapped/{id:[0-9]+}", byID(handler))
	r.Group(func(r chi.Router) { r.Use(byID); r.Get("/inline/{id}", show) })
	r.Route("/early", func(r chi.Router) { r.Use(byID); r.Get("/{id}", show) })
	r.Route("/prefix/{id}", func(r chi.Router) { r.Use(byID); r.Get("/x", show) })
	r.With(read).Handle("/every", handler)
	r.Post("/every", show)
	r.With(read).Mount("/mounted", sub())
	r.Mount("/open", sub())
	r.With(g.Public()).Mount("/files", handler)
	r.Mount("/late", sub().With(read)) // guards only routes that are added to the result
	r.Mount("/leak", handler)
	r.Mount("/shared", read(sub()))
	r.With(read).Mount("/beside", sub())
	r.Put("/beside/*", show)
	r.Route("/replaced", func(r chi.Router) { r.With(read).Get("/x", show) })
	r.Handle("/replaced/*", handler)

	var got []string
	if report := new(guard.VerifyError); errors.As(g.Verify(r), &report) {
		for _, p := range report.Problems {
			got = append(got, fmt.Sprint(p.Kind, " ", p.Method, p.Pattern))
		}
	}
	want := []string{
		"unguarded PUT/beside/*", "missing_param GET/early/{id}", "unguarded POST/every", "unguarded GET/late/x", "unguarded /leak/*",
		"unguarded GET/open/x", "unguarded /replaced/*", "unguarded /shared/*",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

// Before v5.3.2, chi does not list such a route. scripts/check-versions runs this on one of those.
func TestVerifyFindsARouteAtThePathOfAMount(t *testing.T) {
	g, r := newGuard(), chi.NewRouter()
	read := g.Require("invoice:read", "invoice")
	for _, path := range []string{"/bills", "/guarded", "/wrapped"} {
		r.Route(path, func(r chi.Router) {
			r.Use(read)
			r.Get("/{id}", show)
		})
	}
	r.Get("/bills", show)
	r.With(read).Get("/guarded", show)
	r.Method(http.MethodGet, "/wrapped", read(http.HandlerFunc(show)))

	report := new(guard.VerifyError)
	if !errors.As(g.Verify(r), &report) || len(report.Problems) != 1 {
		t.Fatalf("got %v", report)
	}
	if p := report.Problems[0]; p.Kind != guard.Unguarded || p.Method != http.MethodGet || p.Pattern != "/bills" {
		t.Errorf("got %s: %v", p.Kind, p)
	}
}
