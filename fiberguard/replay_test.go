package fiberguard_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"github.com/gofiber/fiber/v2"
	"github.com/gofiber/fiber/v2/middleware/cache"
	"github.com/gofiber/fiber/v2/middleware/idempotency"

	"github.com/usher-authz/usher/fiberguard"
)

func TestVerifyReplayingMiddleware(t *testing.T) {
	g := fiberguard.New(newConfig())
	read := g.Require("invoice:read", "invoice")
	for name, tc := range map[string]struct {
		register     func(app *fiber.App)
		method, path string
		want         []string
	}{
		"a cache at one value of a parameter": {method: "GET", path: "/docs/7", want: []string{"misplaced GET/docs/:id"}, register: func(app *fiber.App) {
			app.Use("/docs/7", cache.New())
			app.Get("/docs/:id", read, handled)
		}},
		"a cache at a route of its own": {method: "GET", path: "/docs/7", register: func(app *fiber.App) {
			app.Use("/docs/help", cache.New())
			app.Get("/docs/help", g.Public(), handled)
			app.Get("/docs/:id", read, handled)
		}},
		"a cache whose prefix ends inside a segment": {method: "GET", path: "/docs", want: []string{"misplaced GET/docs"}, register: func(app *fiber.App) {
			app.Use("/doc", cache.New())
			app.Get("/docs", read, handled)
		}},
		"idempotency before the guard": {method: "POST", path: "/docs", want: []string{"misplaced POST/docs"}, register: func(app *fiber.App) {
			app.Use(idempotency.New())
			app.Get("/docs", read, handled)
			app.Post("/docs", read, handled)
		}},
		"idempotency after the guard": {method: "POST", path: "/docs", register: func(app *fiber.App) {
			app.Post("/docs", read, idempotency.New(), handled)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			app := fiber.New()
			tc.register(app)
			wantProblems(t, g.Verify(app), tc.want...)

			want := []int{http.StatusOK, http.StatusUnauthorized}
			if tc.want != nil {
				want[1] = http.StatusOK
			}
			got := []int{statusOf(t, app, tc.method, tc.path, "ann"), statusOf(t, app, tc.method, tc.path, "")}
			if !slices.Equal(got, want) {
				t.Errorf("ann and then nobody got %v, want %v", got, want)
			}
		})
	}
}

// statusOf sends a request as user, always with the same idempotency key.
func statusOf(t *testing.T, app *fiber.App, method, path, user string) int {
	t.Helper()
	r := httptest.NewRequest(method, path, nil)
	r.Header.Set("X-User", user)
	r.Header.Set("X-Idempotency-Key", "00000000-0000-0000-0000-000000000000")
	response, err := app.Test(r, -1)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode
}

func TestGroupGuardRunsBeforeAWiderCacheAfterARewrite(t *testing.T) {
	for _, prefix := range []string{"/api", "/API/", "/api/:org", "/api/:org<int>", "/api/*"} {
		t.Run(prefix, func(t *testing.T) {
			g, app := fiberguard.New(newConfig()), fiber.New()
			app.Use("/v1", rewriting("/v1/*", "/api/$1"))
			app.Use(prefix, g.Require("invoice:read", "invoice"))
			app.Use(cache.New())
			app.Get("/api/7/bills", handled)
			app.Get("/help", g.Public(), handled)
			wantProblems(t, g.Verify(app))

			wantAnswer(t, app, "GET", "/api/7/bills", "ann", http.StatusOK, "")
			wantAnswer(t, app, "GET", "/v1/7/bills", "", http.StatusUnauthorized, "")
			wantAnswer(t, app, "GET", "/v1/7/bills", "ann", http.StatusOK, "")
			wantAnswer(t, app, "GET", "/help", "", http.StatusOK, "")
		})
	}
}
