package fivestacks

import (
	"bytes"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	"github.com/gofiber/fiber/v2"
	"github.com/labstack/echo/v4"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/echoguard"
	"github.com/usher-authz/usher/fiberguard"
	"github.com/usher-authz/usher/ginguard"
	"github.com/usher-authz/usher/httpguard"
)

// uploadSize is past the 32 MiB that the frameworks keep in memory.
const uploadSize = 33 << 20

// uploadServers start a server with two guards on POST /upload. Each calls inspect in
// its handler and, where the framework shares the form with earlier middleware, there
// too. stop returns once the request has ended.
var uploadServers = map[string]func(t *testing.T, config guard.Config, inspect func(*multipart.Form)) (url string, stop func()){
	"gin": func(t *testing.T, config guard.Config, inspect func(*multipart.Form)) (string, func()) {
		gin.SetMode(gin.ReleaseMode)
		engine, read := gin.New(), ginguard.New(config).Require("read", "document")
		handler := func(c *gin.Context) {
			if _, granted := ginguard.From(c); !granted {
				t.Error("the upload has no grant")
			}
			inspect(must(c.MultipartForm()))
		}
		engine.POST("/upload", func(c *gin.Context) { c.Next(); handler(c) }, read, read, handler)
		return serveUploads(engine)
	},
	"echo": func(_ *testing.T, config guard.Config, inspect func(*multipart.Form)) (string, func()) {
		server, read := echo.New(), echoguard.New(config).Require("read", "document")
		handler := func(c echo.Context) error { inspect(must(c.MultipartForm())); return nil }
		afterwards := func(next echo.HandlerFunc) echo.HandlerFunc {
			return func(c echo.Context) error {
				if err := next(c); err != nil {
					return err
				}
				return handler(c)
			}
		}
		server.POST("/upload", handler, afterwards, read, read)
		return serveUploads(server)
	},
	"nethttp": func(_ *testing.T, config guard.Config, inspect func(*multipart.Form)) (string, func()) {
		mux, read := http.NewServeMux(), httpguard.New(config).Require("read", "document")
		mux.Handle("POST /upload", read(read(uploadHandler(inspect))))
		return serveUploads(mux)
	},
	"chi": func(_ *testing.T, config guard.Config, inspect func(*multipart.Form)) (string, func()) {
		router, read := chi.NewRouter(), httpguard.New(config).Require("read", "document")
		router.With(read, read).Post("/upload", uploadHandler(inspect))
		return serveUploads(router)
	},
	"fiber": func(t *testing.T, config guard.Config, inspect func(*multipart.Form)) (string, func()) {
		server := fiber.New(fiber.Config{DisableStartupMessage: true, BodyLimit: 2 * uploadSize})
		read := fiberguard.New(config).Require("read", "document")
		server.Post("/upload", read, read, func(c *fiber.Ctx) error { inspect(must(c.MultipartForm())); return nil })
		stop := func() { noError(t, server.Shutdown()) }
		return "http://" + listen(t, app{}, server.Listener, stop).String(), stop
	},
}

func uploadHandler(inspect func(*multipart.Form)) http.HandlerFunc {
	return func(_ http.ResponseWriter, r *http.Request) {
		if r.ParseMultipartForm(32<<20) == nil {
			inspect(r.MultipartForm)
		}
	}
}

func serveUploads(handler http.Handler) (url string, stop func()) {
	server := httptest.NewServer(handler)
	return server.URL, server.Close
}

func TestUploadLeavesNoTemporaryFile(t *testing.T) {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	must(must(form.CreateFormFile("file", "big")).Write(make([]byte, uploadSize)))
	noError(t, form.Close())

	for name, start := range uploadServers {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			t.Setenv("TMPDIR", dir)
			onDisk := make(chan int, 2)
			url, stop := start(t, membersRead(), func(form *multipart.Form) {
				file := must(form.File["file"][0].Open())
				defer func() { _ = file.Close() }()
				if size := must(io.Copy(io.Discard, file)); size != uploadSize {
					t.Errorf("read %d bytes of the upload", size)
				}
				onDisk <- len(must(os.ReadDir(dir)))
			})
			request := must(http.NewRequest(http.MethodPost, url+"/upload", bytes.NewReader(body.Bytes())))
			request.Header = http.Header{"Content-Type": {form.FormDataContentType()}, "X-User": {"ann"}}
			request.Close = true
			response, err := new(http.Transport).RoundTrip(request)
			noError(t, err)
			noError(t, response.Body.Close())
			stop()

			if response.StatusCode != http.StatusOK || len(onDisk) == 0 || <-onDisk != 1 {
				t.Fatalf("got %d, and no upload on disk while it was handled", response.StatusCode)
			}
			if left := must(os.ReadDir(dir)); len(left) != 0 {
				t.Errorf("left on disk: %v", left)
			}
		})
	}
}
