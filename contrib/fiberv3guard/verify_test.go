package fiberv3guard_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/gofiber/fiber/v3"
	"github.com/gofiber/fiber/v3/middleware/adaptor"
	"github.com/gofiber/fiber/v3/middleware/envvar"
	"github.com/gofiber/fiber/v3/middleware/expvar"
	"github.com/gofiber/fiber/v3/middleware/favicon"
	"github.com/gofiber/fiber/v3/middleware/healthcheck"
	"github.com/gofiber/fiber/v3/middleware/pprof"
	"github.com/gofiber/fiber/v3/middleware/proxy"
	"github.com/gofiber/fiber/v3/middleware/redirect"
	"github.com/gofiber/fiber/v3/middleware/rewrite"
	"github.com/gofiber/fiber/v3/middleware/sse"
	"github.com/gofiber/fiber/v3/middleware/static"
	"github.com/valyala/fasthttp"

	"github.com/usher-authz/usher/contrib/fiberv3guard"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

func ExampleGuard_Verify() {
	g := fiberv3guard.New(newConfig())
	app := fiber.New()
	app.Get(healthcheck.LivenessEndpoint, g.Public(), healthcheck.New())
	app.Use("/debug/pprof", g.Require("invoice:read", "invoice"))
	app.Use(pprof.New())
	app.Use("/env", envvar.New())
	fmt.Println(g.Verify(app))
	// Output:
	// guard: the routes are not safe to serve:
	//   GET /env/*: fiber's envvar middleware answers here with no guard; put Require or Public before it, in the same Use
}

