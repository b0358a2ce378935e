// Package oapicodegen_test guards a server that oapi-codegen generated, in its plain and its strict form.
package oapicodegen_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest/testdata/adaptertest"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/httpguard"
	"github.com/usher-authz/usher/integration/oapicodegen/api"
)

func newHandler(config guard.Config, server api.ServerInterface) (http.Handler, error) {
	g := httpguard.New(config)
	invoice := g.With(guard.ID(guard.Param("id")), guard.Load(loadInvoice))
	mux := g.NewDeclaredMux(map[string]func(http.Handler) http.Handler{
		"GET /health":                    g.Public(),
		"GET /invoices/{id}":             invoice.Require("invoice:read", "invoice"),
		"PATCH /invoices/{id}":           invoice.Require("invoice:edit", "invoice", guard.Update(changeInvoice)),
		"GET /receipts/{receipt_number}": g.Require("receipt:read", "receipt", guard.ID(guard.Param("receipt_number"))),
	})
	handler := api.HandlerFromMux(server, mux)
	return handler, g.Verify(handler)
}

func newStrictHandler(config guard.Config, server api.StrictServerInterface) (http.Handler, error) {
	options := api.StrictHTTPServerOptions{ResponseErrorHandlerFunc: httpguard.Refuse}
	return newHandler(config, api.NewStrictHandlerWithOptions(server, nil, options))
}

func loadInvoice(_ context.Context, ref guard.Ref) (authz.Resource, error) {
	if ref.ID == "missing" {
		return authz.Resource{}, guard.ErrNotFound
	}
	return authz.Resource{Attrs: api.Invoice{Id: ref.ID, Amount: 500}}, nil
}

func changeInvoice(_ context.Context, draft *guard.Draft, change api.InvoiceChange) (authz.Resource, error) {
	changed := draft.Old
	changed.Attrs = api.Invoice{Id: changed.ID, Amount: change.Amount}
	return changed, nil
}

type strictServer struct{}

func (strictServer) GetInvoice(ctx context.Context, _ api.GetInvoiceRequestObject) (api.GetInvoiceResponseObject, error) {
	grant, _ := guard.From(ctx)
	invoice := grant.Resource.Attrs.(api.Invoice)
	return api.GetInvoice200JSONResponse{OneInvoiceJSONResponse: api.OneInvoiceJSONResponse(invoice)}, nil
}

// UpdateInvoice answers with its own arguments, to show that they are what the guard judged.
func (strictServer) UpdateInvoice(_ context.Context, request api.UpdateInvoiceRequestObject) (api.UpdateInvoiceResponseObject, error) {
	invoice := api.OneInvoiceJSONResponse{Id: request.Id, Amount: request.Body.Amount}
	return api.UpdateInvoice200JSONResponse{OneInvoiceJSONResponse: invoice}, nil
}

func (strictServer) GetHealth(context.Context, api.GetHealthRequestObject) (api.GetHealthResponseObject, error) {
	return api.GetHealth204Response{}, nil
}

func (strictServer) GetReceipt(context.Context, api.GetReceiptRequestObject) (api.GetReceiptResponseObject, error) {
	return nil, guard.ErrNotFound
}

// plainServer gives the same answers as strictServer.
type plainServer struct{}

func (plainServer) GetInvoice(w http.ResponseWriter, r *http.Request, _ string) {
	grant, _ := httpguard.From(r)
	_ = json.NewEncoder(w).Encode(grant.Resource.Attrs)
}

func (plainServer) UpdateInvoice(w http.ResponseWriter, r *http.Request, id string) {
	invoice := api.Invoice{Id: id}
	if err := json.NewDecoder(r.Body).Decode(&invoice); err != nil {
		httpguard.Refuse(w, r, err)
		return
	}
	_ = json.NewEncoder(w).Encode(invoice)
}

func (plainServer) GetHealth(w http.ResponseWriter, _ *http.Request) {
	w.WriteHeader(http.StatusNoContent)
}

func (plainServer) GetReceipt(w http.ResponseWriter, r *http.Request, _ int) {
	httpguard.Refuse(w, r, guard.ErrNotFound)
}

const policy = `
version: 1
rules:
  - effect: allow
    roles: [viewer]
    actions: ["invoice:read", "receipt:read"]
  - effect: allow
    roles: [viewer]
    actions: ["invoice:edit"]
    when: resource.amount <= 1000
`

func newConfig(t *testing.T) guard.Config {
	t.Helper()
	set, err := policyfile.Parse("policy.yaml", []byte(policy))
	if err != nil {
		t.Fatal(err)
	}
	config := adaptertest.NewConfig()
	if err := config.Engine.Replace(set); err != nil {
		t.Fatal(err)
	}
	return config
}

