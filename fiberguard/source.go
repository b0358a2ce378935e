package fiberguard

import (
	"io"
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
	copies strings.Builder // one buffer for all the copies
	single [1]string       // holds the value of a header that is not repeated, to save an allocation
	// rawNames says that fiber keeps the names of headers in the case that the client sent.
	rawNames bool
}

// reserve makes room in copies for size more bytes. It starts a new buffer rather than
// growing the old one, whose strings are in use and need no moving.
func (s *source) reserve(size int) {
	const spare = 64 // for the short strings that follow
	if s.copies.Cap()-s.copies.Len() < size {
		s.copies.Reset()
		s.copies.Grow(size + spare)
	}
}

func (s *source) copyBytes(text []byte) string {
	s.reserve(len(text))
	start := s.copies.Len()
	s.copies.Write(text)
	return s.copies.String()[start:]
}

func (s *source) copyString(text string) string {
	s.reserve(len(text))
	start := s.copies.Len()
	s.copies.WriteString(text)
	return s.copies.String()[start:]
}

func (s *source) Native() any      { return s.c }
func (s *source) RawQuery() string { return string(s.c.Request().URI().QueryString()) }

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
	s.rawNames = s.c.App().Config().DisableHeaderNormalizing
	*into = guard.Description{
		Method:    s.method(route),
		Pattern:   route.Path,
		UserAgent: s.copyBytes(request.UserAgent()),
		Peer:      request.RemoteAddr(),
		Identity:  request.ID(),
		Volatile:  true,
	}
}

// method returns the request's method, as the route's own string where that saves a
// copy. The two can differ: Static gives GET and HEAD one Route, which says HEAD, and a
// guard that is added next at the same path joins that Route.
func (s *source) method(route *fiber.Route) string {
	method := s.c.Method()
	if method == route.Method {
		return route.Method
	}
	return s.copyString(method)
}

func (s *source) Param(name string) (guard.PathValue, error) {
	text := s.c.Params(name)
	isCatchAll := s.hasCatchAll(name)
	return guard.PathValue{
		Text: s.copyString(text),
		// Config returns a copy of a large struct, so it is asked only if the answer matters.
		Escaped:  strings.Contains(text, "%") && !s.c.App().Config().UnescapePath,
		CatchAll: isCatchAll,
		InRoute:  isCatchAll,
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
	if keepsOnlyLast(name) {
		return s.singleValuedHeader(name)
	}
	if s.rawNames {
		return s.collect(header.VisitAll, name) // PeekAll would miss the name in another case
	}
	values := s.single[:0]
	for _, value := range header.PeekAll(name) {
		values = append(values, s.copyBytes(value))
	}
	return values
}

// singleValuedHeader returns a header of which fasthttp keeps one value. Only the bytes
// that the client sent show whether there were others. If there were none, the value is
// the one that the handler sees, which middleware or an absolute URL may have replaced.
func (s *source) singleValuedHeader(name string) []string {
	request := s.c.Request()
	sent := s.collect(request.Header.VisitAllInOrder, name)
	differ := slices.ContainsFunc(sent, func(value string) bool { return value != sent[0] })
	switch {
	case differ:
		return sent
	case strings.EqualFold(name, fiber.HeaderHost):
		return append(s.single[:0], s.copyBytes(request.Host()))
	default:
		return s.collect(request.Header.VisitAll, name)
	}
}

// collect returns the values that visit gives for name, in any case.
func (s *source) collect(visit func(func(key, value []byte)), name string) (values []string) {
	visit(func(key, value []byte) {
		if len(key) == len(name) && strings.EqualFold(string(key), name) {
			values = append(values, s.copyBytes(value))
		}
	})
	return values
}

// keepsOnlyLast reports whether fasthttp forgets that a header was repeated.
func keepsOnlyLast(name string) bool {
	if name == "" {
		return false
	}
	// The first letter rules out most names.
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
