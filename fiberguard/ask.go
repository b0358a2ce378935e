package fiberguard

import (
	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"
)

// alone implements [fiberstack.Version.Alone].
func alone(handler fiber.Handler, prefix string) func(method, target string) (status, length int) {
	return func(method, target string) (status, length int) {
		// Static passes on both a missing file and a folder that it may not list. Only for
		// the folder has fasthttp written an error first, which drops this header.
		const untouched = "X-Untouched"
		scratch := fiber.New()
		scratch.Use(prefix, func(c *fiber.Ctx) error {
			c.Set(untouched, "yes")
			c.Path(target)
			return c.Next()
		}, handler, func(c *fiber.Ctx) error {
			if c.GetRespHeader(untouched) == "" {
				return fiber.ErrForbidden
			}
			return fiber.ErrNotFound
		})

		var request fasthttp.Request
		request.Header.SetMethod(method)
		request.SetRequestURI("http://localhost" + prefix)
		var exchange fasthttp.RequestCtx
		exchange.Init(&request, nil, silent{})
		defer exchange.Response.Reset() // closes a file that was opened
		scratch.Handler()(&exchange)
		return exchange.Response.StatusCode(), exchange.Response.Header.ContentLength()
	}
}

// silent keeps fasthttp from logging each file that it does not find.
type silent struct{}

func (silent) Printf(string, ...any) {}
