package httpguard_test

import (
	"context"
	"fmt"
	"net/http"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/httpguard"
)

func ExampleRefuse() {
	g := httpguard.New(newConfig())
	missing := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		httpguard.Refuse(w, r, guard.ErrNotFound)
	})
	mux := g.NewMux()
	mux.Handle("GET /invoices/{id}", g.Require("invoice:read", "invoice", guard.ID(guard.Param("id")))(missing))

	fmt.Println(get(context.Background(), mux, "/invoices/7", "ann").Code)
	// Output: 404
}
