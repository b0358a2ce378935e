package echoguard

import (
	"fmt"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// source is one request at one guard.
type source struct {
	adapter.HTTP
	c echo.Context
}

func (s *source) Native() any { return s.c }

// Param says Escaped when there is a RawPath, since echo then routes on that.
func (s *source) Param(name string) (guard.PathValue, error) {
	value := guard.PathValue{Text: s.c.Param(name), Escaped: s.Request().URL.RawPath != "", CatchAll: name == "*"}
	value.InRoute = value.CatchAll && slices.Contains(s.c.ParamNames(), name)
	if !value.CatchAll && strings.Contains(value.Text, "/") {
		// echo alone lets a route's last parameter take the rest of the path.
		return guard.PathValue{}, fmt.Errorf("%w: parameter %s has a slash that is not escaped", guard.ErrBadRequest, name)
	}
	if !strings.Contains(value.Text, "%") {
		return value, nil
	}
	// A rewrite after routing may have cleared the RawPath, or set one.
	names, values := s.c.ParamNames(), s.c.ParamValues()
	isEscaped, err := adapter.EchoIsEscaped(value.Text, s.Request(), s.c.Path(), len(names), func(i int) (string, string) {
		return names[i], values[i]
	})
	switch {
	case err == nil:
		value.Escaped = isEscaped
	case s.wasRewritten():
		return guard.PathValue{}, err
	}
	return value, nil
}

// wasRewritten tells a changed URL from parameters that the app has set by hand, as in a test.
func (s *source) wasRewritten() bool {
	r := s.Request()
	return r.RequestURI != "" && r.RequestURI != r.URL.RequestURI()
}
