package echov5guard_test

import (
	"fmt"
	"net/http"

	"github.com/labstack/echo/v5"

	"github.com/usher-authz/usher/contrib/echov5guard"
	"github.com/usher-authz/usher/core/guard"
)

func Example() {
	g := echov5guard.New(newConfig())
	e := echo.New()
	g.Track(e)
	e.GET("/health", func(c *echo.Context) error { return c.NoContent(http.StatusNoContent) }, g.Public())
	e.GET("/invoices/:id", func(c *echo.Context) error {
		grant, _ := echov5guard.From(c)
		return c.String(http.StatusOK, "invoice "+grant.Resource.ID+" for "+grant.Subject.ID)
	}, g.Require("invoice:read", "invoice", guard.ID(guard.Param("id"))))
	if err := g.Verify(e); err != nil {
		panic(err)
	}

	fmt.Println(g.Routes(e))
	fmt.Println(get(e, "/invoices/7", "ann").Body)
	fmt.Println(get(e, "/invoices/7", "bob").Body)
	// Output:
	// [GET /health: public GET /invoices/:id: invoice:read on invoice]
	// invoice 7 for ann
	// {"type":"about:blank","title":"Forbidden","status":403,"code":"forbidden","action":"invoice:read"}
}

func ExampleGuard_Verify() {
	g := echov5guard.New(newConfig())
	e := echo.New()
	g.Track(e)
	e.GET("/export", noContent)
	fmt.Println(g.Verify(e))

	e.Use(g.Require("invoice:read", "invoice"))
	fmt.Println(g.Verify(e))
	// Output:
	// guard: the routes are not safe to serve:
	//   GET /export: it has no guard; add Require, or declare it Public
	// <nil>
}

func ExampleRefuse() {
	g := echov5guard.New(newConfig())
	e := echo.New()
	e.GET("/invoices/:id", func(c *echo.Context) error {
		return echov5guard.Refuse(c, guard.ErrNotFound)
	}, g.Require("invoice:read", "invoice", guard.ID(guard.Param("id"))))

	fmt.Println(get(e, "/invoices/7", "ann").Code)
	// Output: 404
}
