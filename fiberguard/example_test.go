package fiberguard_test

import (
	"fmt"

	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/fiberguard"
)

func ExampleRefuse() {
	g := fiberguard.New(newConfig())
	app := fiber.New()
	app.Get("/invoices/:id", g.Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), func(c *fiber.Ctx) error {
		return fiberguard.Refuse(c, guard.ErrNotFound)
	})

	fmt.Println(get(app, "/invoices/7", "ann"))
	// Output: {"type":"about:blank","title":"Not Found","status":404,"code":"not_found","action":"invoice:read"}
}
