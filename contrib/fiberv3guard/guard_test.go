package fiberv3guard_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v3"
	"github.com/gofiber/fiber/v3/middleware/recover"
	"github.com/gofiber/fiber/v3/middleware/static"

	"github.com/usher-authz/usher/contrib/fiberv3guard"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

func Example() {
	g := fiberv3guard.New(newConfig())
	app := fiber.New()
	g.Track(app)
	app.Get("/health", g.Public(), func(c fiber.Ctx) error { return c.SendStatus(fiber.StatusNoContent) })
	app.Get("/invoices/:id", g.Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), func(c fiber.Ctx) error {
		grant, _ := fiberv3guard.From(c)
		return c.SendString("invoice " + grant.Resource.ID + " for " + grant.Subject.ID)
	})
	if err := g.Verify(app); err != nil {
		panic(err)
	}

	fmt.Println(g.Routes(app))
	fmt.Println(get(app, "/invoices/7", "ann"))
	fmt.Println(get(app, "/invoices/7", "bob"))
	// Output:
	// [GET /health: public GET /invoices/:id: invoice:read on invoice]
	// invoice 7 for ann
	// {"type":"about:blank","title":"Forbidden","status":403,"code":"forbidden","action":"invoice:read"}
}

func get(app *fiber.App, path, user string) string {
	r := httptest.NewRequest(http.MethodGet, path, nil)
	r.Header.Set("X-User", user)
	response, err := app.Test(r, fiber.TestConfig{})
	if err != nil {
		return err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	body, _ := io.ReadAll(response.Body) // a short body fails the comparison
	return string(body)
}

// dial returns a function that sends a request, as it is written, over one connection.
func dial(t *testing.T, app *fiber.App) func(path string, headers ...string) (status int) {
	conn, err := net.Dial("tcp", serve(t, app))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	answers := bufio.NewReader(conn)
	return func(path string, headers ...string) int {
		fmt.Fprintf(conn, "GET %s HTTP/1.1\r\n%s\r\n\r\n", path, strings.Join(headers, "\r\n"))
		response, err := http.ReadResponse(answers, nil)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = response.Body.Close() }()
		return response.StatusCode
	}
}

func handled(fiber.Ctx) error { return nil }

func TestStringsFromTheNativeRequestAreCopied(t *testing.T) {
	type nameKey struct{}
	for source, nameOf := range map[string]guard.Extractor{
		"Native":       guard.Native(func(c fiber.Ctx) (string, error) { return c.Get("X-Name"), nil }),
		"ContextValue": guard.ContextValue(nameKey{}),
	} {
		t.Run(source, func(t *testing.T) {
			config, kept := newConfig(), make(chan authz.Request, 3)
			config.Tenant = nameOf
			config.Subject = func(ctx context.Context, call guard.Call) (authz.Subject, error) {
				name, err := nameOf(ctx, call)
				return authz.Subject{ID: name, Type: name, Roles: []authz.Role{{Name: "viewer", Tenant: name}}, Attrs: authz.Attrs{"a": name, "b": []string{name}}}, err
			}
			config.Engine.OnDecision(func(_ context.Context, event authz.Event) { kept <- event.Request })
			app := fiber.New()
			app.Use(func(c fiber.Ctx) error {
				c.SetContext(context.WithValue(c.Context(), nameKey{}, c.Get("X-Name")))
				return c.Next()
			})
			app.Get("/", fiberv3guard.New(config).Require("invoice:read", "invoice", guard.ID(nameOf)), handled)
			send := dial(t, app)
			for _, name := range []string{"AAAA", "BBBB", "CCCC"} {
				send("/", "Host: x", "X-Name: "+name)
			}
			first := <-kept
			if got := fmt.Sprint(first.Subject, first.Tenant, first.Resource); strings.Count(got, "AAAA") != 7 {
				t.Errorf("the first request now reads %s", got)
			}
		})
	}
}

