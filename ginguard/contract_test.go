package ginguard_test

import (
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
	"github.com/usher-authz/usher/ginguard"
)

func init() { gin.SetMode(gin.TestMode) }

// onOldestGin says that the tests run on the oldest gin that go.mod allows.
const onOldestGin = gin.Version == "v1.8.1"

func TestContract(t *testing.T) {
	guardtest.Run(t, guardtest.Stack{
		Start: start, StartPaths: startPaths, ID: ":id", CatchAll: "*rest", CatchAllName: "rest",
		RootFolder: true, Writes: true, Refuses: true, Inherits: true,
	})
}

func startPaths(t *testing.T, config guard.Config, app guardtest.PathApp) guardtest.Server {
	return startPathsOn(t, gin.New(), config, app)
}

func startPathsOn(t *testing.T, engine *gin.Engine, config guard.Config, app guardtest.PathApp) guardtest.Server {
	g := ginguard.New(config)
	engine.Use(func(c *gin.Context) {
		r := c.Request
		method, path := app.Rewrite(r.Method, r.URL.Path, c.GetHeader)
		if method != r.Method || path != r.URL.Path {
			r.Method, r.URL.Path = method, path
			engine.HandleContext(c)
			c.Abort()
		}
	})
	engine.Use(g.RequirePath(app.Options...))
	return serve(t, g, engine, app.Routes)
}

func TestPathsWithOtherSettings(t *testing.T) {
	settings := map[string]func(*gin.Engine){
		"raw path": func(e *gin.Engine) { e.UseRawPath = true },
		"lenient": func(e *gin.Engine) {
			e.RemoveExtraSlash, e.HandleMethodNotAllowed = true, true
			e.RedirectFixedPath = !onOldestGin // whose router panics with it
		},
	}
	// The oldest gin does not have this field.
	if field, exists := reflect.TypeFor[gin.Engine]().FieldByName("UseEscapedPath"); exists {
		settings["escaped path"] = func(e *gin.Engine) {
			reflect.ValueOf(e).Elem().FieldByIndex(field.Index).SetBool(true)
			e.UnescapePathValues = false
		}
	}
	for name, set := range settings {
		t.Run(name, func(t *testing.T) {
			guardtest.RunPaths(t, guardtest.Stack{
				ID: ":id", CatchAll: "*rest",
				StartPaths: func(t *testing.T, config guard.Config, app guardtest.PathApp) guardtest.Server {
					engine := gin.New()
					set(engine)
					return startPathsOn(t, engine, config, app)
				},
			})
		})
	}
}

func start(t *testing.T, config guard.Config, routes []guardtest.Route) guardtest.Server {
	g, engine := ginguard.New(config), gin.New()
	engine.Use(func(c *gin.Context) {
		if guardtest.IsPreflight(c.Request.Method, c.GetHeader) {
			c.AbortWithStatus(http.StatusNoContent)
		}
	})
	return serve(t, g, engine, routes)
}

func serve(t *testing.T, g *ginguard.Guard, engine *gin.Engine, routes []guardtest.Route) guardtest.Server {
	r := g.Track(engine)
	for _, route := range routes {
		guards := guardtest.Make[gin.HandlerFunc](g, route)
		handler := func(c *gin.Context) {
			if err := route.Before(c.Request.Context()); err != nil {
				ginguard.Refuse(c, err)
				return
			}
			c.String(http.StatusOK, route.Handle(c.Request.Context()))
		}
		if prefix := "/" + route.Name; route.Group {
			r.Group(prefix, guards...).Handle(route.Method, strings.TrimPrefix(route.Pattern, prefix), handler)
		} else {
			r.Handle(route.Method, route.Pattern, append(guards, handler)...)
		}
	}
	server := httptest.NewServer(engine)
	t.Cleanup(server.Close)
	return guardtest.Server{
		Addr:   server.Listener.Addr().String(),
		Verify: func() error { return g.Verify(engine) },
		Routes: func() []guard.Route { return g.Routes(engine) },
	}
}
