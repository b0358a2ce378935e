package echoguard

import (
	"fmt"
	"net/http"
	"path"
	"reflect"
	"runtime"
	"slices"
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

func answersByItself(m echo.MiddlewareFunc) bool { return bundledName(m) != "" }

func (s *survey) rejectBundled(method, pattern, name string) {
	s.Reject(guard.Unguarded, method, pattern, fmt.Sprintf("echo's %s middleware answers here with no guard; put Require or Public before it", name))
}

// addGlobalMiddleware reports what answers from e.Pre or e.Use with no guard before it,
// and notes the files that are served from there.
func (s *survey) addGlobalMiddleware(e *echo.Echo) {
	list, ok := globalMiddleware(e)
	if !ok {
		s.Report(guard.Unverifiable, "", "", fmt.Sprintf("echo %s keeps its middleware in a way that echoguard does not know", echo.Version))
		return
	}
	var guards, public []adapter.Stop
	previous := ""
	for _, m := range list {
		gate, name := gateOf(m), bundledName(m)
		switch {
		case gate != nil && gate.Spec().Route.Public:
			public = []adapter.Stop{{Gate: gate}}
			previous = ""
		case gate != nil:
			guards = append(guards, adapter.Stop{Gate: gate})
		case name != "":
			// A Public speaks for the next such middleware, and for more of its kind right after it.
			if previous != "" && name != previous {
				public = nil
			}
			previous = name
			s.addGlobal(m, slices.Concat(guards, public))
		}
	}
}

// addGlobal takes global middleware that answers by itself, and the guards before it.
func (s *survey) addGlobal(m echo.MiddlewareFunc, stops []adapter.Stop) {
	if len(stops) == 0 {
		s.rejectBundled("", "/*", bundledName(m))
		return
	}
	files := registration{routeKey: routeKey{path: "/*"}, middleware: []echo.MiddlewareFunc{m}}.fileServer()
	if files != nil {
		s.globalTrees = append(s.globalTrees, adapter.FileTree{Pattern: "/*", Prefix: "/", Stops: stops, Files: withCleanPath(files)})
	}
}

// globalMiddleware returns what was given to e.Pre and e.Use. echo does not export
// those lists, so they are read through their addresses.
func globalMiddleware(e *echo.Echo) (all []echo.MiddlewareFunc, ok bool) {
	for _, name := range []string{"premiddleware", "middleware"} {
		field := reflect.ValueOf(e).Elem().FieldByName(name)
		if !field.IsValid() {
			return nil, false
		}
		list, ok := reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Interface().(*[]echo.MiddlewareFunc)
		if !ok {
			return nil, false
		}
		all = append(all, *list...)
	}
	return all, true
}

// withCleanPath is for global middleware. That runs before a route's guard, so a request
// needs no odd spelling to get past the guard, and later versions of echo refuse those.
func withCleanPath(files http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.URL.Path = path.Clean(r.URL.Path)
		r.URL.RawPath = ""
		files.ServeHTTP(w, r)
	})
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
		if bundledName(m) == staticMiddleware {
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
