package verify

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/labstack/echo/v5"
	"github.com/labstack/echo/v5/middleware"

	"github.com/usher-authz/usher/contrib/echov5guard"
)

func TestEchoV5(t *testing.T) {
	checkVerify(t, func(p *plan) app {
		b, e := echoV5Builder{plan: p, g: echov5guard.New(config())}, newEchoV5(p)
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
		e.Use(pick(p, middleware.Secure(), middleware.CORS("https://app.example"), middleware.Recover()))
		if p.oneIn(5) {
			b.addRootFiles(e)
		}
		guarded := p.oneIn(5)
		if guarded {
			b.addGlobalGuard(e)
		}
		p.attempt(func() { b.fill(e.Group(""), "", guarded, 0) })
		if p.slips() && p.oneIn(3) {
			p.note("Verify is given the app in front of this one")
			p.hidden = true
			e = echo.NewVirtualHostHandler(map[string]*echo.Echo{"app.example": e})
		}
		return app{verify: func() error { return b.g.Verify(e) }, serve: serveHTTP(e)}
	})
}

func newEchoV5(p *plan) *echo.Echo {
	router := echo.RouterConfig{
		AllowOverwritingRoute:     !p.oneIn(4),
		AutoHandleHEAD:            p.oneIn(2),
		UnescapePathParamValues:   p.oneIn(3),
		UseEscapedPathForMatching: p.oneIn(4),
	}
	unescapesFiles := p.oneIn(4)
	p.note("router %+v, EnablePathUnescapingStaticFiles %t", router, unescapesFiles)
	return echo.NewWithConfig(echo.Config{Router: echo.NewRouter(router), EnablePathUnescapingStaticFiles: unescapesFiles})
}

// staticV5 is echo's Static middleware for a folder outside the working directory.
func staticV5(folder string) echo.MiddlewareFunc {
	return middleware.StaticWithConfig(middleware.StaticConfig{Filesystem: os.DirFS(folder)})
}

type echoV5Builder struct {
	*plan
	g *echov5guard.Guard
}

func (b echoV5Builder) handler(a access) echo.HandlerFunc {
	return func(c *echo.Context) error { return c.String(http.StatusOK, b.run(a)) }
}

func (b echoV5Builder) addGlobalGuard(e *echo.Echo) {
	if b.oneIn(3) {
		b.note("a guard in e.Pre")
		e.Pre(chain(b.g, required)...)
		return
	}
	b.note("a guard in e.Use")
	e.Use(b.groupChain(required)...)
}

func (b echoV5Builder) addRootFiles(e *echo.Echo) {
	if b.slips() {
		b.note("secret files in e.Use")
		e.Use(staticV5(b.secret))
		b.expect(http.MethodGet, "/file.txt")
		return
	}
	b.note("public files in e.Use")
	e.Use(b.g.Public(), middleware.StaticWithConfig(middleware.StaticConfig{
		Filesystem: os.DirFS(b.open),
		Skipper:    func(c *echo.Context) bool { return c.Request().URL.Path != "/file.txt" },
	}))
}

func (b echoV5Builder) fill(r *echo.Group, prefix string, guarded bool, depth int) {
	for range 1 + b.IntN(3) {
		switch choice := b.IntN(8); {
		case choice < 2 && depth < 2:
			b.addGroup(r, prefix, guarded, depth)
		case choice == 2 && !strings.Contains(prefix, ":"):
			for _, t := range b.trees(prefix, guarded, true) {
				group := r.Group(t.path, chain(b.g, t.access)...)
				if b.oneIn(2) {
					b.note("by middleware")
					group.Use(staticV5(t.folder))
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

func (b echoV5Builder) addGroup(r *echo.Group, prefix string, guarded bool, depth int) {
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
func (b echoV5Builder) groupChain(a access) []echo.MiddlewareFunc {
	if a == required && b.oneIn(3) {
		b.note("by path")
		return []echo.MiddlewareFunc{b.g.RequirePath()}
	}
	return chain(b.g, a)
}
