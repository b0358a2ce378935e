package httpguard

import (
	"cmp"
	"errors"
	"net/http"
	"reflect"
	"regexp"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

// chi does not always route by the URL. Its mounts and some of its middleware keep another
// path and method in a chi.Context, so RequirePath must read that.

// chiRouting is the chi.Context of one request.
type chiRouting struct{ context reflect.Value }

func (c chiRouting) text(name string) string { return c.context.FieldByName(name).String() }

// patterns are those that have matched so far, one for each router.
func (c chiRouting) patterns() []string {
	return *c.context.FieldByName("RoutePatterns").Addr().Interface().(*[]string)
}

// values are those of the parameters of patterns, in order.
func (c chiRouting) values() []string {
	return *c.context.FieldByName("URLParams").FieldByName("Values").Addr().Interface().(*[]string)
}

// hasStarted reports whether chi has taken its path from the URL.
func (c chiRouting) hasStarted() bool { return c.text("RoutePath") != "" || len(c.patterns()) > 0 }

// droppedEnding matches what StripSlashes, CleanPath and URLFormat cut from the end of a path.
var droppedEnding = regexp.MustCompile(`^(\.[^/]*)?/?$`)

func (c chiRouting) servedPath(r *http.Request, sent guard.PathValue) (guard.PathValue, error) {
	if !isServedAs(r.Method, cmp.Or(c.text("RouteMethod"), r.Method)) {
		return guard.PathValue{}, errRerouted
	}
	if !c.hasStarted() {
		return sent, nil
	}
	var buffer [usualPathBytes]byte
	routed := c.appendRouted(buffer[:0], r)
	if string(routed) != sent.Text {
		return c.shortenedPath(r, string(routed), sent)
	}
	if !sent.Escaped {
		return sent, nil
	}
	asSent, errSent := c.find(r.Method, sent.Text)
	decoded, errDecoded := c.find(r.Method, r.URL.Path)
	if asSent != decoded {
		return guard.PathValue{}, errEscaped
	}
	return sent, cmp.Or(errSent, errDecoded)
}

// shortenedPath is servedPath for a request that chi routes by another path than its URL's.
func (c chiRouting) shortenedPath(r *http.Request, routed string, sent guard.PathValue) (guard.PathValue, error) {
	ending, isShorter := strings.CutPrefix(sent.Text, routed)
	if sent.Escaped || !isShorter || !droppedEnding.MatchString(ending) {
		return guard.PathValue{}, errRerouted
	}
	pattern, err := c.find(r.Method, routed)
	if strings.HasSuffix(pattern, "*") {
		return sent, err // a file server or a mounted handler reads the URL, which is whole
	}
	return guard.PathValue{Text: routed}, err
}

// appendRouted appends the path that chi has matched so far, and what it has yet to match.
func (c chiRouting) appendRouted(path []byte, r *http.Request) []byte {
	values := c.values()
	nextValue := func(string) string {
		if len(values) == 0 {
			return ""
		}
		value := values[0]
		values = values[1:]
		return value
	}
	patterns := c.patterns()
	for i, pattern := range patterns {
		start := len(path)
		head, hasStar := strings.CutSuffix(pattern, "*")
		path = appendFilled(path, head, nextValue)
		if !hasStar {
			return path
		}
		// A mount blanks its catch-all, and leaves the rest of the path to the next router.
		rest := nextValue("*")
		isLast := i == len(patterns)-1
		switch {
		case isLast && (rest != "" || r.PathValue("*") == ""):
			return append(path, rest...)
		case rest != "":
			path = path[:start] // a router that is no mount matches the same text again
		case strings.HasSuffix(head, "/"):
			path = path[:len(path)-1]
		}
	}
	return append(path, c.text("RoutePath")...)
}

var errNoFind = errors.New("httpguard: RequirePath needs the method Find, which this chi router lacks")

// find returns the pattern of the route that serves a whole path, or "".
func (c chiRouting) find(method, path string) (string, error) {
	router := c.context.FieldByName("Routes")
	if router.IsNil() || !router.MethodByName("Find").IsValid() {
		return "", errNoFind
	}
	pattern := call(router, "Find", reflect.New(c.context.Type()).Interface(), method, path).String()
	if pattern == "" && method == http.MethodHead {
		return c.find(http.MethodGet, path) // as GetHead does
	}
	return pattern, nil
}
