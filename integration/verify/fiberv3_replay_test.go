package verify

import (
	"net/http"
	"testing"

	"github.com/gofiber/fiber/v3"
	"github.com/gofiber/fiber/v3/middleware/cache"
	"github.com/gofiber/fiber/v3/middleware/idempotency"

	"github.com/usher-authz/usher/contrib/fiberv3guard"
)

func TestFiberV3MiddlewareThatReplays(t *testing.T) {
	g := fiberv3guard.New(config())
	for _, tc := range []struct {
		name, method, prefix string
		middleware           fiber.Handler
		want                 []string
	}{
		{"a cache before the guard", "GET", "/", cache.New(), []string{"misplaced GET/docs"}},
		{"a cache before the guard of a HEAD route", "HEAD", "/", cache.New(), []string{"misplaced HEAD/docs"}},
		{"a cache whose prefix loses its slash", "GET", "/docs/", cache.New(), []string{"misplaced GET/docs"}},
		{"a cache whose prefix ends inside a segment", "GET", "/doc", cache.New(), nil},
		{"idempotency before the guard", "POST", "/", idempotency.New(), []string{"misplaced POST/docs"}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			app := fiber.New(fiber.Config{StrictRouting: true})
			app.Use(tc.prefix, tc.middleware)
			app.Add([]string{tc.method}, "/docs", g.Require("doc:read", "doc"), func(c fiber.Ctx) error { return c.SendString(secretText) })
			wantProblems(t, g.Verify(app), tc.want...)

			const key = "X-Idempotency-Key: 00000000-0000-0000-0000-000000000000"
			serveFiberV3(app)(requestText(tc.method, "/docs", "X-User: ann", key))
			status, _ := serveFiberV3(app)(requestText(tc.method, "/docs", key))
			isOpen := status == http.StatusOK
			if isOpen != (tc.want != nil) {
				t.Errorf("after ann, nobody got %d", status)
			}
		})
	}
}
