package fiberguard

import (
	"io"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter/fiberstack"
)

func check(c *fiber.Ctx, gate *guard.Gate) *fiberstack.Request {
	s := &source{c: c}
	return s.check(gate, s)
}

// check runs gate on whole, which is s or embeds it. It returns nil once it has written the refusal.
func (s *source) check(gate *guard.Gate, whole guard.Source) *fiberstack.Request {
	ctx, refused := gate.Check(s.c.UserContext(), &s.Pass, whole)
	if refused != nil {
		write(s.c, refused)
		return nil
	}
	s.c.SetUserContext(ctx)
	return &s.Request
}

func write(c *fiber.Ctx, refused *guard.Response) {
	response := c.Response()
	for name, values := range refused.Header {
		response.Header.Del(name)
		for _, value := range values {
			response.Header.Add(name, oneLine.Replace(value))
		}
	}
	response.SetStatusCode(refused.Status)
	response.SetBody(refused.Body)
}

// oneLine does for header values what net/http does and early versions of fasthttp do not.
var oneLine = strings.NewReplacer("\r", " ", "\n", " ")

// source is one request at one guard.
type source struct {
	fiberstack.Request
	c *fiber.Ctx
}

func (s *source) Native() any      { return s.c }
func (s *source) RawQuery() string { return string(s.c.Request().URI().QueryString()) }

func (s *source) Header(name string) []string {
	request := s.c.Request()
	// The server has the app's DisableHeaderNormalizing, and Config would copy a large struct.
	return s.HeaderValues(name, &request.Header, request.Host, s.c.App().Server().DisableHeaderNamesNormalizing)
}

// Body does not use fiber's own, which would decompress without a limit.
func (s *source) Body(limit int) ([]byte, error) {
	request := s.c.Request()
	if !request.IsBodyStream() {
		return request.Body(), nil
	}
	data, err := io.ReadAll(io.LimitReader(s.c.Context().RequestBodyStream(), int64(limit)))
	if err != nil || len(data) == limit {
		s.c.Context().SetConnectionClose() // or the rest would be read as the next request
		return data, err
	}
	request.SetBody(data)
	return data, nil
}

func (s *source) Describe(into *guard.Description) {
	route := s.c.Route()
	request := s.c.Context()
	into.Method = s.method(route)
	into.Pattern = route.Path
	into.UserAgent = s.CopyBytes(request.UserAgent())
	into.Peer = request.RemoteAddr()
	into.Identity = request.ID()
	into.Volatile = true
}

// method returns the request's method, as the route's own string where that saves a
// copy. The two can differ: Static gives GET and HEAD one Route, which says HEAD, and a
// guard that is added next at the same path joins that Route.
func (s *source) method(route *fiber.Route) string {
	method := s.c.Method()
	if method == route.Method {
		return route.Method
	}
	return s.Copy(method)
}

func (s *source) Param(name string) (guard.PathValue, error) {
	value := s.ParamValue(name, s.c.Params(name), s.c.Route().Params)
	// Config returns a copy of a large struct, so it is asked only if the answer matters.
	value.Escaped = strings.Contains(value.Text, "%") && !s.c.App().Config().UnescapePath
	return value, nil
}
