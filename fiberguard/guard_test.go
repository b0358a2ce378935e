package fiberguard_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"
	"github.com/gofiber/fiber/v2/middleware/filesystem"
	"github.com/gofiber/fiber/v2/middleware/recover"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/fiberguard"
)

func Example() {
	g := fiberguard.New(newConfig())
	app := fiber.New()
	g.Track(app)
	app.Get("/health", g.Public(), func(c *fiber.Ctx) error { return c.SendStatus(fiber.StatusNoContent) })
	app.Get("/invoices/:id", g.Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), func(c *fiber.Ctx) error {
		grant, _ := fiberguard.From(c)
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
	response, err := app.Test(r, -1)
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

func handled(*fiber.Ctx) error { return nil }

func TestStringsFromTheNativeRequestAreCopied(t *testing.T) {
	type nameKey struct{}
	for source, nameOf := range map[string]guard.Extractor{
		"Native":       guard.Native(func(c *fiber.Ctx) (string, error) { return c.Get("X-Name"), nil }),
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
			app.Use(func(c *fiber.Ctx) error {
				c.SetUserContext(context.WithValue(c.UserContext(), nameKey{}, c.Get("X-Name")))
				return c.Next()
			})
			app.Get("/", fiberguard.New(config).Require("invoice:read", "invoice", guard.ID(nameOf)), handled)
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

// withHost adds a Host to headers that have none, since later versions of fasthttp need one.
func withHost(headers ...string) []string {
	if slices.ContainsFunc(headers, func(header string) bool { return strings.HasPrefix(header, "Host:") }) {
		return headers
	}
	return append(headers, "Host: x")
}

func TestHeadersThatFasthttpMerges(t *testing.T) {
	for _, name := range []string{"Host", "User-Agent", "Content-Type"} {
		config := newConfig()
		config.Tenant = guard.Header(name)
		app := fiber.New()
		app.Get("/", fiberguard.New(config).Require("invoice:read", "invoice"), handled)
		send := dial(t, app)
		if got := send("/", withHost("X-User: ann", name+": acme")...); got != http.StatusOK {
			t.Errorf("one %s got %d", name, got)
		}
		if got := send("/", withHost("X-User: ann", name+": acme", strings.ToLower(name)+": globex")...); got != http.StatusBadRequest {
			t.Errorf("a repeated %s got %d", name, got)
		}
	}
}

// The handler sees the host of an absolute URL, and what middleware has set. So must the guard.
func TestRepeatingAHeaderDoesNotChangeItsValue(t *testing.T) {
	for name, target := range map[string]string{"Host": "http://acme/", "User-Agent": "/", "Content-Type": "/"} {
		config := newConfig()
		config.Tenant = guard.Header(name)
		app := fiber.New()
		app.Use(func(c *fiber.Ctx) error {
			c.Request().Header.SetUserAgent("acme")
			c.Request().Header.SetContentType("acme")
			return c.Next()
		})
		judged, routed := make(chan string, 1), make(chan bool, 1)
		app.Use(func(c *fiber.Ctx) error {
			routed <- true
			return c.Next()
		})
		app.Get("/", fiberguard.New(config).Require("invoice:read", "invoice"), func(c *fiber.Ctx) error {
			grant, _ := fiberguard.From(c)
			judged <- grant.Tenant
			return nil
		})
		status := dial(t, app)(target, withHost("X-User: ann", name+": globex", name+": globex")...)
		if name == "Host" && status == http.StatusBadRequest && len(routed) == 0 {
			continue // later versions of fasthttp refuse a second Host themselves
		}
		if status != http.StatusOK {
			t.Fatalf("%s twice got %d", name, status)
		}
		if got := <-judged; got != "acme" {
			t.Errorf("%s twice was read as %q", name, got)
		}
	}
}

func TestUnescapePathDecodesOnce(t *testing.T) {
	app := fiber.New(fiber.Config{UnescapePath: true})
	app.Get("/:id", fiberguard.New(newConfig()).Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), func(c *fiber.Ctx) error {
		grant, _ := fiberguard.From(c)
		return c.SendString(grant.Resource.ID)
	})
	if got := get(app, "/%2541", "ann"); got != "%41" {
		t.Errorf("got %s", got)
	}
}

func TestVerify(t *testing.T) {
	g := fiberguard.New(newConfig())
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
			app.Add(fiber.MethodGet, "/x", read, handled)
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
		"a group's guard runs for a sibling": {register: func(app *fiber.App) {
			app.Group("/api", read)
			app.Post("/apiary", g.Public(), handled)
		}, want: []string{"misplaced POST/apiary"}},
		"a group's guard lacks the route's parameter": {register: func(app *fiber.App) {
			app.Group("/api", byParam("id")).Post("/:id", handled)
		}, want: []string{"missing_param POST/api/:id"}},
		"a request can miss the group": {settings: fiber.Config{StrictRouting: true}, register: func(app *fiber.App) {
			app.Use("/api/", read)
			app.Post("/api/:id?", handled)
		}, want: []string{"unguarded POST/api/:id?"}},
		"mounts": {register: func(app *fiber.App) {
			sub, shifted := fiber.New(), fiber.New()
			sub.Post("/open", handled)
			sub.Get("/:id", byParam("id"), handled)
			shifted.Post("/:id", byParam("id"), handled)
			app.Mount("/sub", sub)
			app.Mount("/t/:tenant", shifted)
		}, want: []string{"unguarded POST/sub/open", "misplaced POST/t/:tenant/:id"}},
		"files": {register: func(app *fiber.App) {
			app.Group("/assets", g.Public()).Static("/", t.TempDir())
			app.Use("/logo", g.Public())
			app.Static("/logo", t.TempDir())
			app.Use("/private", read, filesystem.New(filesystem.Config{Root: http.Dir(t.TempDir())}))
			app.Use("/leak/secret.txt", read)
			app.Static("/leak", t.TempDir())
			app.Use("/open", filesystem.New(filesystem.Config{Root: http.Dir(t.TempDir())}))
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
