package ginguard_test

import (
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/ginguard"
)

func TestAdoptCreditsOnlyRoutesOfItsGroup(t *testing.T) {
	g, engine := ginguard.New(newConfig()), gin.New()
	engine.Use(gin.Recovery())
	handler := func(*gin.Context) {}
	g.Track(engine).Group("/admin", g.Require("invoice:read", "invoice")).Adopt(func(group *gin.RouterGroup) {
		group.GET("/users/:id", handler)
		group.Group("/debug", gin.ErrorLogger()).GET("/vars", handler)
		engine.GET("/admin/open", handler)
		engine.GET("/admin/long", gin.ErrorLogger(), handler)
	})
	wantProblems(t, g.Verify(engine), "unverifiable GET/admin/long", "unverifiable GET/admin/open")
}
