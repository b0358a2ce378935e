package httpguard

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// RequirePath guards every route of a router or a group, with the request's method as the
// action and its path as the resource type. HEAD is asked as GET, and a path that could be
// read in two ways is a bad request. It adds to a route's own guard.
//
// Wrap the router in it, or give it to Use. Put it after any middleware that changes the
// method or the path, but outside the [http.StripPrefix] of a route.
//
// After earlier middleware, the guard judges the path as follows:
//   - After a StripPrefix around the whole app, it judges what is left. A prefix that ends
//     in a slash leaves no path, which is a bad request.
//   - After chi's StripSlashes, CleanPath or URLFormat, it judges the route's path, so
//     /users.json is /users. Under a catch-all it judges the path as it was sent, since a
//     file server reads that.
//   - After your own rewrite before routing, it judges the new path. Set URL.Path, and
//     clear URL.RawPath.
//   - A change after routing, or of chi's RoutePath, is a bad request, unless the path
//     stays in its ServeMux subtree or gorilla PathPrefix.
//
// chi's Route("/users") serves both /users and /users/. Each is judged as it is sent, so
// allow the one that your clients send. A deny on /users closes both.
//
// So that /users/%40me cannot miss the route /users/@me, the guard hands the request on
// without URL.RawPath. If chi has already read the path, such a request is a bad one. For
// that the guard must see the routes, so give Mount a chi router with no wrapper around it.
// With gorilla's UseEncodedPath, wrap the router, because a guard in Use refuses each
// needless escape.
//
// The guard reads the layers of the request's context, to find the path by which chi
// routes. On any router, it answers 500 after middleware whose own type of context hides
// its parent.
func (g *Guard) RequirePath(opts ...guard.Option) func(http.Handler) http.Handler {
	return (&middleware{gate: g.pipeline.RequirePath(opts...), byPath: true, gorilla: g.gorilla}).wrap
}

var (
	errRerouted = fmt.Errorf("%w: its method or path is not the one that the route was chosen by", guard.ErrBadRequest)
	errStripped = fmt.Errorf("%w: it has lost the prefix of its route; put RequirePath outside StripPrefix", guard.ErrBadRequest)
	errEscaped  = fmt.Errorf("%w: its escapes may have changed the route", guard.ErrBadRequest)
)

// usualPathBytes sizes a buffer on the stack. A longer path allocates.
const usualPathBytes = 256

func (s *source) Path() (guard.PathValue, error) { return servedPath(s.Request()) }

// servedPath is Path for ServeMux and chi, and wherever no router has matched yet.
func servedPath(r *http.Request) (guard.PathValue, error) {
	sent, err := sentPath(r)
	if err != nil {
		return guard.PathValue{}, err
	}
	routing, underChi, err := chiRoutingOf(r.Context())
	if err != nil {
		return guard.PathValue{}, err
	}
	// chi puts its own pattern there once it has matched one.
	hasServeMuxPattern := r.Pattern != "" && (!underChi || len(routing.patterns()) == 0)
	if hasServeMuxPattern && !fitsServeMux(r) {
		return guard.PathValue{}, errRerouted
	}
	if underChi {
		return routing.servedPath(r, sent)
	}
	return sent, nil
}

// sentPath returns the path of r's URL, unless it has left the subtree of a ServeMux that it
// was routed to. Judged without its prefix, /admin/users would get the rules of /users.
func sentPath(r *http.Request) (guard.PathValue, error) {
	if strings.HasSuffix(r.Pattern, "/") {
		var buffer [usualPathBytes]byte
		if !startsWith(r.URL.Path, appendMatched(buffer[:0], r)) {
			return guard.PathValue{}, errStripped
		}
	}
	return adapter.PathOf(r.URL)
}

// fitsServeMux reports whether r is still a request for the pattern that it has matched.
func fitsServeMux(r *http.Request) bool {
	method, pattern := splitPattern(r.Pattern)
	if method != "" && !isServedAs(r.Method, method) {
		return false
	}
	if strings.HasSuffix(pattern, "/") {
		return true // the handler of a subtree goes by the path that it is given
	}
	var buffer [usualPathBytes]byte
	return string(appendMatched(buffer[:0], r)) == r.URL.Path
}

