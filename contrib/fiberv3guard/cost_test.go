//go:build !race

package fiberv3guard_test

import (
	"strings"
	"testing"

	"github.com/gofiber/fiber/v3"
	"github.com/valyala/fasthttp"

	"github.com/usher-authz/usher/contrib/fiberv3guard"
	"github.com/usher-authz/usher/core/guard"
)

func TestAllocations(t *testing.T) {
	config := newConfig()
	config.Tenant = guard.Header("X-Tenant-ID")
	app, handled := fiber.New(), 0
	handler := func(fiber.Ctx) error { handled++; return nil }
	app.Get("/bare/:id", handler)
	app.Get("/guarded/:id", fiberv3guard.New(config).Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), handler)
	app.Group("/table", fiberv3guard.New(pathConfig()).RequirePath()).Get("/:id", handler)
	app.Group("/group", fiberv3guard.New(config).Require("invoice:read", "invoice")).Get("/:id", handler)
	wantProblems(t, fiberv3guard.New(config).Verify(app), "unguarded GET/bare/:id")
	serve := app.Handler()
	allocations := func(path string) float64 {
		var request fasthttp.RequestCtx
		request.Request.SetRequestURI(path)
		request.Request.Header.Set("X-User", "ann")
		request.Request.Header.Set("X-Tenant-ID", "acme")
		request.Request.Header.Set("User-Agent", strings.Repeat("browser ", 15))
		return testing.AllocsPerRun(100, func() { serve(&request); request.ResetUserValues() })
	}
	for _, path := range []string{"/guarded/7", "/group/7", "/table/Ann"} {
		handled = 0
		added := allocations(path) - allocations("/bare/7")
		if added > 2 || handled != 202 {
			t.Errorf("%s: a guard adds %v allocations, want at most 2; %d requests of 202 were handled", path, added, handled)
		}
	}
}
