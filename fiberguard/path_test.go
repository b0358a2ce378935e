package fiberguard_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/fiberguard"
)

// pathConfig allows every method and path but DELETE, and what is in /admin/ or ends in secret.txt.
func pathConfig() guard.Config {
	policy := authz.Rules(
		authz.Deny("*").ToAnyone().When(cond.MustParse(`resource.type starts with "/admin/" or resource.type ends with "/secret.txt"`)),
		authz.Deny("DELETE").ToAnyone(),
	)
	policy.Default = authz.EffectAllow
	engine, err := authz.New(policy)
	if err != nil {
		panic(err)
	}
	return guard.Config{Engine: engine, Subject: func(context.Context, guard.Call) (authz.Subject, error) { return authz.Subject{ID: "ann"}, nil }}
}

func showPath(c *fiber.Ctx) error {
	grant, _ := fiberguard.From(c)
	return c.SendString(grant.Action + " " + grant.Resource.Type)
}

func ExampleGuard_RequirePath() {
	g := fiberguard.New(pathConfig())
	app := fiber.New()
	app.Use(g.RequirePath())
	app.Get("/users/:id", showPath)
	app.Get("/admin/users", showPath)
	if err := g.Verify(app); err != nil {
		panic(err)
	}

	fmt.Println(get(app, "/users/Ann/", "ann"))
	fmt.Println(get(app, "/admin/users", "ann"))
	fmt.Println(get(app, "/ADMIN/users", "ann"))
	// Output:
	// GET /users/Ann
	// {"type":"about:blank","title":"Forbidden","status":403,"code":"forbidden","action":"GET"}
	// {"type":"about:blank","title":"Bad Request","status":400,"code":"bad_request","action":"GET"}
}

// answerTo returns the body of a 200 for a line such as "GET /x", or else the status.
func answerTo(serve fasthttp.RequestHandler, line string) string {
	method, path, _ := strings.Cut(line, " ")
	var exchange fasthttp.RequestCtx
	exchange.Init(new(fasthttp.Request), nil, quiet{})
	exchange.Request.Header.SetMethod(method)
	exchange.Request.SetRequestURI("http://a.test" + path)
	serve(&exchange)
	if exchange.Response.StatusCode() != http.StatusOK {
		return fmt.Sprint(exchange.Response.StatusCode())
	}
	return string(exchange.Response.Body())
}

type quiet struct{}

func (quiet) Printf(string, ...any) {}

