package echopaths

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard/guardtest/testdata/adaptertest"
	"github.com/usher-authz/usher/echoguard"
)

// newPathApp lets ann do all but DELETE, and reach all but what has "secret" in its path.
func newPathApp(t *testing.T) (*echoguard.Guard, *echo.Echo) {
	t.Helper()
	policy := authz.Rules(authz.Deny("DELETE").ToAnyone(), authz.Deny("*").ToAnyone().When(cond.MustParse(`resource.type matches "secret"`)))
	policy.Default = authz.EffectAllow
	config := adaptertest.NewConfig()
	if err := config.Engine.Replace(policy); err != nil {
		t.Fatal(err)
	}
	g, e := echoguard.New(config), echo.New()
	g.Track(e)
	return g, e
}

// showJudged answers with what was judged, in a header so that HEAD has it too.
func showJudged(c echo.Context) error {
	grant, _ := echoguard.From(c)
	c.Response().Header().Set("Judged", grant.Action+" "+grant.Resource.Type)
	return c.NoContent(http.StatusOK)
}

// wantAnswers takes, for each request such as "GET /users", a status and what was judged.
func wantAnswers(t *testing.T, e *echo.Echo, answers map[string]string) {
	t.Helper()
	for line, want := range answers {
		method, target, _ := strings.Cut(line, " ")
		w, r := httptest.NewRecorder(), httptest.NewRequest(method, target, nil)
		r.Header.Set("X-User", "ann")
		e.ServeHTTP(w, r)
		got := strings.TrimSpace(fmt.Sprint(w.Code, " ", w.Header().Get("Judged")))
		if got != want {
			t.Errorf("%s: got %s, want %s", line, got, want)
		}
	}
}

func rewritesOld() echo.MiddlewareFunc {
	return middleware.Rewrite(map[string]string{"^/old/*": "/$1"})
}

// overridesByQuery reads no header, so the pipeline cannot see it.
func overridesByQuery() echo.MiddlewareFunc {
	return middleware.MethodOverrideWithConfig(middleware.MethodOverrideConfig{Getter: middleware.MethodFromQuery("_method")})
}

func TestRequirePathJudgesWhatPreHasMade(t *testing.T) {
	g, e := newPathApp(t)
	e.Use(g.RequirePath())
	e.Pre(middleware.RemoveTrailingSlash(), rewritesOld(), overridesByQuery())
	e.Match([]string{http.MethodGet, http.MethodPut, http.MethodDelete}, "/docs/:id", showJudged)
	adaptertest.WantProblems(t, g.Verify(e))
	wantAnswers(t, e, map[string]string{
		"GET /docs/7/":                "200 GET /docs/7",
		"GET /old/docs/a%40b":         "200 GET /docs/a@b",
		"GET /old/docs/secret/":       "403",
		"POST /docs/7?_method=PUT":    "200 PUT /docs/7",
		"POST /docs/7?_method=DELETE": "403",
	})
}

func TestRequirePathAfterAddTrailingSlash(t *testing.T) {
	g, e := newPathApp(t)
	e.Pre(middleware.AddTrailingSlash())
	e.Use(g.RequirePath())
	e.GET("/docs/:id/", showJudged)
	wantAnswers(t, e, map[string]string{"GET /docs/7": "200 GET /docs/7/", "GET /docs/secret": "403"})
}

func TestRequirePathRefusesWhatChangedAfterRouting(t *testing.T) {
	g, e := newPathApp(t)
	e.Use(middleware.RemoveTrailingSlash(), overridesByQuery())
	e.Use(middleware.Rewrite(map[string]string{"^/secret": "/open", "^/docs/secret": "/docs/open"}))
	e.Use(g.RequirePath())
	for _, path := range []string{"/secret", "/open", "/open/", "/docs/:id"} {
		e.Match([]string{http.MethodGet, http.MethodPost, http.MethodPut}, path, showJudged)
	}
	e.Any("/any", showJudged)
	e.PUT("/any", showJudged)
	wantAnswers(t, e, map[string]string{
		"POST /open":             "200 POST /open",
		"PATCH /any":             "200 PATCH /any",
		"GET /secret":            "400",
		"GET /docs/secret":       "400",
		"GET /open/":             "400",
		"POST /open?_method=PUT": "400",
		"POST /any?_method=PUT":  "400",
	})
}

func TestRequirePathRefusesAllInPre(t *testing.T) {
	g, e := newPathApp(t)
	e.Pre(g.RequirePath(), middleware.Rewrite(map[string]string{"^/open": "/secret"}))
	e.GET("/secret", showJudged)
	e.GET("/docs", showJudged)
	adaptertest.WantProblems(t, g.Verify(e), "misplaced /*")
	wantAnswers(t, e, map[string]string{"GET /open": "500", "GET /docs": "500"})
}

