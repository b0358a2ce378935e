package httpguard

import (
	"fmt"
	"net/http"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"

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

// rewritingFiles names the middleware of chi's that changes the path, by its file.
var rewritingFiles = map[string]string{
	"strip.go": "StripSlashes or StripPrefix", "clean_path.go": "CleanPath", "url_format.go": "URLFormat", "path_rewrite.go": "PathRewrite",
}

// checkRewrite reports wrap if it changes a path that one of the earlier guards has judged.
func (s *survey) checkRewrite(wrap func(http.Handler) http.Handler, prefix string, earlier []adapter.Stop) {
	name := rewritingFiles[chiFileOf(wrap)]
	onlyRedirects := strings.HasSuffix(runtime.FuncForPC(reflect.ValueOf(wrap).Pointer()).Name(), ".RedirectSlashes")
	isByPath := func(stop adapter.Stop) bool { return stop.Gate.Spec().Route.ByPath }
	if name != "" && !onlyRedirects && slices.ContainsFunc(earlier, isByPath) {
		s.Report(guard.Misplaced, "", prefix+"/*",
			fmt.Sprintf("chi's %s changes the path after RequirePath has judged it; put that middleware before the guard", name))
	}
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
