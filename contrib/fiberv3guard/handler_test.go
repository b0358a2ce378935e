package fiberv3guard_test

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v3"

	"github.com/usher-authz/usher/contrib/fiberv3guard"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

// postJSON sends a body of unknown length, and returns the answer with its body.
func postJSON(t *testing.T, addr, body string) (status int, answer string) {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+addr, io.MultiReader(strings.NewReader(body)))
	if err != nil {
		t.Fatal(err)
	}
	r.Header = http.Header{"X-User": {"ann"}, "Content-Type": {"application/json"}}
	response, err := new(http.Transport).RoundTrip(r)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(text)
}

func TestAHandlerWithNoGuard(t *testing.T) {
	ctx := guardtest.Context(t, newConfig().Engine, authz.Request{
		Subject:  authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "viewer"}}},
		Action:   "invoice:read",
		Resource: authz.Resource{Type: "invoice", ID: "7"},
	})
	app := fiber.New()
	app.Post("/", func(c fiber.Ctx) error {
		c.SetContext(ctx)
		grant, _ := fiberv3guard.From(c)
		return c.SendString(grant.Resource.ID)
	})
	if _, answer := postJSON(t, serve(t, app), ""); answer != "7" {
		t.Errorf("got %q", answer)
	}
}

func TestAStreamedBodyIsLimitedAndCanBeReadAgain(t *testing.T) {
	type note struct {
		Text string `json:"text"`
	}
	create := guard.Create(func(_ context.Context, _ *guard.Draft, body note) (authz.Resource, error) {
		return authz.Resource{Attrs: body}, nil
	})
	config := newConfig()
	config.MaxBodyBytes = 32
	app := fiber.New(fiber.Config{StreamRequestBody: true})
	app.Post("/", fiberv3guard.New(config).Require("invoice:read", "invoice", create), func(c fiber.Ctx) error { return c.Send(c.Body()) })
	addr := serve(t, app)

	const short = `{"text": "a"}`
	if _, answer := postJSON(t, addr, short); answer != short {
		t.Errorf("the handler read %q", answer)
	}
	if status, answer := postJSON(t, addr, short+strings.Repeat(" ", 32)); status != http.StatusBadRequest {
		t.Errorf("a long body got %d %s", status, answer)
	}
}
