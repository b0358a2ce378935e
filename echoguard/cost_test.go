//go:build !race

package echoguard_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/echoguard"
)

func TestAllocations(t *testing.T) {
	config := newConfig()
	config.Tenant = guard.Header("X-Tenant-ID")
	require, handled := echoguard.New(config).Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), 0
	router, handler := echo.New(), func(echo.Context) error { handled++; return nil }
	router.GET("/bare/:id", handler)
	router.GET("/guarded/:id", handler, require)
	allocations := func(path string) float64 {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
		r.Header = http.Header{"X-User": {"ann"}, "X-Tenant-Id": {"acme"}}
		return testing.AllocsPerRun(100, func() { router.ServeHTTP(w, r) })
	}
	if added := allocations("/guarded/7") - allocations("/bare/7"); added > 2 || handled != 202 {
		t.Errorf("a guard adds %v allocations, want at most 2; %d requests of 202 were handled", added, handled)
	}
}

func TestAllocationsOfRequirePath(t *testing.T) {
	config := newConfig()
	if err := config.Engine.Replace(authz.Rules(authz.Allow(http.MethodGet).To("viewer"))); err != nil {
		t.Fatal(err)
	}
	g, e := echoguard.New(config), echo.New()
	handled := 0
	handler := func(echo.Context) error { handled++; return nil }
	e.GET("/bare/:id", handler)
	e.GET("/guarded/:id", handler, g.RequirePath())
	allocations := func(path string) float64 {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
		r.Header.Set("X-User", "ann")
		return testing.AllocsPerRun(100, func() { e.ServeHTTP(w, r) })
	}
	added := allocations("/guarded/7") - allocations("/bare/7")
	if added > 2 || handled != 202 {
		t.Errorf("RequirePath adds %v allocations, want at most 2; %d requests of 202 were handled", added, handled)
	}
}
