package echoguard

import (
	"fmt"
	"net/http"
	"path"
	"reflect"
	"runtime"
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/guard"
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
func bundledName(middleware reflect.Value) string {
	file, _ := adapter.DefinedAt(middleware)
	switch file {
	case echoFolder + "/middleware/static.go":
		return staticMiddleware
	case echoFolder + "/middleware/proxy.go":
		return "Proxy"
	default:
		return ""
	}
}

func answersByItself(m echo.MiddlewareFunc) bool { return bundledName(reflect.ValueOf(m)) != "" }

func (s *survey) rejectBundled(method, pattern, name string) {
	s.Reject(guard.Unguarded, method, pattern, fmt.Sprintf("echo's %s middleware answers here with no guard; put Require or Public before it", name))
}

// addGlobalMiddleware reports what answers from e.Pre or e.Use with no guard before it.
// echo does not export those lists, so their functions can be recognised but not asked.
func (s *survey) addGlobalMiddleware(e *echo.Echo) {
	guardCode := reflect.ValueOf(new(middleware).wrap).Pointer()
	declared := false
	for _, field := range []string{"premiddleware", "middleware"} {
		list := reflect.ValueOf(e).Elem().FieldByName(field)
		if list.Kind() != reflect.Slice || list.Type().Elem().Kind() != reflect.Func {
			s.Report(guard.Unverifiable, "", "", fmt.Sprintf("echo %s keeps its middleware in a way that echoguard does not know", echo.Version))
			return
		}
		for _, m := range list.Seq2() {
			name := bundledName(m)
			switch {
			case m.Pointer() == guardCode:
				declared = true
			case name != "" && !declared:
				s.rejectBundled("", "/*", name)
			}
		}
	}
}

// fileServer returns r in an app of its own, with nothing but what serves its files.
// It is nil unless that is echo's Static, as a route or as middleware.
func (r registration) fileServer() http.Handler {
	scratch := echo.New()
	if isStaticHandler(r.handler) {
		scratch.HEAD(r.path, r.handler, withoutLastSlash)
		return scratch
	}
	for _, m := range r.middleware {
		if bundledName(reflect.ValueOf(m)) == staticMiddleware {
			scratch.HEAD(r.path, nameCaller, m)
			return scratch
		}
	}
	return nil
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
