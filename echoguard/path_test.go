package echoguard_test

import (
	"fmt"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/echoguard"
)

func ExampleGuard_RequirePath() {
	config := newConfig()
	config.Engine, _ = authz.New(authz.Rules(authz.Allow("GET").To("viewer").On("/users")))
	g := echoguard.New(config)
	e := echo.New()
	g.Track(e)
	ok := func(c echo.Context) error { return c.NoContent(http.StatusOK) }

	table := e.Group("", g.RequirePath())
	table.GET("/users", ok)
	table.GET("/users/:id", ok)
	e.GET("/health", ok, g.Public())

	fmt.Println(g.Verify(e))
	fmt.Println(get(e, "/users", "ann").Code, get(e, "/users/7", "ann").Code, get(e, "/health", "").Code)
	// Output:
	// <nil>
	// 200 403 200
}
