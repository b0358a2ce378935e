//go:build !race

package httpguard_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest/testdata/adaptertest"
	"github.com/usher-authz/usher/httpguard"
)

func TestAllocations(t *testing.T) {
	config := newConfig()
	config.Tenant = guard.Header("X-Tenant-ID")
	require, handled := httpguard.New(config).Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), 0
	router, handler := http.NewServeMux(), http.HandlerFunc(func(http.ResponseWriter, *http.Request) { handled++ })
	router.Handle("GET /bare/{id}", handler)
	router.Handle("GET /guarded/{id}", require(handler))
	allocations := func(path string) float64 {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
		r.Header = http.Header{"X-User": {"ann"}, "X-Tenant-Id": {"acme"}}
		return testing.AllocsPerRun(100, func() { router.ServeHTTP(w, r) })
	}
	if added := allocations("/guarded/7") - allocations("/bare/7"); added > 1 || handled != 202 {
		t.Errorf("a guard adds %v allocations, want at most 1; %d requests of 202 were handled", added, handled)
	}
}

func TestAllocationsOfRequirePath(t *testing.T) {
	router, handled := http.NewServeMux(), 0
	router.HandleFunc("GET /users/{id}", func(http.ResponseWriter, *http.Request) { handled++ })
	allocations := func(handler http.Handler) float64 {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/users/7", nil)
		r.Header = http.Header{"X-User": {"ann"}}
		return testing.AllocsPerRun(100, func() { handler.ServeHTTP(w, r) })
	}
	guarded := httpguard.New(adaptertest.NewOpenConfig()).RequirePath()(router)
	if added := allocations(guarded) - allocations(router); added > 1 || handled != 202 {
		t.Errorf("RequirePath adds %v allocations, want at most 1; %d requests of 202 were handled", added, handled)
	}
}
