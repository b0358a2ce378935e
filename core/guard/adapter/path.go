package adapter

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

// This file has the parts from which an adapter makes its [guard.PathSource].

var errTwoPaths = fmt.Errorf("%w: the URL's Path and RawPath differ; a rewrite must set both", guard.ErrBadRequest)

// PathOf returns the path of a net/http request, with the client's escapes if they are
// unusual. It is a bad request if a rewrite has changed only one of Path and RawPath, since
// some routers read the one and some the other.
func PathOf(u *url.URL) (guard.PathValue, error) {
	if u.RawPath == "" {
		return guard.PathValue{Text: u.Path}, nil
	}
	decoded, err := url.PathUnescape(u.RawPath)
	if err != nil || decoded != u.Path {
		return guard.PathValue{}, errTwoPaths
	}
	return guard.PathValue{Text: u.RawPath, Escaped: true}, nil
}

// FillsPattern reports whether path is a route's pattern with its parameters filled in. A
// guard that runs after routing learns so that the path is still the one that was routed.
//
// In pattern, :name runs to the end of its segment and its value has no slash, and * or *name
// takes the rest. param returns the router's parameters in order, and an empty name after
// the last. The value of a catch-all does not start with the slash before it.
func FillsPattern(path, pattern string, param func(index int) (name, value string)) bool {
	index := 0
	name, value := param(index)
	for pattern != "" {
		var text string
		switch {
		case pattern[0] == '*':
			return path == value
		case startsWithParam(pattern, name):
			if strings.Contains(value, "/") {
				return false
			}
			text, pattern = value, pattern[1+len(name):]
			index++
			name, value = param(index)
		case strings.HasPrefix(pattern, `\:`):
			text, pattern = ":", pattern[2:]
		default:
			text, pattern = pattern[:1], pattern[1:]
		}
		if !strings.HasPrefix(path, text) {
			return false
		}
		path = path[len(text):]
	}
	return path == ""
}

// startsWithParam tells :name from a colon that is plain text.
func startsWithParam(pattern, name string) bool {
	if pattern[0] != ':' || name == "" {
		return false
	}
	segment, _, _ := strings.Cut(pattern[1:], "/")
	return segment == name
}

// HidesLiteral reports whether an escaped path spells some of a pattern's own text with an
// escape, as /users/%40me does for /users/@me. A router that matches escaped text sends
// that to another route, such as /users/:id, while the policy would judge /users/@me. On
// such a router, ask this of every route if the path has an escape.
//
// It goes segment by segment, and takes a parameter to start at a colon, a star or a brace.
func HidesLiteral(escapedPath, pattern string) bool {
	hides := false
	for wanted := range strings.SplitSeq(pattern, "/") {
		var sent string
		sent, escapedPath, _ = strings.Cut(escapedPath, "/")
		decoded, err := url.PathUnescape(sent)
		if err != nil {
			return false // the gate refuses it
		}
		literal, isWhole := literalOf(wanted)
		if !hasPrefixFold(decoded, literal) || (isWhole && len(decoded) != len(literal)) {
			return false
		}
		hides = hides || !hasPrefixFold(sent, literal)
	}
	return hides
}

// literalOf returns the text that a pattern's segment starts with, and whether that is all of it.
func literalOf(segment string) (literal string, isWhole bool) {
	for i := range len(segment) {
		isEscaped := i > 0 && segment[i-1] == '\\'
		if !isEscaped && strings.ContainsRune(":*{", rune(segment[i])) {
			return strings.ReplaceAll(segment[:i], `\`, ""), false
		}
	}
	return strings.ReplaceAll(segment, `\`, ""), true
}

// hasPrefixFold ignores case, as some routers do.
func hasPrefixFold(text, prefix string) bool {
	return len(text) >= len(prefix) && strings.EqualFold(text[:len(prefix)], prefix)
}
