package echov5guard

import (
	"fmt"
	"strings"

	"github.com/labstack/echo/v5"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// source is one request at one guard.
type source struct {
	adapter.HTTP
	c *echo.Context
}

func (s *source) Native() any { return s.c }

// Param goes by the request to tell whether the router has decoded a parameter. Two of
// the router's settings change that, and both are private.
func (s *source) Param(name string) (guard.PathValue, error) {
	text, inRoute := s.c.PathValues().Get(name)
	value := guard.PathValue{Text: text, CatchAll: name == "*"}
	value.InRoute = value.CatchAll && inRoute
	if !value.CatchAll && strings.Contains(text, "/") && s.hasMoreSegmentsThanRoute() {
		return guard.PathValue{}, fmt.Errorf("%w: parameter %s has a slash that is not escaped", guard.ErrBadRequest, name)
	}
	if !strings.Contains(text, "%") {
		return value, nil
	}
	url := s.Request().URL
	switch {
	case s.wasRoutedBy(url.Path):
	case s.wasRoutedBy(url.RawPath):
		value.Escaped = true
	default:
		return guard.PathValue{}, fmt.Errorf("%w: parameter %s may be escaped, and the path has changed since it was routed", guard.ErrBadRequest, name)
	}
	return value, nil
}

// hasMoreSegmentsThanRoute reports whether the route's last parameter took the rest of
// the path, which echo alone lets it do.
func (s *source) hasMoreSegmentsThanRoute() bool {
	pattern := s.c.Path()
	if strings.Contains(pattern, "*") {
		return false
	}
	// A path that has an escaped slash always has a RawPath.
	return strings.Count(s.Request().URL.RawPath, "/") != strings.Count(pattern, "/")
}

// wasRoutedBy reports whether path is the route's pattern with its parameters filled in.
func (s *source) wasRoutedBy(path string) bool {
	pattern, values := s.c.Path(), s.c.PathValues()
	for pattern != "" {
		text, width := pattern[:1], 1
		switch {
		case strings.HasPrefix(pattern, `\:`):
			text, width = ":", 2
		case text == "*" && len(values) > 0:
			return path == values[0].Value
		case text == ":" && len(values) > 0:
			text, width = values[0].Value, min(1+len(values[0].Name), len(pattern))
			values = values[1:]
		}
		rest, ok := strings.CutPrefix(path, text)
		if !ok {
			return false
		}
		path, pattern = rest, pattern[width:]
	}
	return path == ""
}
