// Package gorilla_test runs httpguard under gorilla/mux, which httpguard's own module does not require.
package gorilla_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/gorilla/mux"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
	"github.com/usher-authz/usher/core/guard/guardtest/testdata/adaptertest"
	"github.com/usher-authz/usher/httpguard"
)

var newConfig = adaptertest.NewConfig

// routers are gorilla's four ways to read a path.
var routers = map[string]func() *mux.Router{
	"default":        mux.NewRouter,
	"UseEncodedPath": func() *mux.Router { return mux.NewRouter().UseEncodedPath() },
	"SkipClean":      func() *mux.Router { return mux.NewRouter().SkipClean(true) },
	"both":           func() *mux.Router { return mux.NewRouter().UseEncodedPath().SkipClean(true) },
}

// The default router redirects /%2e%2e by itself, where the suite wants the guard's 400.
// TestIDIsThatOfServeMux covers that router.
func TestContract(t *testing.T) {
	for _, name := range []string{"UseEncodedPath", "SkipClean"} {
		t.Run(name, func(t *testing.T) {
			guardtest.Run(t, guardtest.Stack{
				Start: func(t *testing.T, config guard.Config, routes []guardtest.Route) guardtest.Server {
					return start(t, routers[name](), config, routes)
				},
				ID: "{id}", CatchAll: "{rest:.*}", CatchAllName: "rest", RootFolder: true, Writes: true, Refuses: true, Inherits: true,
			})
		})
	}
}

func start(t *testing.T, router *mux.Router, config guard.Config, routes []guardtest.Route) guardtest.Server {
	g := httpguard.NewGorilla(config, mux.Vars, mux.CurrentRoute)
	for _, route := range routes {
		guards := guardtest.Make[func(http.Handler) http.Handler](g, route)
		var handler http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if err := route.Before(r.Context()); err != nil {
				httpguard.Refuse(w, r, err)
				return
			}
			fmt.Fprint(w, route.Handle(r.Context()))
		})
		if route.Group {
			prefix := "/" + route.Name
			group := router.PathPrefix(prefix).Subrouter()
			for _, wrap := range guards {
				group.Use(wrap)
			}
			group.Handle(strings.TrimPrefix(route.Pattern, prefix), handler).Methods(route.Method)
			continue
		}
		for _, wrap := range slices.Backward(guards) {
			handler = wrap(handler)
		}
		router.Handle(route.Pattern, handler).Methods(route.Method)
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if guardtest.IsPreflight(r.Method, r.Header.Get) {
			w.WriteHeader(http.StatusNoContent)
			return
		}
		router.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return guardtest.Server{
		Addr:   server.Listener.Addr().String(),
		Verify: func() error { return g.Verify(router) },
		Routes: func() []guard.Route { return g.Routes(router) },
	}
}

// show answers with the id that the guard checked.
var show = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
	grant, _ := httpguard.From(r)
	fmt.Fprint(w, grant.Resource.ID)
})

func get(router http.Handler, target, user string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, target, nil)
	r.Header.Set("X-User", user)
	router.ServeHTTP(w, r)
	return w
}

func Example() {
	g := httpguard.NewGorilla(newConfig(), mux.Vars, mux.CurrentRoute)
	r := mux.NewRouter()
	r.Handle("/health", g.Public()(show))
	r.Handle("/invoices/{id:[0-9]+}", g.Require("invoice:read", "invoice", guard.ID(guard.Param("id")))(show)).Methods("GET")

	reports := r.PathPrefix("/reports").Subrouter()
	reports.Use(g.Require("invoice:read", "invoice"))
	reports.Handle("/monthly", show)

	if err := g.Verify(r); err != nil {
		panic(err)
	}

	for _, route := range g.Routes(r) {
		fmt.Println(route)
	}
	fmt.Println(get(r, "/invoices/7", "ann").Body)
	fmt.Println(get(r, "/reports/monthly", "bob").Code)
	// Output:
	// /health: public
	// GET /invoices/{id:[0-9]+}: invoice:read on invoice
	// /reports/monthly: invoice:read on invoice
	// 7
	// 403
}

func newGuard() *httpguard.Guard {
	return httpguard.NewGorilla(newConfig(), mux.Vars, mux.CurrentRoute)
}

func readByID(g *httpguard.Guard) func(http.Handler) http.Handler {
	return g.Require("invoice:read", "invoice", guard.ID(guard.Param("id")))
}

func TestIDIsThatOfServeMux(t *testing.T) {
	reference := http.NewServeMux()
	reference.Handle("/one/{id}", readByID(httpguard.New(newConfig()))(show))
	reference.Handle("/regexp/{id}", readByID(httpguard.New(newConfig()))(show))
	reference.Handle("/rest/{id...}", readByID(httpguard.New(newConfig()))(show))
	ids := []string{
		"7", "a%20b", "a%25b", "%C3%A9", "%c3%a9", "a%40b", "%41", "a+b", "%2541", "%2525", "%252F", "...",
		"a%2Fb", "a/b", "a/b/", "a//b", "a/../b", "%2e%2e", "%2e", "a/%2e%2e/b", "%00", "%FF", "a%2F", "",
	}
	for name, newRouter := range routers {
		router, read := newRouter(), readByID(newGuard())(show)
		router.Handle("/one/{id}", read)
		router.Handle("/regexp/{id:[^/]{1,40}}", read)
		router.Handle("/rest/{id:.*}", read)
		for _, prefix := range []string{"/one/", "/regexp/", "/rest/"} {
			for _, id := range ids {
				got, want := get(router, prefix+id, "ann"), get(reference, prefix+id, "ann")
				bothRefuse := got.Code != http.StatusOK && want.Code != http.StatusOK
				if !bothRefuse && (got.Code != want.Code || got.Body.String() != want.Body.String()) {
					t.Errorf("%s, %s%s: got %d %s, want %d %s", name, prefix, id, got.Code, got.Body, want.Code, want.Body)
				}
			}
		}
	}
}

