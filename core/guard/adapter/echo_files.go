package adapter

import (
	"fmt"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

// This file finds the guarded files that an echo app also serves without their guard.

// addTree notes a route that answers for every path below a prefix.
func (s *echoSurvey) addTree(route EchoRoute, stops []Stop) {
	files := route.Files
	for index, layer := range route.Chain {
		if !layer.servesFiles() {
			continue
		}
		isBeforeGuard := slices.ContainsFunc(route.Chain[index:], EchoLayer.isGuard)
		if isBeforeGuard && s.homeOf(route, index) != route.Path {
			s.early = append(s.early, earlyStatic{route, index})
			continue
		}
		if files == nil {
			files = layer.Files
		}
	}
	s.trees[route.Host] = append(s.trees[route.Host], route.tree(stops, files))
}

// earlyStatic is a group's Static middleware that runs before the guard of a catch-all route.
type earlyStatic struct {
	route EchoRoute
	// index is its place in the route's chain.
	index int
}

// checkEarlyStatic reports a guarded folder that lies inside the group's. The middleware finds
// a file by the catch-all of whichever route has matched. So for the route /files/private/*,
// it serves the folder private at /files/private/private.
func (s *echoSurvey) checkEarlyStatic(early earlyStatic) {
	route := early.route
	before := route.tree(slices.Concat(s.globalStops(route), route.stopsAmong(route.Chain[:early.index])), nil)
	whole := route.tree(route.stopsAmong(route.Chain), nil)
	home := s.homeOf(route, early.index)
	belowHome, isBelow := strings.CutPrefix(route.Path, strings.TrimSuffix(home, "*"))
	folder := strings.Trim(literalPrefix(belowHome), "/")
	if !isBelow || folder == "" || !needsMore(whole, before) {
		return
	}
	leak := (&url.URL{Path: route.samplePrefix() + folder}).EscapedPath()
	found, _ := serves(route.Chain[early.index].Files, leak, leak+absentName)
	if found {
		message := fmt.Sprintf("the Static middleware of %s serves %s before this route's guard runs; keep guarded files out of its folder", home, leak)
		s.Report(guard.Misplaced, http.MethodGet, whole.Pattern, message)
	}
}

// homeOf returns the catch-all at which the Static middleware at an index of a route's chain
// is meant to serve: that of the outermost group that has it. Global middleware has a negative index.
func (s *echoSurvey) homeOf(route EchoRoute, index int) string {
	if index < 0 {
		return "/*"
	}
	home := route.Path
	for _, group := range s.groups {
		hasIt := index < len(group.Chain) && group.Chain[index].Func == route.Chain[index].Func
		if hasIt && group.surrounds(route) && strings.HasSuffix(group.Path, "*") && len(group.Path) < len(home) {
			home = group.Path
		}
	}
	return home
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

func (r EchoRoute) tree(stops []Stop, files http.Handler) FileTree {
	return FileTree{Pattern: r.Host + r.Path, Prefix: literalPrefix(r.Path), Stops: stops, Files: files}
}

// literalPrefix returns what comes before the first parameter of a catch-all's pattern.
func literalPrefix(pattern string) string { return pattern[:strings.IndexAny(pattern, ":*")] }

// samplePrefix returns a path that leads up to r's catch-all. Each parameter has its own name for a value.
func (r EchoRoute) samplePrefix() string {
	prefix, _, _ := strings.Cut(r.Path, "*")
	return strings.NewReplacer(`\:`, ":", ":", "").Replace(prefix)
}
