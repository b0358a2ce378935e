package fiberguard

import (
	"net/http"
	"path"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"

	"github.com/usher-authz/usher/core/guard/adapter"
)

// bundled names one of fiber's own handlers that is added like middleware, and
// answers requests by itself. It is empty for any other handler.
type bundled string

// Those that need a treatment of their own.
const (
	staticFiles bundled = "Static"
	filesystem  bundled = "filesystem"
	pprof       bundled = "pprof"
	expvar      bundled = "expvar"
	cache       bundled = "cache"
	adaptor     bundled = "adaptor"
)

// answeringPackages are the folders of fiber's middleware that answer with content.
// The rest only refuse, redirect, answer preflights, or replay to whoever has the key.
var answeringPackages = []bundled{adaptor, cache, "envvar", expvar, "favicon", filesystem, "healthcheck", "monitor", pprof, "proxy"}

// fiberFolder is where fiber's source was when it was compiled, be that the module
// cache, a vendor folder or a fork.
var fiberFolder = func() string {
	file, _ := adapter.DefinedAt(reflect.ValueOf(fiber.New))
	return path.Dir(file)
}()

func bundledAs(handler fiber.Handler) bundled {
	function := reflect.ValueOf(unsealed(handler))
	file, _ := adapter.DefinedAt(function)
	if file == fiberFolder+"/router.go" {
		return staticFiles
	}
	name := bundled(strings.TrimPrefix(path.Dir(file), fiberFolder+"/middleware/"))
	if !slices.Contains(answeringPackages, name) {
		return ""
	}
	// That package wraps both net/http's handlers and its middleware, in one file.
	if name == adaptor && strings.Contains(runtime.FuncForPC(function.Pointer()).Name(), ".HTTPMiddleware.") {
		return ""
	}
	return name
}

func (b bundled) servesFiles() bool { return b == staticFiles || b == filesystem }

// debugPath returns the one prefix at which pprof or expvar answers, for groups that
// may guard just that. It is "" for any other handler. pprof hides its Prefix, so it
// is looked for at the paths of the groups, and may not be found.
func debugPath(handler fiber.Handler, groups []entry) string {
	if len(groups) == 0 {
		return ""
	}
	switch bundledAs(handler) {
	case expvar:
		return "/debug/vars"
	case pprof:
		for _, group := range groups {
			prefix := ""
			for segment := range strings.SplitSeq(strings.TrimSuffix(group.Path, "/"), "/") {
				prefix = strings.TrimSuffix(prefix+"/"+segment, "/")
				if pprofAnswersAt(handler, prefix+"/debug/pprof") {
					return prefix + "/debug/pprof"
				}
			}
		}
		return ""
	default:
		return ""
	}
}

// pprofAnswersAt asks for a profile that does not exist, which pprof redirects.
func pprofAnswersAt(handler fiber.Handler, prefix string) (answers bool) {
	defer func() {
		if recover() != nil { // in the app's Config.Next
			answers = false
		}
	}()
	status, _ := ask(handler, "/", prefix+"/none")
	return status == http.StatusFound
}

// fileServer presents a file handler that was added at prefix as a net/http handler.
func fileServer(handler fiber.Handler, prefix string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		status, length := ask(handler, prefix, r.RequestURI)
		w.Header().Set("Content-Length", strconv.Itoa(length))
		w.WriteHeader(status)
	})
}

// ask sends a HEAD request to handler alone, in an app of its own.
func ask(handler fiber.Handler, prefix, target string) (status, length int) {
	// Static passes on both a missing file and a folder that it may not list. Only for
	// the folder has fasthttp written an error first, which drops this header.
	const untouched = "X-Untouched"
	scratch := fiber.New()
	scratch.Use(prefix, func(c *fiber.Ctx) error {
		c.Set(untouched, "yes")
		c.Path(target)
		return c.Next()
	}, unsealed(handler), func(c *fiber.Ctx) error {
		if c.GetRespHeader(untouched) == "" {
			return fiber.ErrForbidden
		}
		return fiber.ErrNotFound
	})

	var request fasthttp.Request
	request.Header.SetMethod(fiber.MethodHead)
	request.SetRequestURI("http://localhost" + prefix)
	var exchange fasthttp.RequestCtx
	exchange.Init(&request, nil, silent{})
	defer exchange.Response.Reset() // closes a file that was opened
	scratch.Handler()(&exchange)
	return exchange.Response.StatusCode(), exchange.Response.Header.ContentLength()
}

// silent keeps fasthttp from logging each file that it does not find.
type silent struct{}

func (silent) Printf(string, ...any) {}
