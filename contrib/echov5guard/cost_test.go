//go:build !race

package echov5guard_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/labstack/echo/v5"

	"github.com/usher-authz/usher/contrib/echov5guard"
	"github.com/usher-authz/usher/core/guard"
)

func TestAllocations(t *testing.T) {
	config := newConfig()
	config.Tenant = guard.Header("X-Tenant-ID")
	require, handled := echov5guard.New(config).Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), 0
	router, handler := echo.New(), func(*echo.Context) error { handled++; return nil }
	router.GET("/bare/:id", handler)
	router.GET("/guarded/:id", handler, require)
	allocations := func(path string) float64 {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
		r.Header = http.Header{"X-User": {"ann"}, "X-Tenant-Id": {"acme"}}
		return testing.AllocsPerRun(100, func() { router.ServeHTTP(w, r) })
	}
	// The one is the pipeline's state. An id with an escape is decoded into another.
	for id, want := range map[string]float64{"7": 1, "a%40b": 2} {
		added := allocations("/guarded/"+id) - allocations("/bare/"+id)
		if added > want {
			t.Errorf("for %s a guard adds %v allocations, want at most %v", id, added, want)
		}
	}
	if handled != 404 {
		t.Errorf("%d requests of 404 were handled", handled)
	}
}

func TestAllocationsOfRequirePath(t *testing.T) {
	g, e := newPathApp(t)
	handled := 0
	handler := func(*echo.Context) error { handled++; return nil }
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
