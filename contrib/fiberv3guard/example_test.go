package fiberv3guard_test

import (
	"fmt"

	"github.com/gofiber/fiber/v3"

	"github.com/usher-authz/usher/contrib/fiberv3guard"
	"github.com/usher-authz/usher/core/guard"
)

func ExampleRefuse() {
	g := fiberv3guard.New(newConfig())
	app := fiber.New()
	app.Get("/invoices/:id", g.Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), func(c fiber.Ctx) error {
		return fiberv3guard.Refuse(c, guard.ErrNotFound)
	})

	fmt.Println(get(app, "/invoices/7", "ann"))
	// Output: {"type":"about:blank","title":"Not Found","status":404,"code":"not_found","action":"invoice:read"}
}
