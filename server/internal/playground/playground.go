// Package playground serves a page on which to try out a policy. Each trial
// builds an engine of its own, so nothing here can change the live one.
//
// The page writes names and values only as text. Its content security policy allows no inline
// script or style, no other origin and no framing. One trial runs at a time, and eight may wait.
package playground

import (
	"embed"
	"io/fs"
	"net/http"
	"path"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server/internal/api"
)

const root = "/playground/"

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

//go:embed page
var page embed.FS

// The system's table of types is not to be trusted with scripts: on Windows it may call them plain text.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8",
	".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml",
}

// Playground is the page and the routes behind it.
type Playground struct {
	gate   gate
	recent recent
}

// New returns a playground that has seen no decisions.
func New() *Playground { return &Playground{gate: newGate()} }

// Record keeps a live decision for the page to show.
func (p *Playground) Record(req *authz.Request, decision authz.Decision) {
	p.recent.add(entryOf(req, decision))
}

// Routes returns the page's files, which are the same on every server and so
// are public, and its API, which is not.
func (p *Playground) Routes() []api.Route {
	routes := []api.Route{
		{Method: http.MethodGet, Path: strings.TrimSuffix(root, "/"), Answer: fixed(http.HandlerFunc(addSlash)), Public: true},
		{Method: http.MethodGet, Path: root + "api/sample", Answer: forPage(sample)},
		{Method: http.MethodGet, Path: root + "api/live", Answer: p.gate.guard(forPage(copyLive))},
		{Method: http.MethodGet, Path: root + "api/recent", Answer: forPage(p.recent.list)},
		{Method: http.MethodPost, Path: root + "api/run", Answer: p.gate.guard(forPage(run)), Sandboxed: true},
	}
	names, _ := fs.Glob(page, "page/*") // the pattern is sound
	for _, name := range names {
		routes = append(routes, api.Route{
			Method: http.MethodGet, Path: root + strings.TrimSuffix(path.Base(name), "index.html"), Answer: fixed(file(name)), Public: true,
		})
	}
	return routes
}

func fixed(handler http.Handler) func(*api.Call) (any, error) {
	return func(*api.Call) (any, error) { return handler, nil }
}

// addSlash redirects by a relative path, which holds under any prefix.
func addSlash(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Location", strings.TrimPrefix(root, "/"))
	w.WriteHeader(http.StatusFound)
}

func file(name string) http.HandlerFunc {
	content, _ := page.ReadFile(name) // it was just listed
	return func(w http.ResponseWriter, _ *http.Request) {
		header := w.Header()
		header.Set("Content-Type", contentTypes[path.Ext(name)])
		header.Set("Content-Security-Policy", contentSecurityPolicy)
		header.Set("Cross-Origin-Opener-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Referrer-Policy", "same-origin")
		_, _ = w.Write(content) // the browser has gone
	}
}

// forPage encodes a reply with [] for a nil slice, so that the page meets no null.
func forPage[T any](answer func(*api.Call) (T, error)) func(*api.Call) (any, error) {
	return func(c *api.Call) (any, error) {
		reply, err := answer(c)
		if err != nil {
			return nil, err
		}
		text, err := json.Marshal(reply, jsontext.AllowInvalidUTF8(true))
		return jsontext.Value(text), err
	}
}
