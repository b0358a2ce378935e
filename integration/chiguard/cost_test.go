//go:build !race

package chiguard_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/go-chi/chi/v5"
)

func TestAllocationsOfRequirePath(t *testing.T) {
	for name, place := range layouts {
		handled := 0
		allocations := func(wrap wrapper) float64 {
			router := place(chi.NewRouter(), wrap, func(r chi.Router) {
				r.Get("/users/{id}", func(http.ResponseWriter, *http.Request) { handled++ })
			})
			w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/users/7", nil)
			r.Header = http.Header{"X-User": {"ann"}}
			return testing.AllocsPerRun(100, func() { router.ServeHTTP(w, r) })
		}
		added := allocations(newPathGuard().RequirePath()) - allocations(func(next http.Handler) http.Handler { return next })
		if added > 1 || handled != 202 {
			t.Errorf("%s: RequirePath adds %v allocations, want at most 1; %d requests of 202 were handled", name, added, handled)
		}
	}
}
