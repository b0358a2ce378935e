package ginguard

import (
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// source is one request at one guard.
type source struct {
	adapter.HTTP
	c *gin.Context
}

func (s *source) Native() any { return s.c }

// Param returns a parameter that gin has decoded. gin alone starts a catch-all with the
// slash before it, so that is taken off.
func (s *source) Param(name string) (guard.PathValue, error) {
	text := s.c.Param(name)
	rest, startsWithSlash := strings.CutPrefix(text, "/")
	if startsWithSlash && strings.HasSuffix(s.c.FullPath(), "/*"+name) {
		return guard.PathValue{Text: rest, CatchAll: true, InRoute: true}, nil
	}
	return guard.PathValue{Text: text}, nil
}
