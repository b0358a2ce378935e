package verify

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/ginguard"
)

func TestGin(t *testing.T) {
	gin.SetMode(gin.ReleaseMode)
	checkVerify(t, func(p *plan) app {
		b := ginBuilder{plan: p, g: ginguard.New(config()), engine: gin.New()}
		b.engine.RedirectFixedPath = p.oneIn(3)
		b.engine.RemoveExtraSlash = p.oneIn(3)
		b.engine.UseRawPath = p.oneIn(3)
		b.engine.HandleMethodNotAllowed = p.oneIn(3)
		root := b.g.Track(b.engine)
		if p.oneIn(2) {
			b.engine.Use(gin.ErrorLogger())
		}
		if p.oneIn(2) {
			p.note("rewrite below %s", oldPrefix)
			root.GET(oldPrefix+"/*rest", b.g.Public(), func(c *gin.Context) {
				c.Request.URL.Path = c.Param("rest")
				b.engine.HandleContext(c)
				c.Abort()
			})
		}
		b.fill(root, "", false, 0)
		return app{verify: func() error { return b.g.Verify(b.engine) }, serve: serveHTTP(b.engine)}
	})
}

type ginBuilder struct {
	*plan
	g      *ginguard.Guard
	engine *gin.Engine
}

func (b ginBuilder) handler(a access) gin.HandlerFunc {
	return func(c *gin.Context) { c.String(http.StatusOK, b.run(a)) }
}

func (b ginBuilder) fill(r *ginguard.Router, prefix string, guarded bool, depth int) {
	for range 1 + b.IntN(3) {
		switch choice := b.IntN(8); {
		case choice < 2 && depth < 2:
			path, a := b.segment()+pick(b.plan, "", "/:"+b.param()), pick(b.plan, required, required, bare)
			b.note("Group %s%s: %s", prefix, path, a)
			b.fill(r.Group(path, chain(b.g, a)...), prefix+path, guarded || a == required, depth+1)
		case choice == 2 && !strings.Contains(prefix, ":"):
			// gin refuses a route below another's catch-all, so its trees cannot nest.
			for _, t := range b.trees(prefix, guarded, !b.careful) {
				r.Group(t.path, chain(b.g, t.access)...).Adopt(func(group *gin.RouterGroup) {
					b.attempt(func() { group.Static("/", t.folder) })
				})
			}
		default:
			b.addRoute(r, prefix, guarded)
		}
	}
}

func (b ginBuilder) addRoute(r *ginguard.Router, prefix string, guarded bool) {
	method, a := b.method(), b.access(guarded)
	path := b.segment() + pick(b.plan, "", "/", "/:"+b.param(), "/:"+b.param()+"/x", "/*"+b.param())
	handlers := append(chain(b.g, a), b.handler(a))
	b.note("%s %s%s: %s", method, prefix, path, a)
	b.expect(method, prefix+path)
	b.attempt(func() {
		switch {
		case b.slips():
			b.note("on the engine itself")
			b.engine.Handle(method, prefix+path, handlers...)
			b.hidden = true
		case guarded && b.slips():
			b.note("in Adopt, but on the engine itself")
			r.Adopt(func(*gin.RouterGroup) { b.engine.Handle(method, prefix+path, handlers...) })
		case a == required && b.slips():
			b.note("with its guard last")
			r.Handle(method, path, handlers[1], handlers[0])
		default:
			r.Handle(method, path, handlers...)
		}
	})
}
