package httpguard

import (
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard/adapter"
)

// subtree is a route that answers GET for every path below a prefix.
type subtree struct {
	adapter.FileTree
	// mayServeFiles says that its handler is a file server, or a wrapper that often holds one.
	mayServeFiles bool
	// mount is the closure in which chi's Mount hides its handler, or nil.
	mount http.Handler
}

func (s *survey) noteSubtree(method, pattern string, stops []adapter.Stop, handler http.Handler) {
	if len(stops) == 0 || (method != "" && method != http.MethodGet) {
		return
	}
	path := withoutHost(pattern)
	end := strings.IndexAny(path, "{*")
	if end >= 0 {
		path = path[:end]
	}
	tree := subtree{FileTree: adapter.FileTree{Pattern: pattern, Prefix: path, Stops: stops}}
	switch {
	case isFileServer(handler):
		tree.mayServeFiles = true
		tree.Files = handler
	case isStripPrefix(handler):
		tree.mayServeFiles = true
		// What it wraps cannot be seen, so it is asked only if anyone may ask it.
		if !slices.ContainsFunc(stops, isGuard) {
			tree.Files = handler
		}
	case isChiMount(handler):
		tree.mayServeFiles = true
		tree.mount = handler
	}
	s.subtrees = append(s.subtrees, tree)
}

func isGuard(stop adapter.Stop) bool { return !stop.Gate.Spec().Route.Public }

// checkFileTrees looks for guarded files that another subtree serves.
func (s *survey) checkFileTrees() {
	var all []adapter.FileTree
	for _, tree := range s.subtrees {
		all = append(all, tree.FileTree)
	}
	s.CheckFileTrees(all)

	// A mount often holds a whole app, so it is asked only if it is public, and only for
	// what looks like files. At the root, another mount does not look like files: that is
	// how an app puts its API beside its pages.
	for _, outer := range s.subtrees {
		if outer.mount == nil || slices.ContainsFunc(outer.Stops, isGuard) {
			continue
		}
		outer.Files = outsideRouter(outer.mount, s.chiContext)
		suspects := []adapter.FileTree{outer.FileTree}
		for _, inner := range s.subtrees {
			besidePages := outer.Prefix == "/" && inner.mount != nil
			if inner.mayServeFiles && !besidePages {
				suspects = append(suspects, inner.FileTree)
			}
		}
		s.CheckFileTrees(suspects)
	}
}

func isFileServer(handler http.Handler) bool {
	return reflect.TypeOf(handler) == reflect.TypeOf(http.FileServer(nil))
}

func isStripPrefix(handler http.Handler) bool {
	file, line := adapter.DefinedAt(reflect.ValueOf(handler))
	stripFile, stripLine := adapter.DefinedAt(reflect.ValueOf(http.StripPrefix("/", nil)))
	return file == stripFile && line == stripLine
}
