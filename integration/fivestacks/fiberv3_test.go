package fivestacks

import (
	"net"
	"testing"

	"github.com/gofiber/fiber/v3"

	"github.com/usher-authz/usher/contrib/fiberv3guard"
)

func init() {
	stacks = append(stacks, struct {
		name  string
		start func(*testing.T, app) client
	}{"fiberv3", startFiberV3})
}

func startFiberV3(t *testing.T, a app) client {
	server, g := fiber.New(), fiberv3guard.New(a.config)
	for _, r := range a.routes {
		server.Add([]string{r.method}, r.path, g.Require(r.action, r.resource, r.options...), func(c fiber.Ctx) error {
			return c.SendString(a.handle(c.Context()))
		})
	}
	noError(t, g.Verify(server))
	serve := func(listener net.Listener) error {
		return server.Listener(listener, fiber.ListenConfig{DisableStartupMessage: true})
	}
	return httpClient(t, a, listen(t, a, serve, func() { noError(t, server.Shutdown()) }))
}
