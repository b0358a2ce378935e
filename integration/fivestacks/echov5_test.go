package fivestacks

import (
	"mime/multipart"
	"net/http"
	"testing"

	"github.com/labstack/echo/v5"

	"github.com/usher-authz/usher/contrib/echov5guard"
	"github.com/usher-authz/usher/core/guard"
)

func init() {
	stacks = append(stacks, struct {
		name  string
		start func(*testing.T, app) client
	}{"echov5", startEchoV5})
	uploadServers["echov5"] = serveUploadsOnEchoV5
}

func startEchoV5(t *testing.T, a app) client {
	server, g := echo.New(), echov5guard.New(a.config)
	g.Track(server)
	for _, r := range a.routes {
		server.Add(r.method, r.path, func(c *echo.Context) error {
			return c.String(http.StatusOK, a.handle(c.Request().Context()))
		}, g.Require(r.action, r.resource, r.options...))
	}
	noError(t, g.Verify(server))
	return serveHTTP(t, a, server)
}

func serveUploadsOnEchoV5(_ *testing.T, config guard.Config, inspect func(*multipart.Form)) (string, func()) {
	server, read := echo.New(), echov5guard.New(config).Require("read", "document")
	server.POST("/upload", func(c *echo.Context) error {
		inspect(must(c.MultipartForm()))
		return nil
	}, read, read)
	return serveUploads(server)
}
