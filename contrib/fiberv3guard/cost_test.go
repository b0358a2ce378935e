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
	serve := app.Handler()
	allocations := func(path string) float64 {
		var request fasthttp.RequestCtx
		request.Request.SetRequestURI(path)
		request.Request.Header.Set("X-User", "ann")
		request.Request.Header.Set("X-Tenant-ID", "acme")
		request.Request.Header.Set("User-Agent", strings.Repeat("browser ", 15))
		return testing.AllocsPerRun(100, func() { serve(&request); request.ResetUserValues() })
	}
	if added := allocations("/guarded/7") - allocations("/bare/7"); added > 2 || handled != 202 {
		t.Errorf("a guard adds %v allocations, want at most 2; %d requests of 202 were handled", added, handled)
	}
}
