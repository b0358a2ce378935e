package echov5guard_test

import (
	"net/http"
	"testing"

	"github.com/labstack/echo/v5"
	"github.com/labstack/echo/v5/middleware"

	"github.com/usher-authz/usher/contrib/echov5guard"
	"github.com/usher-authz/usher/core/guard"
)

func readsID() echo.MiddlewareFunc {
	return echov5guard.New(newConfig()).Require("invoice:read", "invoice", guard.ID(guard.ParamWithSlashes("id")))
}

func showID(c *echo.Context) error {
	grant, _ := echov5guard.From(c)
	return c.String(http.StatusOK, grant.Resource.ID)
}

// wantIDs takes the id for each path, or "" for a bad request.
func wantIDs(t *testing.T, e *echo.Echo, ids map[string]string) {
	t.Helper()
	for path, want := range ids {
		got := get(e, path, "ann")
		isRight := got.Code == http.StatusOK && got.Body.String() == want
		if want == "" {
			isRight = got.Code == http.StatusBadRequest
		}
		if !isRight {
			t.Errorf("%s: got %d %s, want %q", path, got.Code, got.Body, want)
		}
	}
}

func TestAnIDIsTheSameHoweverTheRouterDecodes(t *testing.T) {
	for name, config := range routerConfigs {
		t.Run(name, func(t *testing.T) {
			e := newApp(config)
			e.Pre(middleware.RemoveTrailingSlash(), middleware.Rewrite(map[string]string{"^/old/*": "/docs/$1"}))
			for _, pattern := range []string{"/docs/:id", "/pair/:other/:id", `/verb/:id\:pay`, "/tree/:id/*"} {
				e.GET(pattern, showID, readsID())
			}
			wantIDs(t, e, map[string]string{
				"/docs/%41": "A", "/docs/%2541": "%41", "/docs/%41%2541": "A%41", "/docs/%41%2541/": "A%41", "/old/%41%2541": "A%41",
				"/pair/%41/%2541": "%41", "/pair/%2541/%41": "A", "/pair/%41/100%25": "100%",
				"/verb/%41%2541:pay": "A%41", "/tree/%2541/%41/b": "%41",
				"/docs/team%2Fapp": "team/app", "/docs/team/app": "", "/docs/team%2Fapp/x": "", "/docs/%41/app": "",
			})
		})
	}
}

func TestAnIDIsDecodedOnceAfterARewrite(t *testing.T) {
	for name, config := range routerConfigs {
		t.Run(name, func(t *testing.T) {
			e := newApp(config)
			e.Pre(middleware.Rewrite(map[string]string{"^/old/*": "/$1"}))
			e.Use(middleware.Rewrite(map[string]string{"/docs/*": "/backend/$1", "/fixed/*": "/backend"}))
			e.GET("/docs/:id", showID, readsID())
			e.GET("/fixed/:id", showID, readsID())
			wantIDs(t, e, map[string]string{
				"/docs/7": "7", "/docs/a%20b": "a b", "/docs/%41": "A", "/fixed/%41": "A", "/fixed/%2541": "%41",
				// These are rewritten both before and after routing.
				"/old/fixed/7": "7", "/old/fixed/100%25": "100%", "/old/fixed/%2541": "",
			})
		})
	}
}

func TestAnIDOfARouteWithNoFirstSlash(t *testing.T) {
	for name, config := range routerConfigs {
		t.Run(name, func(t *testing.T) {
			e := newApp(config)
			e.GET("docs/:id", showID, readsID())
			wantIDs(t, e, map[string]string{"/docs/%41": "A", "/docs/%2541": "%41", "/docs/team%2Fapp": "team/app", "/docs/team/app": ""})
		})
	}
}
