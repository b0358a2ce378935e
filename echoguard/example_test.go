package echoguard_test

import (
	"fmt"

	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/echoguard"
)

func ExampleRefuse() {
	g := echoguard.New(newConfig())
	e := echo.New()
	e.GET("/invoices/:id", func(c echo.Context) error {
		return echoguard.Refuse(c, guard.ErrNotFound)
	}, g.Require("invoice:read", "invoice", guard.ID(guard.Param("id"))))

	fmt.Println(get(e, "/invoices/7", "ann").Code)
	// Output: 404
}
