package adapter

import (
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"runtime"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

// FileTree is a route that answers for every path below a prefix.
type FileTree struct {
	// Pattern names the route in a report.
	Pattern string
	// Prefix is the literal text that its paths start with, such as "/files".
	Prefix string
	// Stops are its guards.
	Stops []Stop
	// Files is its file server, without the guards, or nil if it has none that may be
	// asked. It is sent HEAD requests with the whole path, and shows that a folder
	// exists by any other status, Content-Length or Etag than for one that does not.
	Files http.Handler
}

// CheckFileTrees reports each guarded tree whose files another tree serves without
// that guard. A router sends /files//private/x to the tree at /files, not to the one
// at /files/private, and the file server then cleans the path. That does harm only if
// the one folder lies in the other, so the outer tree is asked for the inner one.
func (t *Table) CheckFileTrees(trees []FileTree) {
	for _, outer := range trees {
		if outer.Files == nil {
			continue
		}
		for _, inner := range trees {
			if needsMore(inner, outer) {
				t.checkNesting(outer, inner)
			}
		}
	}
}

// needsMore reports whether inner requires anything that outer does not.
func needsMore(inner, outer FileTree) bool {
	return slices.ContainsFunc(inner.Stops, func(stop Stop) bool {
		needed := stop.Gate.Spec().Route
		same := func(other Stop) bool { return reflect.DeepEqual(other.Gate.Spec().Route, needed) }
		return !needed.Public && !slices.ContainsFunc(outer.Stops, same)
	})
}

func (t *Table) checkNesting(outer, inner FileTree) {
	prefix := strings.TrimRight(outer.Prefix, "/")
	folder := folderBelow(prefix, inner.Prefix)
	if folder == "" {
		return
	}
	report := func(kind guard.ProblemKind, reason string) {
		message := fmt.Sprintf("it lies inside the files at %s, %s", outer.Pattern, reason)
		t.Report(kind, http.MethodGet, inner.Pattern, message)
	}
	for _, path := range oddSpellings(prefix, folder) {
		found, answered := serves(outer.Files, path, path+absentName)
		if !answered {
			report(guard.Unverifiable, "whose handler panics when it is asked; move one of them to another path")
			return
		}
		if found {
			report(guard.Misplaced, "which serve "+path+" without its guard; keep guarded files out of that folder")
			return
		}
	}
	if inner.Files != nil && !hasRoot(inner) {
		report(guard.Unverifiable, "and its own folder is missing, so there is no telling where that is; create the folder first")
	}
}

// folderBelow returns what path adds to prefix, or "" if it does not lie below it.
// It ignores case, as some routers do.
func folderBelow(prefix, path string) string {
	prefix += "/"
	if len(path) < len(prefix) || !strings.EqualFold(path[:len(prefix)], prefix) {
		return ""
	}
	return strings.Trim(path[len(prefix):], "/")
}

// absentName is part of no real file's name.
const absentName = "-usher-asks-for-no-such-file"

// oddSpellings returns paths that a file server at prefix may read as folder, and
// that a router does not send to the folder's own route.
func oddSpellings(prefix, folder string) []string {
	escape := func(path string) string { return (&url.URL{Path: path}).EscapedPath() }
	paths := []string{
		escape(prefix + "//" + folder),
		escape(prefix + "/./" + folder),
		fmt.Sprintf("%s/%%%02X%s", escape(prefix), folder[0], escape(folder[1:])),
	}
	if prefix != "" {
		// Some servers do not look for the slash, and fiber's Static cuts by length alone.
		sameLength := "/" + strings.Repeat("-", len(prefix)-1)
		paths = append(paths, escape(prefix+folder), escape(sameLength+"/"+folder))
	}
	return paths
}

// hasRoot reports whether the folder of a tree exists.
func hasRoot(tree FileTree) bool {
	prefix := strings.TrimRight(tree.Prefix, "/")
	found, answered := serves(tree.Files, prefix+"/", prefix+"/"+absentName)
	return found || !answered
}

// serves reports whether path is answered otherwise than a path that does not exist.
// A status alone would not tell, since a single-page app answers every path with 200.
func serves(files http.Handler, path, absent string) (found, answered bool) {
	defer func() {
		if recover() != nil {
			found, answered = false, false
		}
	}()
	return head(files, path) != head(files, absent), true
}

type fileAnswer struct {
	status       int
	length, etag string
}

func head(files http.Handler, path string) fileAnswer {
	request, err := http.NewRequest(http.MethodHead, "http://localhost"+path, http.NoBody)
	if err != nil {
		return fileAnswer{}
	}
	request.RequestURI = path
	w := &headWriter{header: http.Header{}, status: http.StatusOK}
	files.ServeHTTP(w, request)
	if w.status != http.StatusOK {
		return fileAnswer{status: w.status}
	}
	return fileAnswer{status: w.status, length: w.header.Get("Content-Length"), etag: w.header.Get("Etag")}
}

// headWriter keeps an answer's status and header.
type headWriter struct {
	header http.Header
	status int
}

func (w *headWriter) Header() http.Header          { return w.header }
func (w *headWriter) WriteHeader(status int)       { w.status = status }
func (*headWriter) Write(body []byte) (int, error) { return len(body), nil }

// DefinedAt returns where the code of a function is written. It is how an adapter
// knows a framework's closures: inlining copies and renames them, but does not move them.
func DefinedAt(function reflect.Value) (file string, line int) {
	if function.Kind() != reflect.Func || function.IsNil() {
		return "", 0
	}
	code := function.Pointer()
	return runtime.FuncForPC(code).FileLine(code)
}
