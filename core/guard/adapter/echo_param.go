package adapter

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

var errEchoMaybeEscaped = fmt.Errorf("%w: a parameter may be escaped, and the path was changed both before and after routing", guard.ErrBadRequest)

// EchoIsEscaped reports whether text, a parameter with a percent sign, is still escaped.
// Only for Usher's echo adapters. pattern is the route's, and param gives each of the
// route's parameters in order.
//
// echo does not record which form of the path it has routed, and middleware may have
// changed the URL since. So the route is matched against the URL as it is, and then as it
// was sent. If neither fits, the request is a bad one.
func EchoIsEscaped(text string, r *http.Request, pattern string, params int, param func(index int) (name, value string)) (bool, error) {
	isRoutedBy := func(path string) bool { return echoRoutedBy(path, pattern, params, param) }
	switch {
	case isRoutedBy(r.URL.RawPath):
		return true, nil
	case isRoutedBy(r.URL.Path):
		return false, nil
	}
	if !hasValidEscapes(text) {
		return false, nil // a client cannot send such text as it is
	}
	sent, err := url.ParseRequestURI(r.RequestURI)
	switch {
	case err != nil:
	case isRoutedBy(sent.RawPath):
		return true, nil
	case isRoutedBy(sent.Path):
		return false, nil
	}
	return false, errEchoMaybeEscaped
}

func hasValidEscapes(text string) bool {
	_, err := url.PathUnescape(text)
	return err == nil
}

// echoRoutedBy reports whether path is the pattern with its parameters filled in. Unlike in
// [FillsPattern], a parameter may have a slash, and may end before its segment does.
func echoRoutedBy(path, pattern string, params int, param func(index int) (name, value string)) bool {
	path, isPath := strings.CutPrefix(path, "/")
	if !isPath {
		return false
	}
	pattern = strings.TrimPrefix(pattern, "/") // echo lets a route leave it out
	index := 0
	for pattern != "" {
		text, width := pattern[:1], 1
		switch {
		case strings.HasPrefix(pattern, `\:`):
			text, width = ":", 2
		case text == "*" && index < params:
			_, value := param(index)
			return path == value
		case text == ":" && index < params:
			name, value := param(index)
			text, width = value, min(1+len(name), len(pattern))
			index++
		}
		rest, ok := strings.CutPrefix(path, text)
		if !ok {
			return false
		}
		path, pattern = rest, pattern[width:]
	}
	return path == ""
}
