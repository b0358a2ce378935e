package fiberguard

import (
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/guard"
)

// source copies each string that it returns, since fiber's lie in buffers that the
// next request overwrites.
type source struct {
	pass   guard.Pass
	c      *fiber.Ctx
	copies strings.Builder // one buffer for all of them
	one    [1]string       // holds a header that is not repeated
	asSent bool            // header names are not normalized
}

func (s *source) reserve(size int) {
	const spare = 64 // for the short strings that follow
	if s.copies.Cap()-s.copies.Len() < size {
		s.copies.Reset()
		s.copies.Grow(size + spare)
	}
}

func (s *source) copyOf(text []byte) string {
	s.reserve(len(text))
	s.copies.Write(text)
	return s.copies.String()[s.copies.Len()-len(text):]
}

func (s *source) Native() any      { return s.c }
func (s *source) RawQuery() string { return string(s.c.Request().URI().QueryString()) }

func (s *source) Describe(into *guard.Description) {
	route, request := s.c.Route(), s.c.Context()
	s.asSent = s.c.App().Config().DisableHeaderNormalizing
	*into = guard.Description{
		Method: route.Method, Pattern: route.Path, UserAgent: s.copyOf(request.UserAgent()),
		Peer: request.RemoteAddr(), Identity: request.ID(), Volatile: true,
	}
}

func (s *source) Param(name string) (guard.PathValue, error) {
	text := s.c.Params(name)
	s.reserve(len(text))
	s.copies.WriteString(text)
	return guard.PathValue{
		Text:     s.copies.String()[s.copies.Len()-len(text):],
		Escaped:  strings.Contains(text, "%") && !s.c.App().Config().UnescapePath,
		CatchAll: s.hasCatchAll(name),
	}, nil
}

// hasCatchAll reports whether name is a catch-all of the route. fiber numbers them,
// and takes a bare "*" or "+" for the first.
func (s *source) hasCatchAll(name string) bool {
	if !strings.HasPrefix(name, "*") && !strings.HasPrefix(name, "+") {
		return false
	}
	if len(name) == 1 {
		name += "1"
	}
	return slices.Contains(s.c.Route().Params, name)
}

func (s *source) Header(name string) []string {
	header := &s.c.Request().Header
	switch {
	case keepsOnlyLast(name):
		if sent := s.collect(header.VisitAllInOrder, name); len(sent) > 1 {
			return sent
		}
		if strings.EqualFold(name, fiber.HeaderHost) {
			return append(s.one[:0], s.copyOf(s.c.Request().Host()))
		}
		return s.collect(header.VisitAll, name)
	case s.asSent:
		return s.collect(header.VisitAll, name)
	}
	values := s.one[:0]
	for _, value := range header.PeekAll(name) {
		values = append(values, s.copyOf(value))
	}
	return values
}

func (s *source) collect(visit func(func(key, value []byte)), name string) (values []string) {
	visit(func(key, value []byte) {
		if len(key) == len(name) && strings.EqualFold(string(key), name) {
			values = append(values, s.copyOf(value))
		}
	})
	return values
}

// keepsOnlyLast reports whether fasthttp forgets that a header was repeated.
func keepsOnlyLast(name string) bool {
	if name == "" {
		return false
	}
	switch name[0] {
	case 'H', 'h':
		return strings.EqualFold(name, fiber.HeaderHost)
	case 'U', 'u':
		return strings.EqualFold(name, fiber.HeaderUserAgent)
	case 'C', 'c':
		return strings.EqualFold(name, fiber.HeaderContentType)
	default:
		return false
	}
}
