package guard

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"strings"
)

// PathSource is a [Source] that can stand at the gate of [Pipeline.RequirePath].
type PathSource interface {
	Source
	// Path returns the path by which the router chooses the handler, with the prefixes of its
	// groups and mounts, and without the query. Only Text and Escaped count. The gate decodes
	// the path, and refuses one that is not clean, so do neither.
	//
	// It must be the pattern of the route that will run, with its parameters filled in. So
	// where a router ignores a last slash, add or drop one as the route has it. If no route
	// matches, it is the path that the router looked for.
	//
	// Return an [ErrBadRequest] if the request reaches its route only because the router
	// ignores letter case, if it misses a route only because it escapes some of that route's
	// text, or if its path or [Description.Method] has changed since the route was chosen.
	Path() (PathValue, error)
}

const maxPathBytes = 4096

var errNoPath = errors.New("guard: RequirePath needs an adapter whose source is a PathSource")

// RequirePath returns a gate for all the routes of a router or a group. It asks with the
// request's method as the action, and with its path, decoded once, as the resource type.
// HEAD is asked as GET. Its source must be a [PathSource].
//
// The gate decides with [authz.Engine.ForPaths]. If the router runs it for a path that has
// no route, a subject who is not allowed gets 403 in place of 404. The headers
// X-HTTP-Method-Override, X-HTTP-Method and X-Method-Override are a bad request if they
// name another method. RequirePath panics on [List], [Create], [Update] and [Nested].
func (p *Pipeline) RequirePath(opts ...Option) *Gate {
	const route = "RequirePath: "
	g := &Gate{config: p.config, byPath: true}
	p.configure(g, route, opts)
	return g
}

// findPath makes the request's path its resource type. It does nothing at other gates.
func (p *Pass) findPath() error {
	if !p.gate.byPath {
		return nil // this much is inlined
	}
	return p.readPath()
}

func (p *Pass) readPath() error {
	source, ok := p.source.(PathSource)
	if !ok {
		return errNoPath
	}
	served, err := source.Path()
	if err != nil {
		return fmt.Errorf("path: %w", err)
	}
	path, fault := decodePath(served)
	if fault != "" {
		return badPath(served.Text, fault)
	}
	p.request.Resource.Type = path
	return p.checkMethod()
}

func badPath(path, fault string) error {
	return fmt.Errorf("%w: the path %.200q %s", ErrBadRequest, path, fault)
}

// isBehindPathGuard reports whether p, or an earlier guard of its request, is of RequirePath.
func (p *Pass) isBehindPathGuard() bool { return p.engine == p.engine.ForPaths() }

// resourceType returns the type that p's gate asks about.
func (p *Pass) resourceType() string {
	if p.gate.byPath {
		return p.request.Resource.Type
	}
	return p.gate.resourceType
}

// decodePath returns the text of a path, or why two programs could read it differently.
func decodePath(served PathValue) (path, fault string) {
	path = served.Text
	switch {
	case !strings.HasPrefix(path, "/"):
		return "", "does not start with a slash"
	case len(path) > maxPathBytes:
		return "", "is longer than 4096 bytes"
	case isPlainPath(path):
		return path, ""
	case !served.Escaped:
		return path, pathFault(path)
	}
	path, err := url.PathUnescape(served.Text)
	if err != nil {
		return "", "has a malformed escape"
	}
	if strings.Contains(served.Text, "#") {
		return "", "has a fragment"
	}
	// Some routers match such an escape as what it stands for, and others do not.
	if hasEscapeOf(served.Text, func(c byte) bool { return c == '/' || c == '.' || isWordByte(c) }) {
		return "", "escapes a slash, a letter, a digit, a dot, a hyphen or an underscore"
	}
	return path, pathFault(path)
}

// pathFault says what is wrong with a decoded path, or "" if nothing is.
func pathFault(path string) string {
	switch {
	case !isText(path):
		return "has a control character, or is not UTF-8"
	case strings.Contains(path, "//"):
		return "has an empty segment"
	case strings.ContainsAny(path, `\;?`):
		// Some file systems, proxies and patterns take these for the end of a segment.
		return "has a backslash, a semicolon or a question mark"
	case hasDotSegment(path):
		return "has a dot segment"
	case hasEscapeOf(path, func(byte) bool { return true }):
		// Some file servers decode once more.
		return "is escaped twice"
	default:
		return ""
	}
}

// isPlainPath accepts most paths in one pass: words between single slashes. path starts with a slash.
func isPlainPath(path string) bool {
	for i := 1; i < len(path); i++ {
		isSingleSlash := path[i] == '/' && path[i-1] != '/'
		if !isSingleSlash && !isWordByte(path[i]) {
			return false
		}
	}
	return true
}

func isWordByte(c byte) bool {
	return ('a' <= c && c <= 'z') || ('A' <= c && c <= 'Z') || ('0' <= c && c <= '9') || c == '-' || c == '_'
}

// hasEscapeOf reports whether text has an escape, such as %2F, of a byte that is wanted.
func hasEscapeOf(text string, wanted func(byte) bool) bool {
	for i := 0; i+2 < len(text); i++ {
		if text[i] != '%' {
			continue
		}
		var decoded [1]byte
		_, err := hex.Decode(decoded[:], []byte(text[i+1:i+3]))
		if err == nil && wanted(decoded[0]) {
			return true
		}
	}
	return false
}
