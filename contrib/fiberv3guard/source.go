package fiberv3guard

import (
	"bytes"
	"fmt"
	"io"
	"net/url"
	"strings"

	"github.com/gofiber/fiber/v3"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter/fiberstack"
)

func check(c fiber.Ctx, gate *guard.Gate) *fiberstack.Request {
	s := &source{c: c}
	return s.check(gate, s)
}

// check runs gate on whole, which is s or embeds it. It returns nil once it has written the refusal.
func (s *source) check(gate *guard.Gate, whole guard.Source) *fiberstack.Request {
	ctx, refused := gate.Check(s.c.Context(), &s.Pass, whole)
	if refused != nil {
		write(s.c, refused)
		return nil
	}
	s.c.SetContext(ctx)
	return &s.Request
}

func write(c fiber.Ctx, refused *guard.Response) {
	response := c.Response()
	for name, values := range refused.Header {
		response.Header.Del(name)
		for _, value := range values {
			response.Header.Add(name, value)
		}
	}
	response.SetStatusCode(refused.Status)
	response.SetBody(refused.Body)
}

// source is one request at one guard.
type source struct {
	fiberstack.Request
	c fiber.Ctx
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
	data, err := io.ReadAll(io.LimitReader(s.c.RequestCtx().RequestBodyStream(), int64(limit)))
	if err != nil || len(data) == limit {
		s.c.RequestCtx().SetConnectionClose() // or the rest would be read as the next request
		return data, err
	}
	request.SetBody(data)
	return data, nil
}

func (s *source) Describe(into *guard.Description) {
	request := s.c.RequestCtx()
	into.Method = s.c.Method() // one of the app's RequestMethods, and so safe to keep
	into.Pattern = s.c.Route().Path
	into.UserAgent = s.CopyBytes(request.UserAgent())
	into.Peer = request.RemoteAddr()
	into.Identity = request.ID()
	into.Volatile = true
}

// Param gives a value that fiber has decoded in part. Without UnescapePath that is letters,
// digits and "-._~" only, so decoding the rest gives what decoding the whole once would.
func (s *source) Param(name string) (guard.PathValue, error) {
	value := s.ParamValue(name, s.c.Params(name), s.c.Route().Params)
	sent := s.c.Request().URI().PathOriginal()
	isPlain := bytes.IndexByte(sent, '%') < 0 && !bytes.Contains(sent, []byte("/."))
	if isPlain && !strings.Contains(value.Text, "%") {
		return value, nil
	}
	// Config returns a copy of a large struct, so it is asked only if the answer matters.
	unescapes := s.c.App().Config().UnescapePath
	value.Escaped = !unescapes
	fault := repairedFault(string(sent))
	if unescapes && endsInEscapedSlash(string(sent)) && !strings.ContainsAny(s.c.Route().Path, "*+") {
		fault = "ends in an escaped slash"
	}
	if fault != "" {
		return guard.PathValue{}, fmt.Errorf("%w: the path %s", guard.ErrBadRequest, fault)
	}
	return value, nil
}

// repairedFault says what fiber has put right in a path before it routed it, or "". The
// other stacks refuse such a path, and what is left of it would name another resource.
func repairedFault(sent string) string {
	path, err := url.PathUnescape(sent)
	if err != nil {
		return "has a malformed escape"
	}
	for segment := range strings.SplitSeq(path, "/") {
		if segment == "." || segment == ".." {
			return "has a dot segment"
		}
	}
	return ""
}

// endsInEscapedSlash finds the last slash of an id, which UnescapePath lets the router drop.
func endsInEscapedSlash(sent string) bool {
	return strings.HasSuffix(strings.ToUpper(strings.TrimRight(sent, "/")), "%2F")
}
