package verify

import (
	"net/http"
	"strings"
	"testing"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"

	"github.com/usher-authz/usher/echoguard"
)

func TestEcho(t *testing.T) {
	checkVerify(t, func(p *plan) app {
		b, e := echoBuilder{plan: p, g: echoguard.New(config())}, echo.New()
		if p.slips() {
			p.note("a route before Track")
			e.GET("/early", b.handler(bare))
			p.expect(http.MethodGet, "/early")
			p.hidden = true
		}
		b.g.Track(e)
		if p.oneIn(2) {
			p.note("rewrites")
			e.Pre(middleware.Rewrite(map[string]string{"^" + oldPrefix + "/*": "/$1"}), middleware.MethodOverride())
		}
		if p.oneIn(3) {
			e.Pre(middleware.RemoveTrailingSlash())
		}
		e.Use(pick(p, middleware.Secure(), middleware.CORS(), middleware.Recover()))
		if p.oneIn(5) {
			b.addRootFiles(e)
		}
		guarded := p.oneIn(5)
		if guarded {
			p.note("a global RequirePath")
			e.Use(b.g.RequirePath())
		}
		root := e.Group("")
		if p.oneIn(5) {
			p.note("a router for the host")
			root = e.Host("app.example")
		}
		b.fill(root, "", guarded, 0)
		return app{verify: func() error { return b.g.Verify(e) }, serve: serveHTTP(e)}
	})
}

type echoBuilder struct {
	*plan
	g *echoguard.Guard
}

func (b echoBuilder) handler(a access) echo.HandlerFunc {
	return func(c echo.Context) error { return c.String(http.StatusOK, b.run(a)) }
}

func (b echoBuilder) addRootFiles(e *echo.Echo) {
	if b.slips() {
		b.note("secret files in e.Use")
		e.Use(middleware.Static(b.secret))
		b.expect(http.MethodGet, "/file.txt")
		return
	}
	b.note("public files in e.Use")
	e.Use(b.g.Public(), middleware.StaticWithConfig(middleware.StaticConfig{
		Root:    b.open,
		Skipper: func(c echo.Context) bool { return c.Request().URL.Path != "/file.txt" },
	}))
}

func (b echoBuilder) fill(r *echo.Group, prefix string, guarded bool, depth int) {
	for range 1 + b.IntN(3) {
		switch choice := b.IntN(8); {
		case choice < 2 && depth < 2:
			b.addGroup(r, prefix, guarded, depth)
		case choice == 2 && !strings.Contains(prefix, ":"):
			for _, t := range b.trees(prefix, guarded, true) {
				group := r.Group(t.path, chain(b.g, t.access)...)
				if b.oneIn(2) {
					b.note("by middleware")
					group.Use(middleware.Static(t.folder))
				} else {
					group.Static("/", t.folder)
				}
			}
		default:
			method, a := b.method(), b.access(guarded)
			path := b.segment() + pick(b.plan, "", "/:"+b.param(), "/:"+b.param()+"/x", "/*", "*")
			b.note("%s %s%s: %s", method, prefix, path, a)
			b.expect(method, prefix+path)
			if b.oneIn(8) {
				r.Any(path, b.handler(a), chain(b.g, a)...)
			} else {
				r.Add(method, path, b.handler(a), chain(b.g, a)...)
			}
		}
	}
}

func (b echoBuilder) addGroup(r *echo.Group, prefix string, guarded bool, depth int) {
	path, a := b.segment()+pick(b.plan, "", "/:"+b.param()), pick(b.plan, required, required, bare)
	b.note("Group %s%s: %s", prefix, path, a)
	group, late := r.Group(path), b.slips()
	if !late {
		group.Use(b.groupChain(a)...)
	}
	b.fill(group, prefix+path, guarded || a == required, depth+1)
	if late {
		b.note("its guard comes only now")
		group.Use(b.groupChain(a)...)
	}
	if b.slips() {
		b.note("a handler for what is not found below %s%s", prefix, path)
		group.RouteNotFound("/*", b.handler(bare))
		b.expect(http.MethodGet, prefix+path+"/none")
	}
}

// groupChain guards some groups by method and path.
func (b echoBuilder) groupChain(a access) []echo.MiddlewareFunc {
	if a == required && b.oneIn(3) {
		b.note("by path")
		return []echo.MiddlewareFunc{b.g.RequirePath()}
	}
	return chain(b.g, a)
}
