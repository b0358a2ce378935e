package echov5guard_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/labstack/echo/v5"

	"github.com/usher-authz/usher/contrib/echov5guard"
	"github.com/usher-authz/usher/core/guard"
)

func TestEarlierMiddleware(t *testing.T) {
	config := newConfig()
	config.Tenant = guard.Native(func(c *echo.Context) (string, error) { return fmt.Sprint(c.Get("org")), nil })
	e := echo.New()
	e.HTTPErrorHandler = func(_ *echo.Context, err error) { t.Errorf("the error handler got %v", err) }
	e.Use(func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c *echo.Context) error {
			c.Set("org", "acme")
			c.Response().Header().Set(echo.HeaderContentType, echo.MIMETextHTML)
			return next(c)
		}
	})
	e.GET("/", func(c *echo.Context) error {
		grant, _ := echov5guard.From(c)
		return c.String(http.StatusOK, grant.Tenant)
	}, echov5guard.New(config).Require("invoice:read", "invoice"))
	if got := get(e, "/", "ann").Body.String(); got != "acme" {
		t.Errorf("the tenant is %s", got)
	}
	if got := get(e, "/", "bob").Header().Get(echo.HeaderContentType); got != "application/problem+json" {
		t.Errorf("a refusal's Content-Type is %s", got)
	}
}

func TestARefusalOfAnAutomaticHEADHasNoBody(t *testing.T) {
	e := newApp(echo.RouterConfig{AutoHandleHEAD: true})
	e.GET("/", noContent, echov5guard.New(newConfig()).Require("invoice:read", "invoice"))
	for user, want := range map[string]int{"ann": http.StatusNoContent, "bob": http.StatusForbidden, "": http.StatusUnauthorized} {
		got := send(e, http.MethodHead, "/", user)
		if got.Code != want || got.Body.Len() > 0 {
			t.Errorf("%q: got %d and %q, want %d", user, got.Code, got.Body, want)
		}
	}
}