// wantAnswer sends a request as user, who may be nobody. It ignores the body if want has none.
func wantAnswer(t *testing.T, app *fiber.App, method, path, user string, status int, body string) {
	t.Helper()
	r := httptest.NewRequest(method, path, nil)
	r.Header.Set("X-User", user)
	response, err := app.Test(r, fiber.TestConfig{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	got, _ := io.ReadAll(response.Body) // a short body fails the comparison
	if response.StatusCode != status || (body != "" && string(got) != body) {
		t.Errorf("%s %s as %q: got %d %q, want %d %q", method, path, user, response.StatusCode, got, status, body)
	}
}

func showID(c fiber.Ctx) error {
	grant, _ := fiberv3guard.From(c)
	return c.SendString("id " + grant.Resource.ID)
}

func rewriting(from, to string) fiber.Handler {
	return rewrite.New(rewrite.Config{RuleList: []rewrite.Rule{{From: from, To: to}}})
}

// folderWithSecret holds private/secret.txt.
func folderWithSecret(t *testing.T) (outer, private string) {
	outer = t.TempDir()
	private = filepath.Join(outer, "private")
	if err := os.Mkdir(private, 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(private, "secret.txt"), []byte("secret"), 0o600); err != nil {
		t.Fatal(err)
	}
	return outer, private
}

func TestGroupGuardRunsAfterARewrite(t *testing.T) {
	g := fiberv3guard.New(newConfig())
	read := g.Require("invoice:read", "invoice")
	byParam := func(name string) fiber.Handler {
		return g.Require("invoice:read", "invoice", guard.ID(guard.Param(name)))
	}
	_, private := folderWithSecret(t)
	for name, tc := range map[string]struct {
		register           func(app *fiber.App)
		method, path, body string
		needsVerify        bool
	}{
		"path": {method: "GET", path: "/v1/bills", register: func(app *fiber.App) {
			api := app.Group("/api", read)
			app.Use("/v1", rewriting("/v1/*", "/api/$1"))
			api.Get("/bills", handled)
		}},
		"the innermost guard gives the grant": {method: "GET", path: "/v1/a/docs/b", body: "id b", register: func(app *fiber.App) {
			app.Use("/orgs/:org", byParam("org"))
			app.Use("/v1", rewriting("/v1/*", "/orgs/$1"))
			app.Group("/orgs/:org/docs/:doc", byParam("doc")).Get("", showID)
		}},
		"a parameter changes after the guard": {method: "GET", path: "/orgs/a/x", body: "id b", register: func(app *fiber.App) {
			app.Group("/orgs/:org", byParam("org"), rewriting("/orgs/a/*", "/orgs/b/$1")).Get("/x", showID)
		}},
		"files": {method: "GET", path: "/v1/files/secret.txt", body: "secret", register: func(app *fiber.App) {
			api := app.Group("/api", read)
			app.Use("/v1", rewriting("/v1/*", "/api/$1"))
			api.Use("/files", static.New(private))
		}},
		"pprof": {method: "GET", path: "/v1/cmdline", register: func(app *fiber.App) {
			app.Use("/debug/pprof", read)
			app.Use("/v1", rewriting("/v1/*", "/debug/pprof/$1"))
			app.Use(pprof.New())
		}},
		"mount": {method: "GET", path: "/v1/bills", needsVerify: true, register: func(app *fiber.App) {
			sub := fiber.New()
			sub.Get("/bills", handled)
			api := app.Group("/api", read)
			app.Use("/v1", rewriting("/v1/*", "/api/$1"))
			api.Use("/", sub)
		}},
	} {
		check := func(t *testing.T, app *fiber.App) {
			wantAnswer(t, app, tc.method, tc.path, "", http.StatusUnauthorized, "")
			wantAnswer(t, app, tc.method, tc.path, "bob", http.StatusForbidden, "")
			wantAnswer(t, app, tc.method, tc.path, "ann", http.StatusOK, tc.body)
		}
		t.Run(name+", with Verify", func(t *testing.T) {
			app := fiber.New()
			tc.register(app)
			wantProblems(t, g.Verify(app))
			check(t, app)
		})
		if tc.needsVerify {
			continue
		}
		t.Run(name+", with Track", func(t *testing.T) {
			app := fiber.New()
			g.Track(app)
			tc.register(app)
			check(t, app)
		})
	}
}

func TestSkippedGuardNeverReadsAnotherRoutesParameter(t *testing.T) {
	g, app := fiberv3guard.New(newConfig()), fiber.New()
	app.Use("/orgs/:id", g.Require("invoice:read", "invoice", guard.ID(guard.Param("id"))))
	app.Use("/v1", rewriting("/v1/*", "/orgs/$1"))
	app.Get("/orgs/:org/docs/:id", showID)
	wantProblems(t, g.Verify(app))
	wantAnswer(t, app, "GET", "/orgs/a/docs/b", "ann", http.StatusOK, "id a")
	wantAnswer(t, app, "GET", "/v1/a/docs/b", "ann", http.StatusInternalServerError, "")
}

func TestGroupGuardDecidesOnce(t *testing.T) {
	config, decisions := newConfig(), 0
	config.Engine.OnDecision(func(context.Context, authz.Event) { decisions++ })
	g, app := fiberv3guard.New(config), fiber.New()
	g.Track(app)
	dropsContext := func(c fiber.Ctx) error {
		c.SetContext(context.Background())
		return c.Next()
	}
	app.Group("/orgs/:org", g.Require("invoice:read", "invoice", guard.ID(guard.Param("org"))), dropsContext).Get("/x", handled)
	wantProblems(t, g.Verify(app))
	wantProblems(t, g.Verify(app))

	wantAnswer(t, app, "GET", "/orgs/a/x", "ann", http.StatusOK, "")
	if decisions != 1 {
		t.Errorf("got %d decisions", decisions)
	}
}

// The race detector fails this test if a second Verify writes to the routes.
func TestVerifyAgainWhileServing(t *testing.T) {
	g, app := fiberv3guard.New(newConfig()), fiber.New()
	_, private := folderWithSecret(t)
	app.Group("/api", g.Require("invoice:read", "invoice")).Get("/bills", handled)
	app.Use(g.Public())
	app.Use(static.New(private))
	wantProblems(t, g.Verify(app))

	var verifying sync.WaitGroup
	defer verifying.Wait()
	for range 4 {
		verifying.Add(1)
		go func() {
			defer verifying.Done()
			wantProblems(t, g.Verify(app))
		}()
		wantAnswer(t, app, "GET", "/api/bills", "", http.StatusUnauthorized, "")
		wantAnswer(t, app, "GET", "/secret.txt", "", http.StatusOK, "secret")
	}
}

func TestPassDoesNotOutliveItsRequest(t *testing.T) {
	g, app := fiberv3guard.New(newConfig()), fiber.New()
	api := app.Group("/api", g.Require("invoice:read", "invoice"))
	app.Use("/v1", rewriting("/v1/*", "/api/$1"))
	api.Get("/bills", handled)
	wantProblems(t, g.Verify(app))
	send := dial(t, app)
	got := []int{send("/api/bills", "Host: x", "X-User: ann"), send("/v1/bills", "Host: x")}
	if !slices.Equal(got, []int{http.StatusOK, http.StatusUnauthorized}) {
		t.Errorf("two requests on one connection got %v", got)
	}
}

func TestVerifyKnowsBundledMiddleware(t *testing.T) {
	g := fiberv3guard.New(newConfig())
	for name, handler := range map[string]any{
		"adaptor":              adaptor.HTTPHandler(http.NotFoundHandler()),
		"adaptor, a function":  adaptor.HTTPHandlerFunc(http.NotFound),
		"envvar":               envvar.New(),
		"envvar, not inlined":  notInlined(envvar.New),
		"expvar":               expvar.New(),
		"expvar, not inlined":  notInlined(expvar.New),
		"favicon":              favicon.New(),
		"static":               static.New(t.TempDir()),
		"healthcheck":          healthcheck.New(),
		"sse":                  sse.New(sse.Config{Handler: func(fiber.Ctx, *sse.Stream) error { return nil }}),
		"net/http":             http.NotFoundHandler(),
		"net/http, a function": http.NotFound,
		"fasthttp":             fasthttp.RequestHandler(func(*fasthttp.RequestCtx) {}),
		"pprof":                pprof.New(),
		"proxy":                proxy.Forward("http://127.0.0.1:1"),
		"redirect":             redirect.New(redirect.Config{RuleList: []redirect.Rule{{From: "/old", To: "/new"}}}),
	} {
		t.Run(name, func(t *testing.T) {
			verify := func(chain ...any) error {
				app := fiber.New()
				app.Use(chain...)
				return g.Verify(app)
			}
			wantProblems(t, verify(handler), "unguarded GET/*")
			wantProblems(t, verify(handler, g.Require("invoice:read", "invoice")), "unguarded GET/*")
			wantProblems(t, verify(g.Require("invoice:read", "invoice"), handler))
			wantProblems(t, verify(g.Public(), handler))
		})
	}
}

// notInlined makes a handler whose closure keeps the name that its own package gave it.
//
//go:noinline
func notInlined[Config any](construct func(...Config) fiber.Handler) fiber.Handler {
	return construct()
}

func TestVerifyPrefixes(t *testing.T) {
	g := fiberv3guard.New(newConfig())
	read := g.Require("invoice:read", "invoice")
	outer, private := folderWithSecret(t)
	for name, tc := range map[string]struct {
		settings fiber.Config
		register func(app *fiber.App)
		want     []string
		// open is a path that a caller with no credentials can get, and refused one that they cannot.
		open, refused string
	}{
		"pprof after public files": {open: "/debug/pprof/cmdline", want: []string{"unguarded GET/*"}, register: func(app *fiber.App) {
			app.Use(g.Public())
			app.Use("/", static.New(t.TempDir()))
			app.Use(pprof.New())
		}},
		"pprof behind its own path": {refused: "/debug/pprof/cmdline", register: func(app *fiber.App) {
			app.Use("/debug/pprof", read)
			app.Use(pprof.New())
		}},
		"pprof behind its Prefix": {refused: "/ops/debug/pprof/cmdline", register: func(app *fiber.App) {
			app.Use("/ops", read)
			app.Use(pprof.New(pprof.Config{Prefix: "/ops"}))
		}},
		"pprof beside its guard": {open: "/ops/debug/pprof/cmdline", want: []string{"unguarded GET/*"}, register: func(app *fiber.App) {
			app.Use("/debug/pprof", read)
			app.Use(pprof.New(pprof.Config{Prefix: "/ops"}))
		}},
		"healthcheck answers at every path": {open: "/up", want: []string{"unguarded GET/*"}, register: func(app *fiber.App) {
			app.Use([]string{"/livez", "/readyz"}, read)
			app.Use(healthcheck.New())
		}},
		"public files as a route, before a guarded folder": {open: "/files/private/secret.txt", want: []string{"misplaced GET/files/private/*"}, register: func(app *fiber.App) {
			app.Get("/files/*", g.Public(), static.New(outer))
			app.Get("/files/private/*", read, static.New(private))
		}},
		"pprof behind one of its profiles": {open: "/debug/pprof/cmdline", want: []string{"unguarded GET/*"}, register: func(app *fiber.App) {
			app.Use("/debug/pprof/heap", read)
			app.Use(pprof.New())
		}},
		"favicon behind its own path": {refused: "/icon.png", register: func(app *fiber.App) {
			app.Use("/icon.png", read)
			app.Use(favicon.New(favicon.Config{URL: "/icon.png", Data: []byte("an icon")}))
		}},
		"favicon beside its guard": {open: "/icon.png", want: []string{"unguarded GET/*"}, register: func(app *fiber.App) {
			app.Use("/favicon.ico", read)
			app.Use(favicon.New(favicon.Config{URL: "/icon.png", Data: []byte("an icon")}))
		}},
		"a group with a route, on a part of public files": {want: []string{"misplaced GET/files/private"}, register: func(app *fiber.App) {
			app.Group("/files/private", read).Get("/list", handled)
			app.Group("/files", g.Public()).Use("/", static.New(outer))
		}},
		"a group with a route, after public files": {refused: "/private/list", register: func(app *fiber.App) {
			app.Use(g.Public())
			app.Use("/", static.New(outer))
			app.Group("/private", read).Get("/list", handled)
		}},
		"a sub-app's guard, with strict routing": {settings: fiber.Config{StrictRouting: true}, refused: "/sub/x", register: func(app *fiber.App) {
			sub := fiber.New()
			sub.Use(read)
			sub.Get("/x", handled)
			app.Use("/sub", sub)
		}},
		"a constraint": {refused: "/orgs/7/x", register: func(app *fiber.App) {
			app.Group("/orgs/:org<int>", read).Get("/x", handled)
		}},
		"a route that is wider than the constraint": {open: "/orgs/a/x", want: []string{"unguarded GET/orgs/:org/x"}, register: func(app *fiber.App) {
			app.Use("/orgs/:org<int>", read)
			app.Get("/orgs/:org/x", handled)
		}},
		"a prefix that ends in a star": {refused: "/api/x", register: func(app *fiber.App) {
			app.Use("/api/*", read)
			app.Get("/api/x", handled)
		}},
		"guarded files in public ones": {want: []string{"misplaced GET/files/private/*"}, register: func(app *fiber.App) {
			app.Group("/files/private", read).Use(static.New(private))
			app.Group("/files", g.Public()).Use("/", static.New(outer))
		}},
		"guarded files in public ones, with capitals": {want: []string{"misplaced GET/Files/private/*"}, register: func(app *fiber.App) {
			app.Group("/Files/private", read).Use(static.New(private))
			app.Use("/Files", g.Public(), static.New(outer))
		}},
		"a guard on a part of public files": {want: []string{"misplaced GET/files/private"}, register: func(app *fiber.App) {
			app.Use("/files/private", read)
			app.Use("/files", g.Public(), static.New(outer))
		}},
		"guarded files from a folder of their own": {refused: "/private/secret.txt", register: func(app *fiber.App) {
			app.Group("/private", read).Use(static.New(private))
			app.Use(g.Public())
			app.Use("/", static.New(t.TempDir()))
		}},
		"guarded files whose folder is still missing": {want: []string{"unverifiable GET/files/later/*"}, register: func(app *fiber.App) {
			app.Group("/files/later", read).Use("/", static.New(filepath.Join(outer, "later")))
			app.Group("/files", g.Public()).Use("/", static.New(outer))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			app := fiber.New(tc.settings)
			tc.register(app)
			wantProblems(t, g.Verify(app), tc.want...)
			if tc.open != "" {
				wantAnswer(t, app, "GET", tc.open, "", http.StatusOK, "")
			}
			if tc.refused != "" {
				wantAnswer(t, app, "GET", tc.refused, "", http.StatusUnauthorized, "")
				wantAnswer(t, app, "GET", tc.refused, "ann", http.StatusOK, "")
			}
		})
	}
}

func TestAutomaticHEADRoutes(t *testing.T) {
	g, app := fiberv3guard.New(newConfig()), fiber.New()
	g.Track(app)
	api := app.Group("/api", g.Require("invoice:read", "invoice"))
	app.Use("/v1", rewriting("/v1/*", "/api/$1"))
	api.Get("/bills", handled)
	app.Get("/open", handled)
	wantProblems(t, g.Verify(app), "unguarded GET/open")
	wantAnswer(t, app, "HEAD", "/v1/bills", "", http.StatusUnauthorized, "")
	wantAnswer(t, app, "HEAD", "/v1/bills", "ann", http.StatusOK, "")
}

func TestVerifySubApps(t *testing.T) {
	g := fiberv3guard.New(newConfig())
	tracked := func() *fiber.App {
		app := fiber.New()
		g.Track(app)
		return app
	}
	root, middle, sub := tracked(), tracked(), tracked()
	sub.Get("/x", handled)
	wantProblems(t, g.Verify(sub), "unguarded GET/x")

	middle.Use("/sub", sub)
	root.Group("/api", g.Require("invoice:read", "invoice")).Use("/v1", middle)
	wantProblems(t, g.Verify(sub))
	wantProblems(t, g.Verify(root))
	wantAnswer(t, root, "GET", "/api/v1/sub/x", "", http.StatusUnauthorized, "")

	tracked().Use("/open", sub)
	wantProblems(t, g.Verify(sub), "unguarded GET/x")

	root, sub = tracked(), tracked()
	sub.Post("/x", handled)
	sub.Post("/x", g.Require("invoice:read", "invoice"), handled)
	root.Use("/sub", sub)
	wantProblems(t, g.Verify(root), "unreachable POST/sub/x")
}

func TestVerifyLeavesMountedFilesWorking(t *testing.T) {
	g, root, sub := fiberv3guard.New(newConfig()), fiber.New(), fiber.New()
	_, folder := folderWithSecret(t)
	sub.Get("/api/*", g.Require("invoice:read", "invoice"), handled)
	sub.Use(g.Public(), static.New(folder))
	root.Use("/sub", sub)
	wantProblems(t, g.Verify(sub))
	wantProblems(t, g.Verify(root))
	wantAnswer(t, root, "GET", "/sub/secret.txt", "", http.StatusOK, "secret")
}

// ulid is a constraint of the app's own.
type ulid struct{}

func (ulid) Name() string                           { return "ulid" }
func (ulid) Execute(value string, _ ...string) bool { return len(value) == 26 }

func TestVerifyWithACustomConstraint(t *testing.T) {
	g, app := fiberv3guard.New(newConfig()), fiber.New()
	app.RegisterCustomConstraint(ulid{})
	for _, pattern := range []string{"/a/:id<ulid>", "/a/me", "/b/:id<minLen(1);ulid>", "/b/me", "/c/:id<minLen(1)>", "/c/me"} {
		app.Get(pattern, g.Public(), func(c fiber.Ctx) error { return c.SendString(pattern) })
	}
	wantProblems(t, g.Verify(app), "unreachable GET/c/me")
	wantAnswer(t, app, http.MethodGet, "/a/me", "", http.StatusOK, "/a/me")
}