func TestHeadersThatFasthttpMerges(t *testing.T) {
	for _, name := range []string{"Host", "User-Agent", "Content-Type"} {
		config := newConfig()
		config.Tenant = guard.Header(name)
		app := fiber.New()
		app.Get("/", fiberv3guard.New(config).Require("invoice:read", "invoice"), handled)
		send := dial(t, app)
		host := "Host: acme"
		if name == "Host" {
			host = "Accept: */*"
		}
		if got := send("/", host, "X-User: ann", name+": acme"); got != http.StatusOK {
			t.Errorf("one %s got %d", name, got)
		}
		if got := send("/", host, "X-User: ann", name+": acme", strings.ToLower(name)+": globex"); got != http.StatusBadRequest {
			t.Errorf("a repeated %s got %d", name, got)
		}
	}
}

// The handler sees what middleware has set. So must the guard.
func TestRepeatingAHeaderDoesNotChangeItsValue(t *testing.T) {
	for _, name := range []string{"User-Agent", "Content-Type"} {
		config := newConfig()
		config.Tenant = guard.Header(name)
		app := fiber.New()
		app.Use(func(c fiber.Ctx) error {
			c.Request().Header.SetUserAgent("acme")
			c.Request().Header.SetContentType("acme")
			return c.Next()
		})
		judged := make(chan string, 1)
		app.Get("/", fiberv3guard.New(config).Require("invoice:read", "invoice"), func(c fiber.Ctx) error {
			grant, _ := fiberv3guard.From(c)
			judged <- grant.Tenant
			return nil
		})
		status := dial(t, app)("/", "Host: x", "X-User: ann", name+": globex", name+": globex")
		if status != http.StatusOK {
			t.Fatalf("%s twice got %d", name, status)
		}
		if got := <-judged; got != "acme" {
			t.Errorf("%s twice was read as %q", name, got)
		}
	}
}

func TestAnIDIsWhatOtherStacksRead(t *testing.T) {
	for _, unescapes := range []bool{false, true} {
		app, ids := fiber.New(fiber.Config{UnescapePath: unescapes}), make(chan string, 1)
		app.Get("/x/:id", fiberv3guard.New(newConfig()).Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), func(c fiber.Ctx) error {
			grant, _ := fiberv3guard.From(c)
			ids <- grant.Resource.ID
			return nil
		})
		for sent, want := range map[string]string{
			"%41": "A", "%2541": "%41", "%25%34%31": "%41", "a+b%20c": "a+b c", "%c3%a9": "é", ".a": ".a", "%252e": "%2e",
			// Other stacks refuse these, and fiber makes an id of each.
			"%%341": "", "%4%31": "", "a%zz": "", "a%": "", "a/../b": "", "./a": "", "a/%2E": "", "a%2F": "", "a%2f/": "",
		} {
			status := dial(t, app)("/x/"+sent, "Host: x", "X-User: ann")
			got := ""
			if status == http.StatusOK {
				got = <-ids
			}
			if got != want || (want == "" && status != http.StatusBadRequest) {
				t.Errorf("UnescapePath %t: %s gives %d and the id %q, want %q", unescapes, sent, status, got, want)
			}
		}
	}
}

// ownContext is a context as an app defines one.
type ownContext struct{ fiber.DefaultCtx }

func TestAContextOfTheAppsOwn(t *testing.T) {
	app := fiber.NewWithCustomCtx(func(app *fiber.App) fiber.CustomCtx { return &ownContext{DefaultCtx: *fiber.NewDefaultCtx(app)} })
	g := fiberv3guard.New(newConfig())
	app.Group("/:id", g.Require("invoice:read", "invoice", guard.ID(guard.Param("id")))).Get("", showID)
	wantProblems(t, g.Verify(app))
	wantAnswer(t, app, "GET", "/7", "ann", http.StatusOK, "id 7")
	wantAnswer(t, app, "GET", "/7", "bob", http.StatusForbidden, "")
}