func TestEachKindOfVariableIsDecodedOnce(t *testing.T) {
	read := readByID(newGuard())(show)
	encoded := mux.NewRouter().UseEncodedPath()
	encoded.Handle("/query", read).Queries("id", "{id}")
	encoded.Handle("/part/{id}.pdf", read)
	encoded.Handle("/images/{id:[a-z/]+}/tags", read)
	encoded.Host("{id}.example.com").Path("/host").Handler(read)
	mixed := mux.NewRouter()
	mixed.PathPrefix("/parent/{id}").Subrouter().UseEncodedPath().Handle("/x", read)
	mixed.PathPrefix("/child").Subrouter().UseEncodedPath().Handle("/{id}", read)

	for _, c := range []struct {
		router     http.Handler
		sent, want string
	}{
		{encoded, "/query?id=%2541", "%41"},
		{encoded, "/part/%2541.pdf", "%41"},
		{encoded, "/images/team/app/tags", "team/app"},
		{encoded, "http://acme.example.com/host", "acme"},
		{mixed, "/parent/%2541/x", "%41"},
		{mixed, "/child/%2541", "%41"},
	} {
		if got := get(c.router, c.sent, "ann").Body.String(); got != c.want {
			t.Errorf("%s: got %s, want %s", c.sent, got, c.want)
		}
	}
}

func TestHooksSeeThePattern(t *testing.T) {
	var seen guard.Origin
	config := newConfig()
	config.OnRefusal = func(ctx context.Context, _ guard.Refusal) { seen, _ = guard.OriginFrom(ctx) }
	router := mux.NewRouter()
	group := router.PathPrefix("/orgs/{org}").Subrouter()
	group.Use(readByID(httpguard.NewGorilla(config, mux.Vars, mux.CurrentRoute)))
	group.Handle("/invoices/{id:[0-9]+}", show)

	get(router, "/orgs/acme/invoices/7", "bob")
	if want := "GET /orgs/{org}/invoices/{id:[0-9]+}"; seen.Route() != want {
		t.Errorf("got %q, want %q", seen.Route(), want)
	}
}

func TestVerify(t *testing.T) {
	g, r := newGuard(), mux.NewRouter()
	byID := readByID(g)
	r.Handle("/open", show).Methods("GET", "POST")
	r.Handle("/wrapped/{id}", http.AllowQuerySemicolons(byID(show)))
	r.Handle("/renamed/{number}", byID(show))
	r.Handle("/query", byID(show)).Queries("id", "{id}")
	r.Handle("/plain/{id}", readByID(httpguard.New(newConfig()))(show))
	r.Path("/built/{id}").BuildOnly()
	r.Handle("no-slash", byID(show))

	group := r.PathPrefix("/group").Methods("GET", "PUT").Subrouter()
	group.Handle("/{id}", show)
	group.PathPrefix("/inner").Subrouter().Handle("/lacking", show).Methods("PUT")
	group.Use(byID) // gorilla applies it to the earlier routes too
	group.NotFoundHandler = show
	r.MethodNotAllowedHandler = g.Public()(show)

	// A router that is a handler matches afresh, after the guards around it have run.
	app := mux.NewRouter()
	app.Handle("/app/{id}", show)
	r.PathPrefix("/app/").Handler(byID(app))

	adaptertest.WantProblems(t, g.Verify(r),
		"unreachable ", "missing_param /app/{id}", "unguarded /group (NotFoundHandler)", "missing_param PUT/group/inner/lacking",
		"unguarded GET/open", "unguarded POST/open", "missing_param /plain/{id}", "missing_param /renamed/{number}", "unguarded /wrapped/{id}")
}

func TestGuardForAnotherRouterFailsClosed(t *testing.T) {
	plain, router := httpguard.New(newConfig()), mux.NewRouter()
	router.Handle("/{id}", readByID(plain)(show))
	adaptertest.WantProblems(t, plain.Verify(router), "unverifiable ", "missing_param /{id}")

	g := newGuard()
	serveMux := g.NewMux()
	serveMux.Handle("/{id}", readByID(g)(show))
	adaptertest.WantProblems(t, g.Verify(serveMux), "missing_param /{id}")

	for _, handler := range []http.Handler{router, serveMux} {
		if got := get(handler, "/7", "ann").Code; got != http.StatusBadRequest {
			t.Errorf("%T: got %d", handler, got)
		}
	}
}

func TestNewGorillaRefusesOtherFunctions(t *testing.T) {
	defer func() {
		if message := fmt.Sprint(recover()); !strings.Contains(message, "needs Vars and CurrentRoute") {
			t.Errorf("got the panic %s", message)
		}
	}()
	httpguard.NewGorilla(newConfig(), mux.Vars, func(*http.Request) *mux.Router { return nil })
}