func TestOperations(t *testing.T) {
	for form, build := range map[string]func(guard.Config) (http.Handler, error){
		"plain":  func(config guard.Config) (http.Handler, error) { return newHandler(config, plainServer{}) },
		"strict": func(config guard.Config) (http.Handler, error) { return newStrictHandler(config, strictServer{}) },
	} {
		t.Run(form, func(t *testing.T) {
			refusedAt := make(chan string, 1)
			config := newConfig(t)
			config.OnRefusal = func(ctx context.Context, _ guard.Refusal) {
				origin, _ := guard.OriginFrom(ctx)
				refusedAt <- origin.Route()
			}
			handler, err := build(config)
			if err != nil {
				t.Fatal(err)
			}
			server := httptest.NewServer(handler)
			defer server.Close()
			checkOperations(t, server, refusedAt)
		})
	}
}

func checkOperations(t *testing.T, server *httptest.Server, refusedAt <-chan string) {
	for _, c := range []struct {
		user, request, body string
		status              int
		// want is the answer or, for a refusal, the route that hooks see.
		want string
	}{
		{"", "GET /health", "", 204, ""},
		{"ann", "GET /invoices/a%40b", "", 200, `{"amount":500,"id":"a@b"}`},
		{"ann", "GET /invoices/%2541", "", 200, `{"amount":500,"id":"%41"}`},
		{"ann", "PATCH /invoices/%2541", `{"amount":900}`, 200, `{"amount":900,"id":"%41"}`},
		{"", "GET /invoices/7", "", 401, "GET /invoices/{id}"},
		{"", "HEAD /invoices/7", "", 401, "HEAD /invoices/{id}"},
		{"bob", "GET /invoices/7", "", 403, "GET /invoices/{id}"},
		{"ann", "GET /invoices/missing", "", 404, "GET /invoices/{id}"},
		{"ann", "GET /invoices/a%2Fb", "", 400, "GET /invoices/{id}"},
		{"ann", "PATCH /invoices/7", `{"amount":2000}`, 403, "PATCH /invoices/{id}"},
		{"ann", "PATCH /invoices/7", `{"amount":900,"Amount":2000}`, 400, "PATCH /invoices/{id}"},
		// The guard answers before the generated code reads a parameter or a body.
		{"", "GET /receipts/not-a-number", "", 401, "GET /receipts/{receipt_number}"},
		{"", "PATCH /invoices/7", "{", 401, "PATCH /invoices/{id}"},
		// A handler's error becomes a refusal.
		{"ann", "GET /receipts/7", "", 404, "GET /receipts/{receipt_number}"},
	} {
		status, got := send(t, server, c.user, c.request, c.body)
		select {
		case got = <-refusedAt:
		default:
		}
		if status != c.status || got != c.want {
			t.Errorf("%s %s as %q: got %d %s, want %d %s", c.request, c.body, c.user, status, got, c.status, c.want)
		}
	}
}

func send(t *testing.T, server *httptest.Server, user, line, body string) (status int, answer string) {
	t.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(t.Context(), method, server.URL+path, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("X-User", user)
	request.Header.Set("Content-Type", "application/json")
	response, err := server.Client().Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, strings.TrimSpace(string(text))
}

func TestOperationWithNoGuardStopsStartUp(t *testing.T) {
	g := httpguard.New(newConfig(t))
	mux := g.NewDeclaredMux(map[string]func(http.Handler) http.Handler{
		"GET /health":          g.Public(),
		"GET /invoices/{id}":   g.Require("invoice:read", "invoice"),
		"PATCH /invoices/{id}": g.Require("invoice:edit", "invoice"),
	})
	defer func() {
		if message := fmt.Sprint(recover()); !strings.Contains(message, `"GET /receipts/{receipt_number}" has no guard`) {
			t.Errorf("got the panic %s", message)
		}
	}()
	api.HandlerFromMux(plainServer{}, mux)
}

func TestVerifyReportsAServerOnAnotherMux(t *testing.T) {
	g := httpguard.New(newConfig(t))
	adaptertest.WantProblems(t, g.Verify(api.Handler(plainServer{})), "unverifiable ")
	adaptertest.WantProblems(t, g.Verify(api.HandlerFromMux(plainServer{}, g.NewMux())),
		"unguarded GET/health", "unguarded GET/invoices/{id}", "unguarded PATCH/invoices/{id}", "unguarded GET/receipts/{receipt_number}")
}