func TestVerify(t *testing.T) {
	g := fiberv3guard.New(newConfig())
	read := g.Require("invoice:read", "invoice")
	byParam := func(name string) fiber.Handler {
		return g.Require("invoice:read", "invoice", guard.ID(guard.Param(name)))
	}
	for name, tc := range map[string]struct {
		settings fiber.Config
		register func(app *fiber.App)
		want     []string
	}{
		"middleware and parameters": {register: func(app *fiber.App) {
			app.Use(recover.New())
			app.Get("/files/*", byParam("*"), handled)
			app.Group("/t/:tenant", byParam("tenant")).Get("/x", handled)
			app.Post("/case/:ID<int>", byParam("id"), handled)
		}},
		"guard after handler": {register: func(app *fiber.App) { app.Get("/x", handled, read) }, want: []string{"misplaced GET/x"}},
		"HEAD of its own": {register: func(app *fiber.App) {
			app.Head("/x", handled)
			app.Get("/x", read, handled)
		}, want: []string{"unguarded HEAD/x"}},
		"Use after the route": {register: func(app *fiber.App) {
			app.Post("/x", handled)
			app.Use(read)
			app.Post("/y", handled)
		}, want: []string{"unguarded POST/x"}},
		"twice in a row": {register: func(app *fiber.App) {
			app.Post("/x", handled)
			app.Post("/x", read, handled)
		}, want: []string{"unreachable POST/x"}},
		"shadowed": {register: func(app *fiber.App) {
			app.Post("/x/:id", g.Public(), handled)
			app.Post("/x/admin", read, handled)
		}, want: []string{"unreachable POST/x/admin"}},
		"shadowed, with parameters": {register: func(app *fiber.App) {
			app.Post("/x/:name", g.Public(), handled)
			app.Post("/x/:id", read, handled)
			app.Post("/x/*", read, handled)
			app.Post("/y/*", g.Public(), handled)
			app.Post("/y/:id/approve", read, handled)
			app.Post("/z/:code<len(3)>", g.Public(), handled)
			app.Post("/z/:id", read, handled)
		}, want: []string{"unreachable POST/x/:id", "unreachable POST/y/:id/approve"}},
		"Public on a group": {register: func(app *fiber.App) {
			app.Group("/docs", g.Public()).Post("/x", handled)
		}, want: []string{"misplaced /docs", "unguarded POST/docs/x"}},
		"a group's guard does not run for a sibling": {register: func(app *fiber.App) {
			app.Group("/api", read)
			app.Post("/apiary", g.Public(), handled)
			app.Post("/apis", handled)
		}, want: []string{"unguarded POST/apis"}},
		"a group's guard lacks the route's parameter": {register: func(app *fiber.App) {
			app.Group("/api", byParam("id")).Post("/:id", handled)
		}, want: []string{"missing_param POST/api/:id"}},
		"a prefix loses its last slash": {settings: fiber.Config{StrictRouting: true}, register: func(app *fiber.App) {
			app.Use("/api/", read)
			app.Post("/api/:id?", handled)
		}},
		"mounts": {register: func(app *fiber.App) {
			sub, below := fiber.New(), fiber.New()
			sub.Post("/open", handled)
			sub.Get("/:id", byParam("id"), handled)
			below.Post("/:id", byParam("id"), handled)
			app.Use("/sub", sub)
			app.Use("/t/:tenant", below)
		}, want: []string{"unguarded POST/sub/open"}},
		"files": {register: func(app *fiber.App) {
			app.Get("/assets/*", g.Public(), static.New(t.TempDir()))
			app.Get("/assets/version", read, handled)
			app.Use("/logo", g.Public(), static.New(t.TempDir()))
			app.Use("/private", read, static.New(t.TempDir()))
			app.Use("/leak/secret.txt", read)
			app.Use("/leak", static.New(t.TempDir()))
			app.Get("/open/*", static.New(t.TempDir()))
		}, want: []string{"unguarded GET/leak/*", "unguarded GET/open/*"}},
	} {
		t.Run(name, func(t *testing.T) {
			app := fiber.New(tc.settings)
			g.Track(app)
			tc.register(app)
			wantProblems(t, g.Verify(app), tc.want...)
		})
	}
}
