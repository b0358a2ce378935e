package fiberstack

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// asker sends a request to one handler alone. See [Version.Alone].
type asker func(method, target string) (status, length int)

// fixedPaths returns all the paths at which a handler, added at prefix, answers, if it is
// one of those that have only one or two. Its configuration is hidden, so it is asked
// for paths like those of the groups. The result is nil unless all are found that way.
func (s *survey) fixedPaths(l link, prefix string, groups []entry) []string {
	switch {
	case l.kind == expvar:
		return []string{"/debug/vars"}
	case l.kind == pprof:
		ask := l.alone("/")
		return firstPaths(1, guessPaths(groups, "/debug/pprof"), func(path string) bool {
			return ask.answers(path + "/none") // pprof redirects from a profile that does not exist
		})
	case l.kind == favicon:
		return firstPaths(1, guessPaths(groups, "", "/favicon.ico"), l.alone("/").answers)
	case l.kind == healthcheck && s.isV2: // that of v3 answers at every path
		ask := l.alone(prefix)
		// It cuts its prefix off by length, without looking at it.
		return firstPaths(2, guessPaths(groups, "", "/livez", "/readyz"), func(path string) bool {
			return strings.HasPrefix(path, prefix) && ask.answers(path)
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
		segments := strings.Split(strings.TrimRight(literalStart(group.path), "/"), "/")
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

// answers reports whether the handler answers a GET for path by itself.
func (ask asker) answers(path string) (answered bool) {
	defer func() {
		if recover() != nil { // in a function of the app's configuration
			answered = false
		}
	}()
	status, _ := ask(http.MethodGet, path)
	return status != http.StatusNotFound
}

// ServeHTTP presents a file handler as one of net/http.
func (ask asker) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	status, length := ask(r.Method, r.RequestURI)
	w.Header().Set("Content-Length", strconv.Itoa(length))
	w.WriteHeader(status)
}