func TestVerifyFindsARewriteAfterRequirePath(t *testing.T) {
	g, e := newPathApp(t)
	e.Use(g.RequirePath(), rewritesOld())
	e.GET("/docs", showJudged)
	e.POST("/docs", showJudged, overridesByQuery())
	adaptertest.WantProblems(t, g.Verify(e), "misplaced /*", "misplaced POST/docs")

	g, e = newPathApp(t)
	e.GET("/outside", showJudged, g.Public(), rewritesOld())
	e.Group("/table", g.RequirePath()).POST("/docs", showJudged, overridesByQuery())
	adaptertest.WantProblems(t, g.Verify(e), "misplaced POST/table/docs")
}

func TestRequirePathOnAGroup(t *testing.T) {
	g, e := newPathApp(t)
	org := e.Group("/orgs/:org", g.RequirePath())
	org.GET("/users/@me", showJudged)
	org.GET("/users/:id", showJudged)
	org.HEAD("/users/:id", showJudged)
	org.POST(`/jobs\:run`, showJudged)
	e.GET("/forgotten", showJudged)
	adaptertest.WantProblems(t, g.Verify(e), "unguarded GET/forgotten")
	wantAnswers(t, e, map[string]string{
		"GET /orgs/a/users/7":       "200 GET /orgs/a/users/7",
		"HEAD /orgs/a/users/7":      "200 GET /orgs/a/users/7",
		"GET /orgs/a%40b/users/@me": "200 GET /orgs/a@b/users/@me",
		"POST /orgs/a/jobs:run":     "200 POST /orgs/a/jobs:run",
		"GET /orgs/a/users/%40me":   "400",
		"GET /orgs/a/users/7/keys":  "400",
		"GET /orgs/secret/users/7":  "403",
		"GET /orgs/a/secret":        "403",
		"GET /orgs/a/nothing":       "404",
	})
}

func TestRequirePathWhereNoRouteMatches(t *testing.T) {
	g, e := newPathApp(t)
	e.Use(g.RequirePath())
	e.GET("/files/*", showJudged)
	wantAnswers(t, e, map[string]string{
		"GET /nothing": "404", "GET /secret": "403", "PUT /files/a/b": "405", "DELETE /files/a": "403", "OPTIONS /files/a": "204",
	})
}

// makeSite returns a folder with open.txt and secret.txt.
func makeSite(t *testing.T) string {
	t.Helper()
	folder := t.TempDir()
	for _, name := range []string{"open.txt", "secret.txt"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(name), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func TestRequirePathBeforeStaticFiles(t *testing.T) {
	g, e := newPathApp(t)
	folder := makeSite(t)
	e.Use(g.RequirePath())
	e.Static("/route", folder)
	e.Group("/middleware", middleware.Static(folder))
	adaptertest.WantProblems(t, g.Verify(e))
	for _, at := range []string{"GET /route", "GET /middleware"} {
		wantAnswers(t, e, map[string]string{
			at + "/open.txt":       "200",
			at + "/secret.txt":     "403",
			at + "/%73ecret.txt":   "400",
			at + "/%2573ecret.txt": "400",
			at + "//open.txt":      "400",
			at + "/x/../open.txt":  "400",
		})
	}
}

func TestVerifyFindsFilesWithTwoPaths(t *testing.T) {
	folder := makeSite(t)
	g, e := newPathApp(t)
	e.Use(g.RequirePath(), middleware.Static(folder))
	e.GET("/*", showJudged)
	adaptertest.WantProblems(t, g.Verify(e))
	e.GET("/api/*", showJudged)
	wantAnswers(t, e, map[string]string{"GET /open.txt": "200", "GET /api/open.txt": "200"})
	adaptertest.WantProblems(t, g.Verify(e), "misplaced GET/api/*")

	g, e = newPathApp(t)
	e.Group("/files", g.RequirePath(), middleware.Static(folder)).GET("/api/*", showJudged)
	wantAnswers(t, e, map[string]string{"GET /files/open.txt": "200", "GET /files/api/open.txt": "200"})
	adaptertest.WantProblems(t, g.Verify(e), "misplaced GET/files/api/*")
}

func TestRequirePathOnAHost(t *testing.T) {
	g, e := newPathApp(t)
	e.Use(g.RequirePath())
	e.GET("/docs/:id", showJudged)
	e.Host("admin.example").GET("/docs/:name", showJudged)
	adaptertest.WantProblems(t, g.Verify(e))
	wantAnswers(t, e, map[string]string{
		"GET /docs/7":                          "200 GET /docs/7",
		"GET http://admin.example/docs/7":      "200 GET /docs/7",
		"GET http://admin.example/docs/secret": "403",
	})
}
