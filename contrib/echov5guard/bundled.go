package echov5guard

import (
	"net/http"
	"net/url"
	"path"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/labstack/echo/v5"

	"github.com/usher-authz/usher/core/guard/adapter"
)

// echoFolder is where echo's source was when it was compiled, be that the module
// cache, a vendor folder or a fork.
var echoFolder = func() string {
	file, _ := adapter.DefinedAt(reflect.ValueOf(echo.New))
	return path.Dir(file)
}()

// describeMiddleware knows a guard by its code, and echo's own middleware by its file.
func describeMiddleware(e *echo.Echo, pattern string, m echo.MiddlewareFunc) adapter.EchoLayer {
	file, _ := adapter.DefinedAt(reflect.ValueOf(m))
	switch file {
	case echoFolder + "/middleware/static.go":
		return adapter.EchoLayer{Answers: "Static", Files: filesOfMiddleware(e, pattern, m), Func: reflect.ValueOf(m)}
	case echoFolder + "/middleware/proxy.go":
		return adapter.EchoLayer{Answers: "Proxy"}
	case echoFolder + "/middleware/rewrite.go":
		return adapter.EchoLayer{Rewrites: "Rewrite"}
	case echoFolder + "/middleware/method_override.go":
		return adapter.EchoLayer{Rewrites: "MethodOverride"}
	default:
		return adapter.EchoLayer{Gate: gateOf(m)}
	}
}

// filesOfHandler returns echo's Static route in an app of its own, and nil for any other handler.
func filesOfHandler(e *echo.Echo, pattern string, handler echo.HandlerFunc) http.Handler {
	if !isStaticHandler(handler) {
		return nil
	}
	scratch := scratchApp(e, pattern)
	scratch.HEAD(pattern, handler, withoutLastSlash)
	return scratch
}

// filesOfMiddleware returns echo's Static middleware in an app of its own.
func filesOfMiddleware(e *echo.Echo, pattern string, m echo.MiddlewareFunc) http.Handler {
	scratch := scratchApp(e, pattern)
	scratch.HEAD(pattern, nameCaller, m)
	return scratch
}

// scratchApp returns an app with no routes, which finds files as e does at pattern.
// The Static middleware keeps the Filesystem of the first app that runs it.
func scratchApp(e *echo.Echo, pattern string) *echo.Echo {
	router := echo.NewRouter(echo.RouterConfig{UnescapePathParamValues: unescapesParams(e, pattern)})
	return echo.NewWithConfig(echo.Config{Router: router, Filesystem: e.Filesystem})
}

// unescapesParams reports whether the router of e matches the path as it was sent, and
// then decodes the parameters. Its settings are private, so it is asked to route a URL
// whose two forms differ. That runs no handler.
func unescapesParams(e *echo.Echo, pattern string) bool {
	fill := func(value any) string {
		return echo.RouteInfo{Path: pattern}.Reverse(slices.Repeat([]any{value}, len(pattern))...)
	}
	request := &http.Request{Method: http.MethodGet, URL: &url.URL{Path: fill("-decoded"), RawPath: fill("%2Dsent")}}
	c := e.NewContext(request, nil)
	e.Router().Route(c)
	return c.Param("*") == "-sent"
}

// withoutLastSlash makes the Static route show a folder that has no index, by a redirect.
func withoutLastSlash(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c *echo.Context) error {
		asked := c.Request().URL
		asked.Path = strings.TrimSuffix(asked.Path, "/")
		return next(c)
	}
}

// nameCaller makes the Static middleware show a folder that has no index. It passes on
// both that and a missing file, and only the line that it does so from tells them apart.
func nameCaller(c *echo.Context) error {
	_, _, line, _ := runtime.Caller(1)
	c.Response().Header().Set("Etag", strconv.Itoa(line))
	return c.NoContent(http.StatusOK)
}

func isStaticHandler(handler echo.HandlerFunc) bool {
	file, line := adapter.DefinedAt(reflect.ValueOf(handler))
	staticFile, staticLine := adapter.DefinedAt(reflect.ValueOf(echo.StaticDirectoryHandler(nil, false)))
	return file == staticFile && line == staticLine
}
