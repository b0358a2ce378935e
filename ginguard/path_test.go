package ginguard_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/ginguard"
)

func ok(c *gin.Context) { c.String(http.StatusOK, "ran "+c.FullPath()) }

// supportConfig takes every caller for a member of support.
func supportConfig(policy authz.PolicySet) guard.Config {
	engine, err := authz.New(policy)
	if err != nil {
		panic(err)
	}
	member := authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "support"}}}
	return guard.Config{Engine: engine, Subject: func(context.Context, guard.Call) (authz.Subject, error) { return member, nil }}
}

func ExampleGuard_RequirePath() {
	config := supportConfig(authz.Rules(
		authz.Allow("GET").To("support").When(cond.MustParse(`resource.type matches "^/users/[^/]+$"`)),
		authz.Allow("invoice:read").To("support").On("invoice"),
	))
	g := ginguard.New(config)
	engine := gin.New()
	r := g.Track(engine)
	table := r.Group("", g.RequirePath())
	table.GET("/users", ok)
	table.GET("/users/:id", ok)
	r.GET("/invoices", g.Require("invoice:read", "invoice"), ok)

	fmt.Println(g.Verify(engine))
	for _, route := range g.Routes(engine) {
		if route.ByPath {
			fmt.Println(route)
		}
	}
	for _, path := range []string{"/users/7", "/users", "/users%2F7", "/invoices"} {
		fmt.Println(path, get(engine, path, "ann").Code)
	}
	// Output:
	// <nil>
	// GET /users: by method and path
	// GET /users/:id: by method and path
	// /users/7 200
	// /users 403
	// /users%2F7 400
	// /invoices 200
}

// allButDeleteAndAdmin allows by default.
func allButDeleteAndAdmin() guard.Config {
	policy := authz.Rules(authz.Deny("DELETE").To("support"), authz.Deny("*").When(cond.MustParse(`resource.type starts with "/admin/"`)))
	policy.Default = authz.EffectAllow
	return supportConfig(policy)
}

// fetch makes a request to engine over a connection.
func fetch(t *testing.T, engine *gin.Engine, line string) (status int, body string) {
	t.Helper()
	server := httptest.NewServer(engine)
	defer server.Close()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(t.Context(), method, server.URL+path, http.NoBody)
	if err != nil {
		t.Fatal(err)
	}
	response, err := server.Client().Do(request)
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

func TestRequirePathJudgesTheRouteThatRuns(t *testing.T) {
	var engine *gin.Engine
	setPath := func(c *gin.Context) { c.Request.URL.Path = "/open/7" }
	setMethod := func(c *gin.Context) { c.Request.Method = http.MethodGet }
	routeAgain := func(change gin.HandlerFunc) gin.HandlerFunc {
		return func(c *gin.Context) {
			if c.Request.Header.Get("X-Again") == "" {
				c.Request.Header.Set("X-Again", "yes")
				change(c)
				engine.HandleContext(c)
			}
		}
	}
	toAdmin := func(c *gin.Context) {
		routeAgain(func(c *gin.Context) { c.Request.URL.Path = "/admin/7" })(c)
		if onOldestGin {
			c.Abort() // or gin goes on in the new route's chain, past any middleware that refused
		}
	}
	toNowhere := routeAgain(func(c *gin.Context) { c.Request.URL.Path = "/nowhere" })
	idle := func(*gin.Context) {}
	for name, test := range map[string]struct {
		line          string
		before, after gin.HandlerFunc
		want          int
	}{
		"a new path, not routed":             {"GET /admin/7", setPath, idle, 400},
		"a new method, not routed":           {"DELETE /open/7", setMethod, idle, 400},
		"a new path, routed with no abort":   {"GET /admin/7", routeAgain(setPath), idle, 200},     // of the new route
		"a new method, routed with no abort": {"DELETE /open/7", routeAgain(setMethod), idle, 200}, // of the new route
		"no new route, and no abort":         {"GET /admin/7", toNowhere, idle, 404},
		"a new path after the guard":         {"GET /open/7", idle, toAdmin, 403},
	} {
		engine = gin.New()
		engine.Use(test.before, ginguard.New(allButDeleteAndAdmin()).RequirePath(), test.after)
		denied := func(*gin.Context) { t.Errorf("%s: a denied handler ran", name) }
		engine.GET("/open/:id", func(*gin.Context) {})
		engine.DELETE("/open/:id", denied)
		engine.GET("/admin/:id", denied)
		status, _ := fetch(t, engine, test.line)
		if status != test.want {
			t.Errorf("%s: got %d, want %d", name, status, test.want)
		}
	}
}

func TestRequirePathServesEveryKindOfRoute(t *testing.T) {
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "a b.txt"), []byte("file"), 0o600); err != nil {
		t.Fatal(err)
	}
	engine := gin.New()
	engine.Use(ginguard.New(allButDeleteAndAdmin()).RequirePath())
	engine.Static("/assets", folder)
	engine.Any("/any", ok)
	engine.NoRoute(func(c *gin.Context) { c.String(http.StatusOK, "no route") })
	for _, pattern := range []string{"/", "/v:version/x", `/jobs\:run`, "/a/:id/b/:id", "/a/:id/", "/a/new/c"} {
		engine.GET(pattern, ok)
	}
	for line, want := range map[string]string{
		"GET /":                 "ran /",
		"GET /v2/x":             "ran /v:version/x",
		"GET /jobs:run":         "ran /jobs:run",
		"GET /a/1/b/2":          "ran /a/:id/b/:id",
		"GET /a/new/b/2":        "ran /a/:id/b/:id",
		"GET /a/a+b/":           "ran /a/:id/",
		"PUT /any":              "ran /any",
		"PATCH /any":            "ran /any",
		"GET /assets/a%20b.txt": "file",
		"GET /assets/missing":   "no route",
		"GET /nowhere":          "no route",
		"GET /a/1/nowhere":      "no route",
	} {
		if onOldestGin && line == "GET /jobs:run" {
			continue // it has no escaped colons
		}
		status, body := fetch(t, engine, line)
		if body != want {
			t.Errorf("%s: got %d %s, want %s", line, status, body, want)
		}
	}
	status, _ := fetch(t, engine, "GET /admin/nowhere")
	if status != http.StatusForbidden {
		t.Errorf("a denied path with no route got %d", status)
	}
}
