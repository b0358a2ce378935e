package connectguard_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"connectrpc.com/connect"

	"github.com/usher-authz/usher/contrib/connectguard"
	"github.com/usher-authz/usher/core/guard"
)

// These handlers have no schema and no registered descriptor. integration/connectrpc has the others.
func TestVerify(t *testing.T) {
	const get = service + "Get"
	handler := func(opts ...connect.HandlerOption) http.Handler {
		return connect.NewUnaryHandlerSimple(get, granted, opts...)
	}
	for name, tc := range map[string]struct {
		build func(*connectguard.Guard, *http.ServeMux)
		want  string
	}{
		"guarded": {func(g *connectguard.Guard, mux *http.ServeMux) {
			g.Require(get, "item:watch", "item")
			g.PublicHealth()
			mux.Handle("POST "+service, handler(g.With().ServerOptions()...))
			mux.Handle("/", http.NotFoundHandler())
		}, ""},
		"undeclared": {func(g *connectguard.Guard, mux *http.ServeMux) {
			mux.Handle(get, handler(g.ServerOptions()...))
		}, "unguarded Get"},
		"misspelled": {func(g *connectguard.Guard, mux *http.ServeMux) {
			g.Public(get, service+"Gett")
			mux.Handle(service, handler(g.ServerOptions()...))
		}, "unreachable Gett"},
		"no options": {func(g *connectguard.Guard, mux *http.ServeMux) {
			g.Require(get, "item:watch", "item")
			g.ServerOptions()
			mux.Handle("GET "+get, handler())
			mux.Handle("/", http.NotFoundHandler())
		}, "unguarded Get"},
		"another guard's options": {func(g *connectguard.Guard, mux *http.ServeMux) {
			g.Require(get, "item:watch", "item")
			mux.Handle(get, handler(connectguard.New(newConfig()).ServerOptions()...))
		}, "unguarded Get"},
		"public with no options": {func(g *connectguard.Guard, mux *http.ServeMux) {
			g.Public(get)
			mux.Handle(get, handler())
		}, ""},
		"not mounted": {func(g *connectguard.Guard, _ *http.ServeMux) {
			g.Public(get)
			handler(g.ServerOptions()...)
		}, "unverifiable, unreachable Get"},
		"behind a wider pattern": {func(g *connectguard.Guard, mux *http.ServeMux) {
			g.Require(get, "item:watch", "item")
			mux.Handle("/", handler(g.ServerOptions()...))
		}, "unverifiable Get"},
	} {
		g, mux := connectguard.New(newConfig()), http.NewServeMux()
		tc.build(g, mux)
		err := g.Verify(mux)
		if problemsOf(err) != tc.want {
			t.Errorf("%s: got %v, want %q", name, err, tc.want)
		}
	}
}

func problemsOf(err error) string {
	if err == nil {
		return ""
	}
	var report *guard.VerifyError
	if !errors.As(err, &report) {
		return err.Error()
	}
	var found []string
	for _, problem := range report.Problems {
		found = append(found, strings.TrimSpace(string(problem.Kind)+" "+strings.TrimPrefix(problem.Pattern, service)))
	}
	return strings.Join(found, ", ")
}

func TestRoutesShowsNoGuardThatDoesNotRun(t *testing.T) {
	g, mux := connectguard.New(newConfig()), http.NewServeMux()
	g.Require("/shop.Items/Get", "item:watch", "item")
	mux.Handle(newItemsHandler(granted))
	got := fmt.Sprint(g.Routes(mux))
	if got != "[/shop.Items/Get: no guard]" {
		t.Errorf("got %s", got)
	}
}