func TestRequirePath(t *testing.T) {
	outer, _ := folderWithSecret(t)
	passOn := func(c *fiber.Ctx) error { return c.Next() }
	moveTo := func(method, path string) fiber.Handler {
		return func(c *fiber.Ctx) error {
			c.Method(method)
			c.Path(path)
			return c.Next()
		}
	}
	for name, tc := range map[string]struct {
		settings fiber.Config
		register func(app *fiber.App, byPath fiber.Handler)
		answers  map[string]string
	}{
		"letter case": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use(byPath)
				app.Use("/USERS", passOn)
				app.Get("/admin/*", showPath)
				app.Get("/users/:id/getPosts", showPath)
			},
			answers: map[string]string{
				"GET /admin/x": "403", "HEAD /admin/x": "403", "GET /ADMIN/x": "400", "HEAD /Admin/x": "400", "GET /Nowhere": "404",
				"GET /users/GETPOSTS/getPosts": "GET /users/GETPOSTS/getPosts", "GET /users/7/getposts": "400",
			},
		},
		"case sensitive": {
			settings: fiber.Config{CaseSensitive: true},
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use(byPath)
				app.Get("/admin/x", showPath)
				app.Get("/:org/x", showPath)
			},
			answers: map[string]string{"GET /admin/x": "403", "GET /ADMIN/x": "GET /ADMIN/x"},
		},
		"last slashes, and optional and wildcard parameters": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use(byPath)
				app.Get("/", showPath)
				app.Group("/reports").Get("/", showPath)
				app.Get("/admin/*", showPath)
				app.Get("/users/:id?", showPath)
				app.Get("/n/:id<int>/", showPath)
				app.Get("/n/:name", showPath)
				app.Get("/files/+", showPath)
				app.Get("/trips/:from-:to/map", showPath)
			},
			answers: map[string]string{
				"GET /": "GET /", "GET /reports": "GET /reports/", "GET /reports//": "400", "GET /admin": "403",
				"GET /users/": "GET /users", "GET /users/A/": "GET /users/A", "GET /n/7": "GET /n/7/", "GET /n/a/": "GET /n/a",
				"GET /files/A/b/": "GET /files/A/b/", "GET /files/secret.txt/": "403",
				"GET /trips/A-B/map/": "GET /trips/A-B/map", "GET /trips/a-b/MAP": "400", "GET /trips/a/b-c/map": "400",
			},
		},
		"handlers that answer before or after the first route": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use(byPath)
				app.Use("/admin/ui", showPath)
				app.Get("/*", passOn)
				app.Get("/admin/", showPath)
				app.Get("/:org/ui", showPath)
			},
			answers: map[string]string{"GET /ADMIN/ui": "400", "GET /ADMIN": "400", "GET /admin": "403", "GET /Acme/ui": "GET /Acme/ui"},
		},
		"escapes": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use(byPath)
				app.Get("/x/@me", showPath)
				app.Get("/x/:id", showPath)
			},
			answers: map[string]string{"GET /x/%40me": "400", "GET /x/%40you": "GET /x/@you", "GET /x/a+b": "GET /x/a+b", "GET /x/a%2Fb": "400"},
		},
		"UnescapePath": {
			settings: fiber.Config{UnescapePath: true},
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use(byPath)
				app.Get("/admin/x", showPath)
				app.Get("/x/:id", showPath)
			},
			answers: map[string]string{
				"GET /%61dmin%2Fx": "403", "GET /%41dmin/x": "400", "GET /x/a%2Bb": "GET /x/a+b", "GET /x/%2541": "400", "GET /x/a+b": "400",
			},
		},
		"a rewrite before the guard": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use("/v1", rewriting("/v1/*", "/$1"))
				app.Use(byPath)
				app.Get("/:area/x", showPath)
				app.Get("/admin/y", showPath)
			},
			answers: map[string]string{"GET /v1/admin/x": "403", "GET /v1/admin/y": "403", "GET /v1/open/x": "GET /open/x"},
		},
		"a rewrite after the guard": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use(byPath, rewriting("/v1/*", "/$1"))
				app.Get("/admin/x", showPath)
				app.Get("/open/x", showPath)
			},
			answers: map[string]string{"GET /v1/admin/x": "403", "GET /v1/ADMIN/x": "400", "GET /v1/open/x": "GET /open/x"},
		},
		"a rewrite between the guard and a handler of the same Use": {
			register: func(app *fiber.App, byPath fiber.Handler) { app.Use(byPath, moveTo("GET", "/admin/x"), showPath) },
			answers:  map[string]string{"GET /x": "403"},
		},
		"a new method after the guard": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use(byPath, moveTo("DELETE", "/x"))
				app.Delete("/x", showPath)
			},
			answers: map[string]string{"POST /x": "403"},
		},
		"a change that is not routed again": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Get("/admin/x", moveTo("GET", "/x"), byPath, showPath)
				app.Delete("/x", moveTo("GET", "/x"), byPath, showPath)
				app.Get("/x", byPath, showPath)
			},
			answers: map[string]string{"GET /admin/x": "400", "DELETE /x": "400", "GET /x/": "GET /x"},
		},
		"a new method that is not routed again, and has a route at the same path": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Get("/x", byPath, showPath)
				app.Delete("/x", moveTo("GET", "/x"), byPath, showPath)
			},
			answers: map[string]string{"DELETE /x": "400"},
		},
		"RestartRouting": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use(byPath)
				app.Get("/old/:area", func(c *fiber.Ctx) error {
					c.Path("/" + c.Params("area") + "/x")
					return c.RestartRouting()
				})
				app.Get("/admin/x", showPath)
				app.Get("/open/x", showPath)
			},
			answers: map[string]string{"GET /old/admin": "403", "GET /old/ADMIN": "400", "GET /old/open": "GET /open/x"},
		},
		"mounts": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				sub := fiber.New()
				sub.Use(byPath)
				sub.Get("/x/:id", showPath)
				app.Mount("/admin", sub)
				app.Mount("/open", sub)
			},
			answers: map[string]string{"GET /admin/x/7": "403", "GET /ADMIN/x/7": "400", "GET /open/X/7": "400", "GET /open/x/A": "GET /open/x/A"},
		},
		"files": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use(byPath)
				app.Static("/admin", outer)
				app.Static("/secret", outer+"/private")
				app.Get("/secretary", showPath)
			},
			answers: map[string]string{
				"GET /admin/private/secret.txt": "403", "GET /ADMIN/private/a": "400", "GET /secret/secret.txt/": "403",
				"GET /secret//secret.txt": "400", "GET /secretary": "GET /secretary", "GET /secretsecret.txt": "400", "GET /secret/%73ecret.txt": "400",
			},
		},
		"a path that only fasthttp has": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use(func(c *fiber.Ctx) error {
					c.Request().URI().SetPath("/private/secret.txt")
					return c.Next()
				}, byPath)
				app.Static("/", outer)
			},
			answers: map[string]string{"GET /x": "400"},
		},
		"a path that only fasthttp has, after the guard": {
			register: func(app *fiber.App, byPath fiber.Handler) {
				app.Use(byPath, func(c *fiber.Ctx) error {
					c.Request().URI().SetPath("/private/secret.txt")
					return c.Next()
				})
				app.Static("/", outer)
			},
			answers: map[string]string{"GET /x": "400"},
		},
	} {
		for _, sealer := range []string{"Track", "Verify"} {
			if sealer == "Track" && name == "mounts" {
				continue
			}
			t.Run(name+"/"+sealer, func(t *testing.T) {
				g, app := fiberguard.New(pathConfig()), fiber.New(tc.settings)
				if sealer == "Track" {
					g.Track(app)
				}
				tc.register(app, g.RequirePath())
				if sealer == "Verify" {
					_ = g.Verify(app) // it is called for its sentries, and some of these apps are odd on purpose
				}
				for line, want := range tc.answers {
					if got := answerTo(app.Handler(), line); got != want {
						t.Errorf("%s: got %q, want %q", line, got, want)
					}
				}
			})
		}
	}
}

