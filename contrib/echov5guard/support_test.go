package echov5guard_test

import (
	"net/http"
	"net/http/httptest"

	"github.com/labstack/echo/v5"

	"github.com/usher-authz/usher/core/guard/guardtest/testdata/adaptertest"
)

var (
	newConfig    = adaptertest.NewConfig
	wantProblems = adaptertest.WantProblems
)

// routerConfigs are the three ways in which echo's router can decode a path.
var routerConfigs = map[string]echo.RouterConfig{
	"default":                   {},
	"UnescapePathParamValues":   {UnescapePathParamValues: true, AutoHandleHEAD: true},
	"UseEscapedPathForMatching": {UseEscapedPathForMatching: true},
}

// newApp wraps the router, so that no test can pass by knowing its type.
func newApp(config echo.RouterConfig) *echo.Echo {
	return echo.NewWithConfig(echo.Config{Router: echo.NewConcurrentRouter(echo.NewRouter(config))})
}

func noContent(c *echo.Context) error { return c.NoContent(http.StatusNoContent) }

func get(e *echo.Echo, path, user string) *httptest.ResponseRecorder {
	return send(e, http.MethodGet, path, user)
}

func send(e *echo.Echo, method, path, user string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(method, path, nil)
	r.Header.Set("X-User", user)
	e.ServeHTTP(w, r)
	return w
}
