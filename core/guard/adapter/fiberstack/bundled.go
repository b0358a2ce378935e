package fiberstack

import (
	"net/http"
	"path"
	"reflect"
	"runtime"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard/adapter"
)

// bundled names one of fiber's own handlers that can be added like middleware, and
// answers requests by itself. It is empty for any other handler.
type bundled string

// Each but the first two is the name of a folder of fiber's middleware.
const (
	staticFiles   bundled = "Static" // the method of fiber v2
	domainWrapper bundled = "Domain" // it hides a handler, which may be any
	adaptor       bundled = "adaptor"
	proxy         bundled = "proxy"
	cache         bundled = "cache"
	expvar        bundled = "expvar"
	favicon       bundled = "favicon"
	filesystem    bundled = "filesystem"
	healthcheck   bundled = "healthcheck"
	idempotency   bundled = "idempotency"
	pprof         bundled = "pprof"
	static        bundled = "static"
)

// answeringPackages are the folders of fiber's middleware that answer by themselves.
// The rest only refuse requests, or answer preflights.
var answeringPackages = []bundled{
	adaptor, cache, "envvar", expvar, favicon, filesystem, healthcheck, idempotency, "monitor", pprof, proxy, "redirect", "sse", static,
}

// bundledAs says what a handler is, given the folder of fiber's source.
func bundledAs(handler reflect.Value, folder string) bundled {
	file, _ := adapter.DefinedAt(handler)
	function := runtime.FuncForPC(handler.Pointer()).Name()
	switch file {
	case folder + "/router.go":
		return staticFiles
	case folder + "/domain.go":
		return domainWrapper
	case folder + "/adapter.go":
		// fiber v3 converts many forms of handler here. Those of net/http and fasthttp cannot pass a request on.
		if strings.Contains(function, ".wrapHTTPHandler.") || strings.Contains(function, ".adaptFastHTTPHandler.") {
			return adaptor
		}
		return ""
	}
	name := bundled(strings.TrimPrefix(path.Dir(file), folder+"/middleware/"))
	if !slices.Contains(answeringPackages, name) {
		return ""
	}
	// That package wraps both net/http's handlers and its middleware, in one file.
	if name == adaptor && strings.Contains(function, ".HTTPMiddleware.") {
		return ""
	}
	return name
}

func (b bundled) servesFiles() bool { return b == staticFiles || b == filesystem || b == static }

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
	switch method {
	case http.MethodGet, http.MethodHead:
		return b == cache
	case http.MethodOptions, http.MethodTrace:
		return false
	default:
		return b == idempotency
	}
}