func TestRequirePathSaysWhatToChange(t *testing.T) {
	config, cause := pathConfig(), ""
	config.OnRefusal = func(_ context.Context, refusal guard.Refusal) { cause = refusal.Err.Error() }
	g, app := fiberguard.New(config), fiber.New()
	app.Use(g.RequirePath(), rewriting("/v1/*", "/$1"))
	app.Get("/admin/x", showPath)
	if got := answerTo(app.Handler(), "GET /v1/admin/x"); got != "500" || !strings.Contains(cause, "call Verify") {
		t.Errorf("a rewrite that no sentry follows: got %s, for %s", got, cause)
	}
	wantProblems(t, g.Verify(app))
	if got := answerTo(app.Handler(), "GET /v1/admin/x"); got != "403" {
		t.Errorf("after Verify: got %s", got)
	}

	outer, _ := folderWithSecret(t)
	app = fiber.New()
	app.Use(g.RequirePath())
	app.Static("/admin/*", outer)
	problems := g.Verify(app)
	got := answerTo(app.Handler(), "GET /other/private/")
	// Early versions of fiber 2.52 keep such a tree below its prefix, and then all is well.
	if got != "404" {
		wantProblems(t, problems, "misplaced GET/admin/*")
		if got != "500" || !strings.Contains(cause, `leave the "*" out`) {
			t.Errorf("a Static with a star: got %s, for %s", got, cause)
		}
	}
}

