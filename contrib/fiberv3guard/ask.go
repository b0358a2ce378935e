package fiberv3guard

import (
	"github.com/gofiber/fiber/v3"
	"github.com/valyala/fasthttp"
)

// alone implements [fiberstack.Version.Alone]. One app serves all the requests, since
// static starts a file server for each app that it meets.
func alone(handler fiber.Handler, prefix string) func(method, target string) (status, length int) {
	// static passes on both a missing file and a folder that it may not list. Only for
	// the folder has fasthttp written an error first, which drops this header.
	const untouched = "X-Untouched"
	scratch := fiber.New()
	scratch.Use(prefix, func(c fiber.Ctx) error {
		c.Set(untouched, "yes")
		return c.Next()
	}, handler, func(c fiber.Ctx) error {
		if c.GetRespHeader(untouched) == "" {
			return fiber.ErrForbidden
		}
		return fiber.ErrNotFound
	})
	serve := scratch.Handler()

	return func(method, target string) (status, length int) {
		exchange := new(fasthttp.RequestCtx)
		exchange.Init(new(fasthttp.Request), nil, silent{})
		exchange.Request.Header.SetMethod(method)
		exchange.Request.SetRequestURI("http://localhost" + target)
		defer exchange.Response.Reset() // closes a file that was opened
		serve(exchange)
		return exchange.Response.StatusCode(), exchange.Response.Header.ContentLength()
	}
}

// silent keeps fasthttp from logging each file that it does not find.
type silent struct{}

func (silent) Printf(string, ...any) {}
