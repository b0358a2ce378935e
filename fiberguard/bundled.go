package fiberguard

import (
	"path"
	"reflect"
	"runtime"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/guard/adapter"
)

// bundled names one of fiber's own handlers that is added like middleware, and
// answers requests by itself. It is empty for any other handler.
type bundled string

// Each but staticFiles is the name of a folder of fiber's middleware.
const (
	staticFiles bundled = "Static"
	adaptor     bundled = "adaptor"
	cache       bundled = "cache"
	expvar      bundled = "expvar"
	favicon     bundled = "favicon"
	filesystem  bundled = "filesystem"
	healthcheck bundled = "healthcheck"
	idempotency bundled = "idempotency"
	pprof       bundled = "pprof"
)

// answeringPackages are the folders of fiber's middleware that answer by themselves.
// The rest only refuse requests, or answer preflights.
var answeringPackages = []bundled{
	adaptor, cache, "envvar", expvar, favicon, filesystem, healthcheck, idempotency, "monitor", pprof, "proxy", "redirect",
}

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

// continues reports whether b does the same job as the handler before it: it is of the
// same kind, or it serves files after other files or after their cache.
func (b bundled) continues(previous bundled) bool {
	if b.servesFiles() {
		return previous.servesFiles() || previous == cache
	}
	return b == previous
}

// replays reports whether b has no answers of its own, and repeats those of later handlers.
func (b bundled) replays() bool { return b == cache || b == idempotency }

// replaysFor reports whether b, with its default settings, repeats answers to a method.
func (b bundled) replaysFor(method string) bool {
	if b == cache {
		return method == fiber.MethodGet
	}
	return b == idempotency && !fiber.IsMethodSafe(method)
}
