package server_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/server"
)

// ask posts JSON with a key, and prints the answer.
func ask(handler http.Handler, path, apiKey, body string) {
	req := httptest.NewRequest(http.MethodPost, path, strings.NewReader(body))
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("Authorization", "Bearer "+apiKey)
	recorder := httptest.NewRecorder()
	handler.ServeHTTP(recorder, req)

	fmt.Println(recorder.Code, recorder.Body)
}

func Example() {
	engine, err := authz.New(authz.Rules(authz.Allow("read").To("viewer").On("report")))
	if err != nil {
		log.Fatal(err)
	}
	apiKey := "k3y-from-a-secret-store"
	mux := http.NewServeMux()

	authenticate, err := server.APIKeys(apiKey)
	if err != nil {
		log.Fatal(err)
	}
	handler, err := server.New(server.Config{
		Engine:       engine,
		Authenticate: authenticate,
		BaseURL:      "https://app.example.com/authz",
	})
	if err != nil {
		log.Fatal(err)
	}
	mux.Handle("/authz/", http.StripPrefix("/authz", handler))
	mux.Handle("/.well-known/authzen-configuration/authz", handler)

	const body = `{
		"subject": {"type": "user", "id": "vera", "properties": {"roles": ["viewer"]}},
		"action": {"name": "read"},
		"resource": {"type": "report", "id": "7"}
	}`
	ask(mux, "/authz/access/v1/evaluation", apiKey, body)
	ask(mux, "/authz/access/v1/evaluation", "a-guess", body)
	// Output:
	// 200 {"decision":true}
	// 401 {"error":"Unauthorized"}
}

func ExampleHandler_ReplaceDirectory() {
	engine := must(authz.New(authz.Rules(authz.Allow("read").To("viewer").On("report"))))
	handler := must(server.New(server.Config{Engine: engine, Authenticate: must(server.APIKeys("k3y"))}))
	const whoReads = `{"subject": {"type": "user"}, "action": {"name": "read"}, "resource": {"type": "report", "id": "7"}}`
	ask(handler, "/access/v1/search/subject", "k3y", whoReads)

	vera := authz.Subject{ID: "vera", Roles: []authz.Role{{Name: "viewer"}}}
	handler.ReplaceDirectory(must(directory.NewFile([]authz.Subject{vera}, nil)))
	ask(handler, "/access/v1/search/subject", "k3y", whoReads)
	// Output:
	// 200 {"results":[]}
	// 200 {"results":[{"type":"user","id":"vera"}]}
}

func Example_delegationAndFields() {
	engine, err := authz.New(authz.Rules(authz.Allow("read", "edit").To("editor").WithFields("*", "!salary").Named("editors")))
	if err != nil {
		log.Fatal(err)
	}
	authenticate, err := server.APIKeys("k3y")
	if err != nil {
		log.Fatal(err)
	}
	handler, err := server.New(server.Config{Engine: engine, Authenticate: authenticate})
	if err != nil {
		log.Fatal(err)
	}

	const readOnly = `"subject": {"id": "ann", "roles": ["editor"], "delegation": {"scopes": ["read"]}}`
	ask(handler, "/v1/check", "k3y", `{`+readOnly+`, "action": "edit"}`)
	ask(handler, "/v1/fields", "k3y", `{`+readOnly+`, "action": "read", "pick": {"name": "Bob", "salary": 100}}`)
	// Output:
	// 200 {"allowed":false,"cause":"delegation_scope"}
	// 200 {"decision":{"allowed":true,"cause":"rule","policy":"default","rule":"editors"},"picked":{"name":"Bob"}}
}
