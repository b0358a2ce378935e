package main

import (
	"context"
	"log"
	"net/http"

	"github.com/usher-authz/usher/contrib/connectguard"
	"github.com/usher-authz/usher/core/guard"
)

type invoices struct{}

func (invoices) Approve(context.Context, *ApproveRequest) (*ApproveResponse, error) {
	return &ApproveResponse{State: "approved"}, nil
}

func newMux() (*http.ServeMux, error) {
	g := connectguard.New(config()) // Param reads a field of the request message
	g.Require(InvoicesApproveProcedure, "invoice:approve", "invoice", guard.ID(guard.Param("id")), guard.Load(loadInvoice))

	mux := http.NewServeMux()
	mux.Handle(NewInvoicesHandler(invoices{}, g.ServerOptions()...))
	return mux, g.Verify(mux)
}

func main() {
	mux, err := newMux()
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(http.ListenAndServe("127.0.0.1:8080", mux))
}
