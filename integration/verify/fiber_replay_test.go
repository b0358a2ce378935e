package verify

import (
	"net/http"
	"slices"
	"testing"

	"github.com/gofiber/fiber/v2"
	"github.com/gofiber/fiber/v2/middleware/adaptor"
	"github.com/gofiber/fiber/v2/middleware/cache"
	"github.com/gofiber/fiber/v2/middleware/idempotency"
	"github.com/gofiber/fiber/v2/middleware/pprof"
	"github.com/gofiber/fiber/v2/middleware/rewrite"

	"github.com/usher-authz/usher/fiberguard"
)

func TestFiberMiddlewareThatReplays(t *testing.T) {
	g := fiberguard.New(config())
	read := g.Require("doc:read", "doc")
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
		"idempotency before the guard of a mounted handler": {method: "POST", path: "/api/x", want: []string{"misplaced POST/api"}, register: func(app *fiber.App) {
			app.Use(idempotency.New())
			app.Use("/api", read, adaptor.HTTPHandlerFunc(func(http.ResponseWriter, *http.Request) {}))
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
			got := []int{statusOf(app, tc.method, tc.path, "ann"), statusOf(app, tc.method, tc.path, "")}
			if !slices.Equal(got, want) {
				t.Errorf("ann and then nobody got %v, want %v", got, want)
			}
		})
	}
}

func handled(c *fiber.Ctx) error { return c.SendString(secretText) }

// statusOf sends a request as user, who may be nobody, always with the same idempotency key.
func statusOf(app *fiber.App, method, path, user string) int {
	status, _ := serveFiber(app)(requestText(method, path, "X-User: "+user, "X-Idempotency-Key: 00000000-0000-0000-0000-000000000000"))
	return status
}

func TestGroupGuardRunsBeforeAWiderCacheAfterARewrite(t *testing.T) {
	for _, prefix := range []string{"/api", "/API/", "/api/:org", "/api/:org<int>", "/api/*"} {
		t.Run(prefix, func(t *testing.T) {
			g, app := fiberguard.New(config()), fiber.New()
			app.Use("/v1", rewrite.New(rewrite.Config{Rules: map[string]string{"/v1/*": "/api/$1"}}))
			app.Use(prefix, g.Require("doc:read", "doc"))
			app.Use(cache.New())
			app.Get("/api/7/bills", handled)
			app.Get("/help", g.Public(), handled)
			wantProblems(t, g.Verify(app))

			got := []int{
				statusOf(app, "GET", "/api/7/bills", "ann"),
				statusOf(app, "GET", "/v1/7/bills", ""),
				statusOf(app, "GET", "/v1/7/bills", "ann"),
				statusOf(app, "GET", "/help", ""),
			}
			want := []int{http.StatusOK, http.StatusUnauthorized, http.StatusOK, http.StatusOK}
			if !slices.Equal(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
		})
	}
}

func TestPublicCacheSpeaksOnlyForFiles(t *testing.T) {
	g := fiberguard.New(config())
	files := fiber.New()
	files.Group("/files", g.Public(), cache.New()).Static("/", makeFolders(t).open)
	wantProblems(t, g.Verify(files))

	profiles := fiber.New()
	profiles.Use(g.Public(), cache.New(), pprof.New())
	wantProblems(t, g.Verify(profiles), "unguarded GET/*")
}
