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

const staticMiddleware = "Static"

// bundledName names middleware of echo's own that answers with content, or is empty.
func bundledName(m echo.MiddlewareFunc) string {
	file, _ := adapter.DefinedAt(reflect.ValueOf(m))
	switch file {
	case echoFolder + "/middleware/static.go":
		return staticMiddleware
	case echoFolder + "/middleware/proxy.go":
		return "Proxy"
	default:
		return ""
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

// filesOfMiddleware is [filesOfHandler] for echo's Static middleware.
func filesOfMiddleware(pattern string, m echo.MiddlewareFunc) http.Handler {
	if bundledName(m) != staticMiddleware {
		return nil
	}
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
