package httpguard

import (
	"fmt"
	"net/http"
	"reflect"
	"runtime"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// What runs between RequirePath and the choice of a route can send a request that was
// allowed to a route that was not judged. This file reports it.

func isByPath(stop adapter.Stop) bool { return stop.Gate.Spec().Route.ByPath }

// rewritingFiles names the middleware of chi's that changes the path, by its file.
var rewritingFiles = map[string]string{
	"strip.go": "StripSlashes or StripPrefix", "clean_path.go": "CleanPath", "url_format.go": "URLFormat", "path_rewrite.go": "PathRewrite",
}

// checkRewrite reports wrap, from a chi router's Use, if it can change what one of the
// earlier guards has judged.
func (s *survey) checkRewrite(wrap func(http.Handler) http.Handler, prefix string, earlier []adapter.Stop) {
	if !slices.ContainsFunc(earlier, isByPath) || guardOf(wrap) != nil {
		return
	}
	function := runtime.FuncForPC(reflect.ValueOf(wrap).Pointer()).Name()
	file := chiFileOf(wrap)
	switch {
	case rewritingFiles[file] != "" && !strings.HasSuffix(function, ".RedirectSlashes"):
		s.Report(guard.Misplaced, "", prefix+"/*",
			fmt.Sprintf("chi's %s changes the path after RequirePath has judged it; put that middleware before the guard", rewritingFiles[file]))
	case file == "" && s.chiMounts == 0: // a mounted router does not route by the request's URL and method
		s.Report(guard.Unverifiable, "", prefix+"/*",
			fmt.Sprintf("%s runs between RequirePath and routing, where it could change the path or the method; put it before the guard, or in a Group", function))
	}
}

// checkHiddenRouter reports the handler of a whole subtree if RequirePath is right around
// it, and it may be middleware with a router inside.
func (s *survey) checkHiddenRouter(pattern string, stops []adapter.Stop, handler http.Handler) {
	isAround := func(stop adapter.Stop) bool { return isByPath(stop) && !stop.Inherited }
	_, isServeMux := handler.(*http.ServeMux)
	if !slices.ContainsFunc(stops, isAround) || isServeMux || isFileServer(handler) || isStripPrefix(handler) {
		return
	}
	s.Report(guard.Unverifiable, "", pattern,
		fmt.Sprintf("RequirePath is around a %T, which could change the path or the method before routing; "+
			"put middleware before the guard, and any other handler in a router behind it", handler))
}
