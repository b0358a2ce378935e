package ginguard_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/ginguard"
)

func Example() {
	g := ginguard.New(newConfig())
	engine := gin.New()
	r := g.Track(engine)
	r.GET("/health", g.Public(), func(c *gin.Context) { c.Status(http.StatusNoContent) })
	r.GET("/invoices/:id", g.Require("invoice:read", "invoice", guard.ID(guard.Param("id"))), func(c *gin.Context) {
		grant, _ := ginguard.From(c)
		c.String(http.StatusOK, "invoice %s for %s", grant.Resource.ID, grant.Subject.ID)
	})
	if err := g.Verify(engine); err != nil {
		panic(err)
	}

	fmt.Println(g.Routes(engine))
	fmt.Println(get(engine, "/invoices/7", "ann").Body)
	fmt.Println(get(engine, "/invoices/7", "bob").Body)
	// Output:
	// [GET /health: public GET /invoices/:id: invoice:read on invoice]
	// invoice 7 for ann
	// {"type":"about:blank","title":"Forbidden","status":403,"code":"forbidden","action":"invoice:read"}
}

func get(router http.Handler, path, user string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
	r.Header.Set("X-User", user)
	router.ServeHTTP(w, r)
	return w
}

func TestNativeRequestWithoutTrack(t *testing.T) {
	config := newConfig()
	config.Tenant = guard.Native(func(c *gin.Context) (string, error) { return c.GetString("org"), nil })
	engine := gin.New()
	engine.Use(func(c *gin.Context) { c.Set("org", "acme") })
	engine.GET("/", ginguard.New(config).Require("invoice:read", "invoice"), func(c *gin.Context) {
		grant, _ := ginguard.From(c)
		c.String(http.StatusOK, grant.Tenant)
	})
	if got := get(engine, "/", "ann").Body.String(); got != "acme" {
		t.Errorf("got %s", got)
	}
}

type panickingWriter struct{ gin.ResponseWriter }

func (panickingWriter) Write([]byte) (int, error) { panic("broken writer") }

func TestRecoveredPanicDoesNotReachTheHandler(t *testing.T) {
	engine, recovered := gin.New(), false
	engine.Use(gin.CustomRecoveryWithWriter(io.Discard, func(*gin.Context, any) { recovered = true })) // does not abort
	engine.Use(func(c *gin.Context) { c.Writer = panickingWriter{c.Writer} })
	engine.GET("/", ginguard.New(newConfig()).Require("invoice:read", "invoice"), func(*gin.Context) { t.Error("the handler ran") })
	if get(engine, "/", "bob"); !recovered {
		t.Error("the guard did not panic, so nothing was tested")
	}
}

func TestGuardsInsideAFunctionAllRunBeforeTheHandler(t *testing.T) {
	g, engine := ginguard.New(newConfig()), gin.New()
	allowed, denied := g.Require("invoice:read", "invoice"), g.Require("invoice:void", "invoice")
	engine.POST("/", func(c *gin.Context) { allowed(c); denied(c) }, func(*gin.Context) { t.Error("the handler ran") })
	for _, contentType := range []string{"application/json", "multipart/form-data; boundary=x"} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/", strings.NewReader("body"))
		r.Header = http.Header{"X-User": {"ann"}, "Content-Type": {contentType}}
		engine.ServeHTTP(w, r)
		if w.Code != http.StatusForbidden {
			t.Errorf("%s: got %d", contentType, w.Code)
		}
	}
}

func TestKeptCallDoesNotReadTheNextRequest(t *testing.T) {
	var kept guard.Call
	config := newConfig()
	config.Logger = slog.New(slog.DiscardHandler)
	config.Tenant = func(_ context.Context, call guard.Call) (string, error) { kept = call; return "acme", nil }
	engine := gin.New()
	engine.GET("/:id", ginguard.New(config).Require("invoice:read", "invoice"), func(*gin.Context) {})
	for _, user := range []string{"ann", "bob"} {
		get(engine, "/7", user)
		if id, err := kept.Param("id"); err == nil || kept.Native() != nil {
			t.Errorf("a Call that outlived %s's request read %q", user, id)
		}
	}
}

func TestVerify(t *testing.T) {
	g, engine := ginguard.New(newConfig()), gin.New()
	read, handler := g.Require("invoice:read", "invoice"), func(*gin.Context) { t.Error("a handler ran") }
	byPath := g.Require("invoice:read", "invoice", guard.ID(guard.Param("path")))
	r := g.With().Track(engine)

	early := r.Group("/early")
	r.Group("/assets", g.Public()).Adopt(func(group *gin.RouterGroup) { group.Static("/", t.TempDir()) })
	r.Group("/debug").Adopt(func(group *gin.RouterGroup) { group.GET("/vars", handler) })
	r.Group("/admin", read).Adopt(func(*gin.RouterGroup) { engine.GET("/administer", handler) })
	r.PUT("/files/*path", byPath, handler)
	r.PATCH("/paths/:subpath", byPath, handler)
	r.POST("/late", handler, read)
	r.DELETE("/wrapped", func(c *gin.Context) { read(c) }, handler)
	r.GET("/other/", ginguard.New(newConfig()).Require("invoice:read", "invoice"), handler)
	engine.GET("/untracked", read, handler)
	engine.Use(read)
	early.GET("/group", handler)
	r.GET("/covered", handler)

	wantProblems(t, g.Verify(engine), "unverifiable GET/administer", "unguarded GET/debug/vars", "unguarded GET/early/group", "misplaced POST/late",
		"missing_param PATCH/paths/:subpath", "unverifiable GET/untracked", "unguarded DELETE/wrapped")
}
