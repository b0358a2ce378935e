package httpguard

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// source is one request at one guard.
type source struct{ adapter.HTTP }

func (s *source) Native() any { return s.Request() }

func (s *source) Param(name string) (value guard.PathValue, err error) {
	r := s.Request()
	value.Text = r.PathValue(name)
	if readsOneWay(value.Text) {
		return value, nil
	}
	if name == "*" {
		// chi's catch-all. If it is empty, only the pattern shows that the route has one.
		value.CatchAll = value.Text != "" || strings.HasSuffix(r.Pattern, "*")
	} else {
		value.CatchAll = strings.HasSuffix(r.Pattern, "{"+name+"...}")
	}
	value.InRoute = value.CatchAll
	value.Escaped, err = isEscaped(value, r.URL)
	return value, err
}

// readsOneWay reports whether a parameter means the same whether or not it is escaped or a catch-all.
func readsOneWay(text string) bool { return text != "" && !strings.ContainsAny(text, "/%") }

// isEscaped tells from the URL whether the router left a value as it was sent.
// ServeMux always decodes, chi does only while the URL has no RawPath, and a request
// does not say which of them routed it.
func isEscaped(value guard.PathValue, u *url.URL) (bool, error) {
	if !strings.Contains(value.Text, "%") || !strings.Contains(u.RawPath, value.Text) {
		return false, nil
	}
	// Look for the value in the path as it was sent, and in the path decoded once.
	var asSent, decoded bool
	if value.CatchAll {
		asSent = strings.HasSuffix(u.RawPath, "/"+value.Text)
		decoded = strings.HasSuffix(u.Path, "/"+value.Text)
	} else {
		segments := strings.Split(u.RawPath, "/")
		asSent = slices.Contains(segments, value.Text)
		decoded = slices.ContainsFunc(segments, func(segment string) bool {
			text, err := url.PathUnescape(segment)
			return err == nil && text == value.Text
		})
	}
	if asSent && decoded {
		return false, fmt.Errorf("%w: a parameter is in the path both escaped once and twice", guard.ErrBadRequest)
	}
	return !decoded, nil
}

// splitPattern splits "POST /invoices/{id}" into the method, if any, and the rest.
func splitPattern(pattern string) (method, rest string) {
	for i := 0; i < len(pattern) && pattern[i] != '/'; i++ {
		if pattern[i] == ' ' || pattern[i] == '\t' {
			return pattern[:i], strings.TrimLeft(pattern[i:], " \t")
		}
	}
	return "", pattern
}

// withoutHost returns the path of a pattern such as "example.com/invoices".
func withoutHost(pattern string) string { return pattern[max(0, strings.Index(pattern, "/")):] }
