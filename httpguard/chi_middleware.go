package httpguard

import (
	"fmt"
	"net/http"
	"reflect"
	"regexp"
	"slices"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// addChiMiddleware looks at what a router was given with Use, and returns outer with the
// guards among it. Middleware of chi's that answers by itself counts as a route.
func (s *survey) addChiMiddleware(list []func(http.Handler) http.Handler, prefix string, outer []adapter.Stop) []adapter.Stop {
	stops := slices.Clone(outer)
	for i, wrap := range list {
		m := guardOf(wrap)
		if m != nil {
			stops = append(stops, m.stopAt(match{pattern: prefix}))
		}
		s.checkRewrite(wrap, prefix, stops)
		name := answeringName(wrap)
		if name == "" {
			continue
		}
		if len(stops) == 0 {
			s.Reject(guard.Unguarded, http.MethodGet, prefix+"/*",
				fmt.Sprintf("chi's %s middleware answers here with no guard; put Require or Public right before it, in the same Use", name))
			continue
		}
		s.Add(http.MethodGet, prefix+"/*", stops...)

		// A Public right before it speaks for it alone, or the whole router would be public.
		if i > 0 && isPublic(list[i-1]) {
			stops = stops[:len(stops)-1]
		}
	}
	return stops
}

func isPublic(wrap func(http.Handler) http.Handler) bool {
	m := guardOf(wrap)
	return m != nil && m.public
}

// chiMiddlewareFile matches a source file of chi's middleware, in the module cache or a
// vendor folder, and captures its name.
var chiMiddlewareFile = regexp.MustCompile(`/go-chi/chi(?:/v5)?(?:@[^/]+)?/middleware/(\w+\.go)$`)

// answeringFiles names the middleware of chi's that answers by itself, by its file.
var answeringFiles = map[string]string{"heartbeat.go": "Heartbeat", "page_route.go": "PageRoute", "middleware.go": "New"}

// answeringName returns the name of such middleware, and "" for any other.
func answeringName(wrap func(http.Handler) http.Handler) string {
	return answeringFiles[chiFileOf(wrap)]
}

// chiFileOf returns the name of the file of chi's that defines wrap, or "".
func chiFileOf(wrap func(http.Handler) http.Handler) string {
	file, _ := adapter.DefinedAt(reflect.ValueOf(wrap))
	found := chiMiddlewareFile.FindStringSubmatch(file)
	if found == nil {
		return ""
	}
	return found[1]
}
