package fiberguard

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"
)

// fixedPaths returns all the paths at which handler, added at prefix, answers, if it is
// one of those that have only one or two. Its configuration is hidden, so it is asked
// for paths like those of the groups. The result is nil unless all are found that way.
func fixedPaths(handler fiber.Handler, prefix string, groups []entry) []string {
	switch bundledAs(handler) {
	case expvar:
		return []string{"/debug/vars"}
	case pprof:
		return firstPaths(1, guessPaths(groups, "/debug/pprof"), func(path string) bool {
			return answers(handler, "/", path+"/none") // pprof redirects from a profile that does not exist
		})
	case favicon:
		return firstPaths(1, guessPaths(groups, "", "/favicon.ico"), func(path string) bool {
			return answers(handler, "/", path)
		})
	case healthcheck:
		// It cuts its prefix off by length, without looking at it.
		return firstPaths(2, guessPaths(groups, "", "/livez", "/readyz"), func(path string) bool {
			return strings.HasPrefix(path, prefix) && answers(handler, prefix, path)
		})
	default:
		return nil
	}
}

// guessPaths returns each start of a group's path, in whole segments, with each of
// endings. A path comes before any that continues it.
func guessPaths(groups []entry, endings ...string) []string {
	var paths []string
	for _, group := range groups {
		segments := strings.Split(strings.TrimRight(literalStart(group.Path), "/"), "/")
		for i := range segments {
			start := strings.Join(segments[:i+1], "/")
			for _, ending := range endings {
				paths = append(paths, start+ending)
			}
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// firstPaths returns the first count of paths that fit, or nil if there are fewer.
func firstPaths(count int, paths []string, fits func(path string) bool) []string {
	var found []string
	for _, path := range paths {
		if fits(path) {
			found = append(found, path)
		}
		if len(found) == count {
			return found
		}
	}
	return nil
}

// answers reports whether handler, added at prefix, answers a GET for path by itself.
func answers(handler fiber.Handler, prefix, path string) (answered bool) {
	defer func() {
		if recover() != nil { // in a function of the app's configuration
			answered = false
		}
	}()
	status, _ := ask(handler, prefix, fiber.MethodGet, path)
	return status != http.StatusNotFound
}

// fileServer presents a file handler that was added at prefix as a net/http handler.
func fileServer(handler fiber.Handler, prefix string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		status, length := ask(handler, prefix, r.Method, r.RequestURI)
		w.Header().Set("Content-Length", strconv.Itoa(length))
		w.WriteHeader(status)
	})
}

// ask sends a request to handler alone, in an app of its own. The status is 404 if
// handler passes the request on.
func ask(handler fiber.Handler, prefix, method, target string) (status, length int) {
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
	request.Header.SetMethod(method)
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
