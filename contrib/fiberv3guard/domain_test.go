package fiberv3guard_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/gofiber/fiber/v3"
	"github.com/gofiber/fiber/v3/middleware/pprof"

	"github.com/usher-authz/usher/contrib/fiberv3guard"
)

func ExampleGuard_Track() {
	g := fiberv3guard.New(newConfig())
	app, api := fiber.New(), fiber.New()
	g.Track(app)
	g.Track(api)
	api.Get("/invoices", g.Require("invoice:read", "invoice"), handled)
	app.Domain("api.example.com").Use(api)
	fmt.Println(g.Verify(app), g.Routes(app))
	// Output:
	// <nil> [GET api.example.com/invoices: invoice:read on invoice]
}

func TestVerifyDomains(t *testing.T) {
	g := fiberv3guard.New(newConfig())
	read := g.Require("invoice:read", "invoice")
	tracked := func() *fiber.App {
		app := fiber.New()
		g.Track(app)
		return app
	}
	for name, tc := range map[string]struct {
		register func(app, sub *fiber.App)
		want     []string
		// open is a URL that a caller with no credentials can get, and refused one that they cannot.
		open, refused string
	}{
		"a route of its own": {refused: "http://a.test/x", want: []string{"unverifiable GETa.test/x"}, register: func(app, _ *fiber.App) {
			app.Domain("a.test").Get("/x", read, handled)
		}},
		"middleware of its own": {open: "http://a.test/debug/pprof/", want: []string{"unverifiable a.test/"}, register: func(app, _ *fiber.App) {
			app.Domain("a.test").Use(pprof.New())
		}},
		"a sub-app that is not tracked": {open: "http://a.test/x", want: []string{"unverifiable GETa.test/x"}, register: func(app, _ *fiber.App) {
			sub := fiber.New()
			sub.Get("/x", handled)
			app.Domain("a.test").Use(sub)
		}},
		"mistakes in a sub-app": {open: "http://a.test/v1/open", want: []string{"unguarded GETa.test/v1/open", "unknown_action POSTa.test/v1/typo"}, register: func(app, sub *fiber.App) {
			sub.Get("/open", handled)
			sub.Post("/typo", g.Require("invoice:raed", "invoice"), handled)
			app.Domain("a.test").Use("/v1", sub)
		}},
		"a guard that came after the mount": {open: "http://a.test/x", want: []string{"unverifiable a.test/", "unguarded GETa.test/x"}, register: func(app, sub *fiber.App) {
			sub.Use(func(c fiber.Ctx) error { return c.Next() })
			sub.Get("/x", handled)
			app.Domain("a.test").Use(sub)
			sub.RemoveRoute("/")
			sub.Use(read)
		}},
		"a guard counts only for its host": {open: "http://b.test/x", refused: "http://a.test/x", want: []string{"unguarded GET/x"}, register: func(app, sub *fiber.App) {
			sub.Use(read)
			sub.Get("/x", handled)
			app.Domain("a.test").Use(sub)
			app.Get("/x", handled)
		}},
		"one path on two hosts": {open: "http://b.test/x", refused: "http://a.test/x", register: func(app, sub *fiber.App) {
			other := tracked()
			sub.Use(read)
			sub.Get("/x", handled)
			other.Get("/x", g.Public(), handled)
			app.Domain("a.test").Use(sub)
			app.Domain(":name.test").Use(other)
		}},
		"a rewrite after a group of the sub-app": {refused: "http://a.test/v1/x", register: func(app, sub *fiber.App) {
			sub.Use("/api", read)
			sub.Use(rewriting("/v1/*", "/api/$1"))
			sub.Get("/api/x", handled)
			app.Domain("a.test").Use(sub)
		}},
		"a rewrite after a group around the Domain": {refused: "http://a.test/v1/x", register: func(app, sub *fiber.App) {
			sub.Get("/x", handled)
			app.Use("/api", read)
			app.Use(rewriting("/v1/*", "/api/$1"))
			app.Domain("a.test").Use("/api", sub)
		}},
		"a group around an app inside the sub-app": {open: "http://a.test/v1/x", want: []string{"unguarded GETa.test/api/x"}, register: func(app, sub *fiber.App) {
			inner := tracked()
			inner.Get("/x", handled)
			sub.Use("/api", read)
			sub.Use(rewriting("/v1/*", "/api/$1"))
			sub.Use("/api", inner)
			app.Domain("a.test").Use(sub)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			app := tracked()
			tc.register(app, tracked())
			wantProblems(t, g.Verify(app), tc.want...)
			wantProblems(t, g.Verify(app), tc.want...)
			if tc.open != "" {
				wantAnswer(t, app, "GET", tc.open, "", http.StatusOK, "")
			}
			if tc.refused != "" {
				wantAnswer(t, app, "GET", tc.refused, "", http.StatusUnauthorized, "")
				wantAnswer(t, app, "HEAD", tc.refused, "", http.StatusUnauthorized, "")
				wantAnswer(t, app, "GET", tc.refused, "ann", http.StatusOK, "")
			}
		})
	}
}