func TestRequirePathNeedsEachSentry(t *testing.T) {
	toAdmin := func(c *fiber.Ctx) error {
		c.Path("/admin/x")
		return c.Next()
	}
	for name, register := range map[string]func(g *fiberguard.Guard, app *fiber.App){
		"neither Track nor Verify": func(g *fiberguard.Guard, app *fiber.App) {
			app.Use(g.RequirePath(), toAdmin)
			app.Get("/:area/x", showPath)
		},
		"a route that rewrites": func(g *fiberguard.Guard, app *fiber.App) {
			app.Use(g.RequirePath())
			app.Get("/:area/y", toAdmin)
			app.Get("/:area/x", showPath)
		},
		"a route after Verify": func(g *fiberguard.Guard, app *fiber.App) {
			app.Use(g.RequirePath(), toAdmin)
			wantProblems(t, g.Verify(app))
			app.Get("/:area/x", showPath)
		},
		"a route for another method after Verify": func(g *fiberguard.Guard, app *fiber.App) {
			app.Use(g.RequirePath(), func(c *fiber.Ctx) error {
				c.Method(http.MethodDelete)
				return c.Next()
			})
			wantProblems(t, g.Verify(app))
			app.Delete("/:area/y", showPath)
		},
		"a mount, and only Track": func(g *fiberguard.Guard, app *fiber.App) {
			g.Track(app)
			app.Use(g.RequirePath(), toAdmin)
			sub := fiber.New()
			sub.Get("/:area/x", showPath)
			app.Mount("/", sub)
		},
	} {
		t.Run(name, func(t *testing.T) {
			g, app := fiberguard.New(pathConfig()), fiber.New()
			register(g, app)
			before := answerTo(app.Handler(), "GET /open/y")
			wantProblems(t, g.Verify(app))
			after := answerTo(app.Handler(), "GET /open/y")
			if before != "500" || after != "403" {
				t.Errorf("got %s before Verify, and %s after it", before, after)
			}
		})
	}
}

func TestRequirePathSeesLaterRoutes(t *testing.T) {
	g, app := fiberguard.New(pathConfig()), fiber.New()
	g.Track(app)
	app.Use(g.RequirePath())
	app.Get("/x", showPath)
	before := answerTo(app.Handler(), "GET /ADMIN/x")
	app.Get("/admin/x", showPath)
	after := answerTo(app.Handler(), "GET /ADMIN/x")
	if before != "404" || after != "400" {
		t.Errorf("got %s and then %s", before, after)
	}
}

// The reference is the router itself. What was judged must be the pattern of the route that
// ran, with the parameters that its handler got.
func TestRequirePathJudgesWhatRandomRoutesServe(t *testing.T) {
	config, served := pathConfig(), 0
	for seed := range 300 {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		join := func(parts ...string) (path string) {
			for range 1 + random.IntN(3) {
				path += "/" + parts[random.IntN(len(parts))]
			}
			return path + []string{"", "", "/"}[random.IntN(3)]
		}
		app := fiber.New(fiber.Config{CaseSensitive: seed%5 == 0, StrictRouting: seed%3 == 0})
		g := fiberguard.New(config)
		g.Track(app)
		app.Use(g.RequirePath())
		var patterns []string
		for range 6 {
			pattern := join("ab", "ab", "Cd", "Cd", ":", ":", ":<int>", ":?", "*", ":.ab", ":-:")
			for _, name := range strings.Split("pqrstu", "") {
				pattern = strings.Replace(pattern, ":", "="+name, 1)
			}
			pattern = strings.ReplaceAll(pattern, "=", ":")
			patterns = append(patterns, pattern)
			app.Get(pattern, func(c *fiber.Ctx) error {
				served++
				grant, _ := fiberguard.From(c)
				judged, want := grant.Resource.Type, filledPattern(c)
				isPlain := !strings.ContainsAny(pattern, "*?")
				if strings.TrimRight(judged, "/") != strings.TrimRight(want, "/") || (isPlain && judged != want) {
					t.Errorf("seed %d: %s ran %s as %s, and was judged as %s; the routes: %v", seed, c.Path(), pattern, want, judged, patterns)
				}
				return nil
			})
		}
		serve := app.Handler()
		for range 40 {
			answerTo(serve, "GET "+join("ab", "ab", "AB", "Cd", "Cd", "cd", "7", "X", "x.ab", "x.AB", "x-Y"))
		}
	}
	if served < 1000 {
		t.Errorf("only %d requests were served", served)
	}
}

// filledPattern knows the patterns of the test above.
func filledPattern(c *fiber.Ctx) string {
	path := strings.NewReplacer("<int>", "", "?", "").Replace(c.Route().Path)
	for _, name := range c.Route().Params {
		placeholder := ":" + name
		if name[0] == '*' {
			placeholder = "*"
		}
		path = strings.Replace(path, placeholder, c.Params(name), 1)
	}
	return path
}
