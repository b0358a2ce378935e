//go:build !race

package ginguard_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/ginguard"
)

func TestAllocations(t *testing.T) {
	config := newConfig()
	config.Tenant = guard.Header("X-Tenant-ID")
	require, handled := ginguard.New(config).Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), 0
	router, handler := gin.New(), func(*gin.Context) { handled++ }
	router.GET("/bare/:id", handler)
	router.GET("/guarded/:id", require, handler)
	allocations := func(path string) float64 {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
		r.Header = http.Header{"X-User": {"ann"}, "X-Tenant-Id": {"acme"}}
		return testing.AllocsPerRun(100, func() { router.ServeHTTP(w, r) })
	}
	if added := allocations("/guarded/7") - allocations("/bare/7"); added > 1 || handled != 202 {
		t.Errorf("a guard adds %v allocations, want at most 1; %d requests of 202 were handled", added, handled)
	}
}

func TestRequirePathAllocations(t *testing.T) {
	require, handled := ginguard.New(allButDeleteAndAdmin()).RequirePath(), 0
	handler := func(*gin.Context) { handled++ }
	allocations := func(path string, chain ...gin.HandlerFunc) float64 {
		router := gin.New()
		router.GET("/users/:id", chain...)
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
		return testing.AllocsPerRun(100, func() { router.ServeHTTP(w, r) })
	}
	for _, path := range []string{"/users/7", "/users/a.txt", "/users/caf%C3%A9%20x"} {
		handled = 0
		added := allocations(path, require, handler) - allocations(path, handler)
		if added > 1 || handled != 202 {
			t.Errorf("%s: RequirePath adds %v allocations, want at most 1; %d requests of 202 were handled", path, added, handled)
		}
	}
}

func BenchmarkGuards(b *testing.B) {
	g := ginguard.New(supportConfig(authz.Rules(authz.Allow("GET").To("support").On("/users/7"))))
	for name, middleware := range map[string]gin.HandlerFunc{"Require": g.Require("GET", "/users/7"), "RequirePath": g.RequirePath()} {
		b.Run(name, func(b *testing.B) {
			router := gin.New()
			router.GET("/users/:id", middleware, func(*gin.Context) {})
			w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/users/7", nil)
			b.ReportAllocs()
			for b.Loop() {
				router.ServeHTTP(w, r)
			}
			if w.Code != http.StatusOK {
				b.Fatalf("got %d", w.Code)
			}
		})
	}
}
