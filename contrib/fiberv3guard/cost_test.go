//go:build !race

package fiberv3guard_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v3"
	"github.com/valyala/fasthttp"

	"github.com/usher-authz/usher/contrib/fiberv3guard"
	"github.com/usher-authz/usher/core/guard"
)

// guardedPaths have a guard of their own, one of a group, and one of RequirePath. /bare/7 has none.
var guardedPaths = []string{"/guarded/7", "/group/7", "/table/r49/Ann"}

// sender returns a function that serves a request for path, and reports whether its handler ran.
func sender(t testing.TB, path string) func() bool {
	config := newConfig()
	config.Tenant = guard.Header("X-Tenant-ID")
	g, app, handled := fiberv3guard.New(config), fiber.New(), false
	handler := func(fiber.Ctx) error { handled = true; return nil }
	app.Get("/bare/:id", handler)
	app.Get("/guarded/:id", g.Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), handler)
	app.Group("/group", g.Require("invoice:read", "invoice")).Get("/:id", handler)
	table := app.Group("/table", fiberv3guard.New(pathConfig()).RequirePath())
	for i := range 100 {
		table.Get(fmt.Sprintf("/r%d/:id", i), handler)
	}
	if g.Verify(app) == nil {
		t.Fatal("Verify has missed /bare/:id")
	}
	serve := app.Handler()

	var request fasthttp.RequestCtx
	request.Request.SetRequestURI(path)
	request.Request.Header.Set("X-User", "ann")
	request.Request.Header.Set("X-Tenant-ID", "acme")
	request.Request.Header.Set("User-Agent", strings.Repeat("browser ", 15))
	return func() bool {
		handled = false
		serve(&request)
		request.ResetUserValues()
		return handled
	}
}

func TestAllocations(t *testing.T) {
	allocations := func(path string) float64 {
		send := sender(t, path)
		return testing.AllocsPerRun(100, func() {
			if !send() {
				t.Fatalf("%s was refused", path)
			}
		})
	}
	for _, path := range guardedPaths {
		added := allocations(path) - allocations("/bare/7")
		if added > 2 {
			t.Errorf("%s: a guard adds %v allocations, want at most 2", path, added)
		}
	}
}

func BenchmarkRoute(b *testing.B) {
	for _, path := range append([]string{"/bare/7"}, guardedPaths...) {
		b.Run(strings.Split(path, "/")[1], func(b *testing.B) {
			send := sender(b, path)
			b.ReportAllocs()
			for b.Loop() {
				send()
			}
		})
	}
}

func BenchmarkTrack(b *testing.B) {
	g := fiberv3guard.New(newConfig())
	b.ReportAllocs()
	for b.Loop() {
		app := fiber.New()
		g.Track(app)
		for i := range 1000 {
			app.Get(fmt.Sprintf("/r%d/:id", i), g.Public(), showPath)
		}
	}
}
