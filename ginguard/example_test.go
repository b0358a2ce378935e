package ginguard_test

import (
	"fmt"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/ginguard"
)

func ExampleRefuse() {
	g := ginguard.New(newConfig())
	engine := gin.New()
	engine.GET("/invoices/:id", g.Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), func(c *gin.Context) {
		ginguard.Refuse(c, guard.ErrNotFound)
	})

	fmt.Println(get(engine, "/invoices/7", "ann").Code)
	// Output: 404
}
