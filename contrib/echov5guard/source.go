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
	values := s.c.PathValues()
	isEscaped, err := adapter.EchoIsEscaped(text, s.Request(), s.c.Path(), len(values), func(i int) (string, string) {
		return values[i].Name, values[i].Value
	})
	if err != nil {
		return guard.PathValue{}, err
	}
	value.Escaped = isEscaped
	return value, nil
}

// hasMoreSegmentsThanRoute reports whether the route's last parameter took the rest of
// the path, which echo alone lets it do.
func (s *source) hasMoreSegmentsThanRoute() bool {
	pattern := "/" + strings.TrimPrefix(s.c.Path(), "/") // echo lets a route leave it out
	if strings.Contains(pattern, "*") {
		return false
	}
	// A path that has an escaped slash always has a RawPath.
	return strings.Count(s.Request().URL.RawPath, "/") != strings.Count(pattern, "/")
}
