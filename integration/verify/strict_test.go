package verify

import (
	"errors"
	"net/http"
	"slices"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	"github.com/gofiber/fiber/v2"
	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"
	echov5 "github.com/labstack/echo/v5"

	"github.com/usher-authz/usher/contrib/echov5guard"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/echoguard"
	"github.com/usher-authz/usher/fiberguard"
	"github.com/usher-authz/usher/ginguard"
	"github.com/usher-authz/usher/httpguard"
)

// Each of these builds one guarded group. In it, GET has a guard of its own, PUT says that
// the group's is enough, and DELETE was forgotten.
var groupsWithAForgottenRoute = map[string]func(t *testing.T, config guard.Config) error{
	"gin": func(t *testing.T, config guard.Config) error {
		g, app, handler := ginguard.New(config), gin.New(), func(*gin.Context) {}
		group := g.Track(app).Group("/org", chain(g, required)...)
		group.GET("/x", append(chain(g, required), handler)...)
		group.PUT("/x", g.Public(), handler)
		group.DELETE("/x", handler)
		group.Adopt(func(plain *gin.RouterGroup) { plain.Static("/files", t.TempDir()) })
		return g.Verify(app)
	},
	"fiber": func(t *testing.T, config guard.Config) error {
		g, app, handler := fiberguard.New(config), fiber.New(), func(*fiber.Ctx) error { return nil }
		g.Track(app)
		group := app.Group("/org", chain(g, required)...)
		group.Get("/x", append(chain(g, required), handler)...)
		group.Put("/x", g.Public(), handler)
		group.Delete("/x", handler)
		group.Static("/files", t.TempDir())
		return g.Verify(app)
	},
	"echo": func(t *testing.T, config guard.Config) error {
		g, app, handler := echoguard.New(config), echo.New(), func(echo.Context) error { return nil }
		g.Track(app)
		group := app.Group("/org", chain(g, required)...)
		group.GET("/x", handler, chain(g, required)...)
		group.PUT("/x", handler, g.Public())
		group.Group("/x").DELETE("", handler)
		group.Static("/files", t.TempDir())
		return g.Verify(app)
	},
	"echo, with Static in the group": func(t *testing.T, config guard.Config) error {
		g, app, handler := echoguard.New(config), echo.New(), func(echo.Context) error { return nil }
		g.Track(app)
		group := app.Group("/org", append(chain(g, required), middleware.Static(t.TempDir()))...)
		group.GET("/x", handler, chain(g, required)...)
		group.PUT("/x", handler, g.Public())
		group.DELETE("/x", handler)
		return g.Verify(app)
	},
	"echo v5": func(t *testing.T, config guard.Config) error {
		g, app, handler := echov5guard.New(config), echov5.New(), func(*echov5.Context) error { return nil }
		g.Track(app)
		group := app.Group("/org", chain(g, required)...)
		group.GET("/x", handler, chain(g, required)...)
		group.PUT("/x", handler, g.Public())
		group.Group("/x").DELETE("", handler)
		group.Static("/files", t.TempDir())
		return g.Verify(app)
	},
	"net/http": func(_ *testing.T, config guard.Config) error {
		g := httpguard.New(config)
		app, group := g.NewMux(), g.NewMux()
		group.Handle("GET /org/x", chain(g, required)[0](http.NotFoundHandler()))
		group.Handle("PUT /org/x", g.Public()(http.NotFoundHandler()))
		group.Handle("DELETE /org/x", http.NotFoundHandler())
		app.Handle("/org/", chain(g, required)[0](group))
		return g.Verify(app)
	},
	"chi": func(_ *testing.T, config guard.Config) error {
		g, app := httpguard.New(config), chi.NewRouter()
		app.Route("/org", func(group chi.Router) { fillChiGroup(g, group, "/x") })
		return g.Verify(app)
	},
	"chi, inline": func(_ *testing.T, config guard.Config) error {
		g, app := httpguard.New(config), chi.NewRouter()
		app.Group(func(group chi.Router) { fillChiGroup(g, group, "/org/x") })
		return g.Verify(app)
	},
}

func fillChiGroup(g *httpguard.Guard, group chi.Router, path string) {
	group.Use(chain(g, required)...)
	group.With(chain(g, required)...).Get(path, http.NotFound)
	group.With(g.Public()).Put(path, http.NotFound)
	group.Delete(path, http.NotFound)
}

func TestStrictVerify(t *testing.T) {
	for name, verify := range groupsWithAForgottenRoute {
		t.Run(name, func(t *testing.T) {
			settings := config()
			if err := verify(t, settings); err != nil {
				t.Errorf("by default: %v", err)
			}
			settings.StrictVerify = true
			var report *guard.VerifyError
			if !errors.As(verify(t, settings), &report) {
				t.Fatal("nothing was reported")
			}
			isOther := func(p guard.Problem) bool {
				return p.Kind != guard.Unguarded || p.Method != http.MethodDelete || p.Pattern != "/org/x"
			}
			if slices.ContainsFunc(report.Problems, isOther) {
				t.Error(report)
			}
		})
	}
}
