package echoguard_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/echoguard"
)

func Example() {
	g := echoguard.New(newConfig())
	e := echo.New()
	g.Track(e)
	e.GET("/health", func(c echo.Context) error { return c.NoContent(http.StatusNoContent) }, g.Public())
	e.GET("/invoices/:id", func(c echo.Context) error {
		grant, _ := echoguard.From(c)
		return c.String(http.StatusOK, "invoice "+grant.Resource.ID+" for "+grant.Subject.ID)
	}, g.Require("invoice:read", "invoice", guard.ID(guard.Param("id"))))
	if err := g.Verify(e); err != nil {
		panic(err)
	}

	fmt.Println(g.Routes(e))
	fmt.Println(get(e, "/invoices/7", "ann").Body)
	fmt.Println(get(e, "/invoices/7", "bob").Body)
	// Output:
	// [GET /health: public GET /invoices/:id: invoice:read on invoice]
	// invoice 7 for ann
	// {"type":"about:blank","title":"Forbidden","status":403,"code":"forbidden","action":"invoice:read"}
}

func get(e *echo.Echo, path, user string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
	r.Header.Set("X-User", user)
	e.ServeHTTP(w, r)
	return w
}

// echo alone lets a route's last parameter take the rest of the path.
func TestASlashInAnIDMustBeEscaped(t *testing.T) {
	e := echo.New()
	read := echoguard.New(newConfig()).Require("invoice:read", "invoice", guard.ID(guard.ParamWithSlashes("id")))
	e.GET("/docs/:id", func(c echo.Context) error { return c.NoContent(http.StatusOK) }, read)
	for path, want := range map[string]int{"/docs/team%2Fapp": http.StatusOK, "/docs/team/app": http.StatusBadRequest} {
		got := get(e, path, "ann").Code
		if got != want {
			t.Errorf("%s: got %d, want %d", path, got, want)
		}
	}
}

func TestEarlierMiddleware(t *testing.T) {
	config := newConfig()
	config.Tenant = guard.Native(func(c echo.Context) (string, error) { return fmt.Sprint(c.Get("org")), nil })
	e := echo.New()
	e.HTTPErrorHandler = func(err error, _ echo.Context) { t.Errorf("the error handler got %v", err) }
	e.Use(func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			c.Set("org", "acme")
			c.Response().Header().Set(echo.HeaderContentType, echo.MIMETextHTML)
			return next(c)
		}
	})
	e.GET("/", func(c echo.Context) error {
		grant, _ := echoguard.From(c)
		return c.String(http.StatusOK, grant.Tenant)
	}, echoguard.New(config).Require("invoice:read", "invoice"))
	if got := get(e, "/", "ann").Body.String(); got != "acme" {
		t.Errorf("the tenant is %s", got)
	}
	if got := get(e, "/", "bob").Header().Get(echo.HeaderContentType); got != "application/problem+json" {
		t.Errorf("a refusal's Content-Type is %s", got)
	}
}

func TestVerify(t *testing.T) {
	g, e, hooked := echoguard.New(newConfig()), echo.New(), 0
	read, handler := g.Require("invoice:read", "invoice"), func(echo.Context) error { t.Error("a handler ran"); return nil }
	byParam := func(name string) echo.MiddlewareFunc {
		return g.Require("invoice:read", "invoice", guard.ID(guard.Param(name)))
	}
	e.GET("/early", handler, read)
	e.OnAddRouteHandler = func(string, echo.Route, echo.HandlerFunc, []echo.MiddlewareFunc) { hooked++ }
	g.Track(e)
	g.Track(e)

	e.GET("/twice", handler, read)
	e.GET("/twice", handler)
	e.GET("/files/*", handler, byParam("*"))
	e.POST(`/invoices/:id\:approve`, handler, byParam("id"))
	e.GET("/wrapped", handler, func(next echo.HandlerFunc) echo.HandlerFunc { return read(next) })
	e.Host("admin.example.com").GET("/users", handler)
	e.Group("/assets", g.Public()).Static("/", t.TempDir())
	e.Static("/leak/", t.TempDir())
	e.RouteNotFound("/app/*", handler)
	group := e.Group("/group")
	group.GET("/before", handler)
	group.Use(read)
	group.GET("/after", handler)

	wantProblems(t, g.Verify(e), "unguarded "+echo.RouteNotFound+"/app/*", "unverifiable GET/early", "unguarded GET/group/before",
		"unguarded GET/leak/*",
		"unguarded GET/twice", "unreachable GET/twice", "unguarded GET/wrapped", "unguarded GETadmin.example.com/users")
	if hooked == 0 {
		t.Error("Track dropped the app's own OnAddRouteHandler")
	}
}

func TestVerifyFindsARouteReplacedUnderAnotherParameterName(t *testing.T) {
	g, e := echoguard.New(newConfig()), echo.New()
	g.Track(e)
	handler := func(c echo.Context) error { return c.NoContent(http.StatusNoContent) }
	e.GET("/invoices/:id", handler, g.Require("invoice:read", "invoice"))
	e.GET("/invoices/:slug", handler, g.Public())
	e.GET(`/invoices/:id\:pay`, handler, g.Public())
	e.GET(`/invoices/:id\:void`, handler, g.Public())
	if got := get(e, "/invoices/7", "").Code; got != http.StatusNoContent {
		t.Fatalf("echo no longer lets the last route replace the first: got %d", got)
	}
	wantProblems(t, g.Verify(e), "unreachable GET/invoices/:slug")
}
