package echoguard

import (
	"net/http"
	"path"
	"reflect"
	"runtime"
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/guard/adapter"
)

// echoFolder is where echo's source was when it was compiled, be that the module
// cache, a vendor folder or a fork.
var echoFolder = func() string {
	file, _ := adapter.DefinedAt(reflect.ValueOf(echo.New))
	return path.Dir(file)
}()

// describeMiddleware knows a guard by its code, and echo's own middleware by its file.
func describeMiddleware(pattern string, m echo.MiddlewareFunc) adapter.EchoLayer {
	file, _ := adapter.DefinedAt(reflect.ValueOf(m))
	switch file {
	case echoFolder + "/middleware/static.go":
		return adapter.EchoLayer{Answers: "Static", Files: filesOfMiddleware(pattern, m), Func: reflect.ValueOf(m)}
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
func filesOfHandler(pattern string, handler echo.HandlerFunc) http.Handler {
	if !isStaticHandler(handler) {
		return nil
	}
	scratch := echo.New()
	scratch.HEAD(pattern, handler, withoutLastSlash)
	return scratch
}

// filesOfMiddleware returns echo's Static middleware in an app of its own.
func filesOfMiddleware(pattern string, m echo.MiddlewareFunc) http.Handler {
	scratch := echo.New()
	scratch.HEAD(pattern, nameCaller, m)
	return scratch
}

// withoutLastSlash makes the Static route show a folder that has no index, by a redirect.
func withoutLastSlash(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		url := c.Request().URL
		url.Path = strings.TrimSuffix(url.Path, "/")
		return next(c)
	}
}

// nameCaller makes the Static middleware show a folder that has no index. It passes on
// both that and a missing file, and only the line that it does so from tells them apart.
func nameCaller(c echo.Context) error {
	_, _, line, _ := runtime.Caller(1)
	c.Response().Header().Set("Etag", strconv.Itoa(line))
	return c.NoContent(http.StatusOK)
}

func isStaticHandler(handler echo.HandlerFunc) bool {
	file, line := adapter.DefinedAt(reflect.ValueOf(handler))
	staticFile, staticLine := adapter.DefinedAt(reflect.ValueOf(echo.StaticDirectoryHandler(nil, false)))
	return file == staticFile && line == staticLine
}