// appendMatched appends the text that r's ServeMux pattern has matched.
func appendMatched(path []byte, r *http.Request) []byte {
	pattern := withoutHost(r.Pattern)
	if decoded, err := url.PathUnescape(pattern); err == nil {
		pattern = decoded
	}
	return appendFilled(path, pattern, r.PathValue)
}

// startsWith is strings.HasPrefix for a prefix that must stay on the stack.
func startsWith(path string, prefix []byte) bool {
	return len(path) >= len(prefix) && path[:len(prefix)] == string(prefix)
}

func (s *gorillaSource) Path() (guard.PathValue, error) {
	r := s.Request()
	route := s.router.route(r)
	if route == nil {
		return servedPath(r)
	}
	sent, err := sentPath(r)
	if err != nil {
		return guard.PathValue{}, err
	}
	takesMethod := func(method string) bool { return method == "" || isServedAs(r.Method, method) }
	if !slices.ContainsFunc(gorillaMethods(route), takesMethod) {
		return guard.PathValue{}, errRerouted
	}

	current := guard.PathValue{Text: r.URL.Path}
	hasEscapes := sent.Escaped || r.URL.EscapedPath() != r.URL.Path
	if hasEscapes && slices.ContainsFunc(gorillaTemplates(route), func(t gorillaTemplate) bool { return t.encoded }) {
		if sent.Escaped {
			// /users/%40me has missed /users/@me, and a route does not show the other routes.
			return guard.PathValue{}, fmt.Errorf("%w; with UseEncodedPath, wrap the router in RequirePath", errEscaped)
		}
		current = guard.PathValue{Text: r.URL.EscapedPath(), Escaped: true}
	}

	vars := s.router.vars(r)
	var buffer [usualPathBytes]byte
	routed := appendFilled(buffer[:0], s.router.pattern(r), func(name string) string { return vars[name] })
	isPrefix := isGorillaPrefix(route)
	switch {
	case isPrefix && !startsWith(current.Text, routed):
		return guard.PathValue{}, errStripped
	case isPrefix:
		return servedPath(r) // its handler goes by the path that it is given, and may be a router
	case string(routed) == current.Text:
		return sent, nil
	case !sent.Escaped && strings.TrimSuffix(string(routed), "/") == strings.TrimSuffix(current.Text, "/"):
		// StrictSlash redirects it, but runs the route's middleware first.
		return guard.PathValue{Text: string(routed), Escaped: current.Escaped}, nil
	default:
		return guard.PathValue{}, errRerouted
	}
}

// isServedAs reports whether a route for one method is judged rightly by the method that was sent.
func isServedAs(sent, routed string) bool {
	return sent == routed || (sent == http.MethodHead && routed == http.MethodGet)
}

// appendFilled appends pattern to path, with the value of each {name}, {name...} and
// {name:regexp} in its place. It asks for the values in order.
func appendFilled(path []byte, pattern string, valueOf func(name string) string) []byte {
	depth, start := 0, 0 // a regexp may have braces of its own
	for i := range len(pattern) {
		switch {
		case pattern[i] == '{':
			if depth == 0 {
				start = i + 1
			}
			depth++
		case depth == 0:
			path = append(path, pattern[i])
		case pattern[i] == '}':
			depth--
			if depth == 0 {
				name, _, _ := strings.Cut(pattern[start:i], ":")
				path = append(path, valueOf(strings.TrimSuffix(name, "..."))...)
			}
		}
	}
	return path
}

// dropUnusualEscapes makes the routers after a guard match the path that it has judged. chi,
// and gorilla with UseEncodedPath, would send /users/%40me past the route /users/@me. The
// guard has refused the escapes whose loss would change the path's meaning, such as %2F.
func dropUnusualEscapes(granted *http.Request) {
	if granted.URL.RawPath == "" {
		return
	}
	routing, underChi, _ := chiRoutingOf(granted.Context()) // the guard has refused a context that hides chi's
	if underChi && routing.hasStarted() {
		return // chi's parameters are escaped, and only RawPath tells a later guard so
	}
	plain := *granted.URL
	plain.RawPath = ""
	granted.URL = &plain
}
