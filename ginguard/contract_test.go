package ginguard_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
	"github.com/usher-authz/usher/ginguard"
)

func init() { gin.SetMode(gin.TestMode) }

func TestContract(t *testing.T) {
	guardtest.Run(t, guardtest.Stack{Start: start, ID: ":id", CatchAll: "*rest", CatchAllName: "rest", RootFolder: true, Writes: true, Refuses: true, Inherits: true})
}

func start(t *testing.T, config guard.Config, routes []guardtest.Route) guardtest.Server {
	g, engine := ginguard.New(config), gin.New()
	engine.Use(func(c *gin.Context) {
		if guardtest.IsPreflight(c.Request.Method, c.GetHeader) {
			c.AbortWithStatus(http.StatusNoContent)
		}
	})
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
