package verify

import (
	"bufio"
	"net/http"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"
	"github.com/gofiber/fiber/v2/middleware/adaptor"
	"github.com/gofiber/fiber/v2/middleware/cache"
	"github.com/gofiber/fiber/v2/middleware/cors"
	"github.com/gofiber/fiber/v2/middleware/envvar"
	"github.com/gofiber/fiber/v2/middleware/etag"
	"github.com/gofiber/fiber/v2/middleware/expvar"
	"github.com/gofiber/fiber/v2/middleware/favicon"
	"github.com/gofiber/fiber/v2/middleware/filesystem"
	"github.com/gofiber/fiber/v2/middleware/healthcheck"
	"github.com/gofiber/fiber/v2/middleware/helmet"
	"github.com/gofiber/fiber/v2/middleware/pprof"
	"github.com/gofiber/fiber/v2/middleware/recover"
	"github.com/gofiber/fiber/v2/middleware/rewrite"
	"github.com/valyala/fasthttp"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/fiberguard"
)

func TestFiber(t *testing.T) {
	checkVerify(t, func(p *plan) app {
		b := fiberBuilder{plan: p, g: fiberguard.New(config())}
		b.settings = fiber.Config{StrictRouting: p.oneIn(3), CaseSensitive: p.oneIn(3), UnescapePath: p.oneIn(4)}
		p.note("strict %t, case sensitive %t, unescape %t", b.settings.StrictRouting, b.settings.CaseSensitive, b.settings.UnescapePath)
		root := b.newApp()
		b.addRewrites(root)
		if p.oneIn(5) {
			p.note("public files at the root")
			root.Use(b.g.Public())
			root.Static("/", p.open)
		}
		b.fill(root, fiberPlace{})
		if p.oneIn(2) {
			b.addBundled(root)
		}
		return app{verify: func() error { return b.g.Verify(root) }, serve: serveFiber(root)}
	})
}

type fiberBuilder struct {
	*plan
	g        *fiberguard.Guard
	settings fiber.Config
}

// fiberPlace describes the group that is being filled.
type fiberPlace struct {
	prefix           string
	guarded, mounted bool
	depth            int
}

func (b fiberBuilder) newApp() *fiber.App {
	made := fiber.New(b.settings)
	// Without Track, Verify is documented to miss a route that is registered twice.
	if !b.careful || b.oneIn(2) {
		b.g.Track(made)
	}
	return made
}

func (b fiberBuilder) addRewrites(root *fiber.App) {
	if b.oneIn(2) {
		b.note("rewrite below %s", oldPrefix)
		root.Use(oldPrefix, rewrite.New(rewrite.Config{Rules: map[string]string{"^" + oldPrefix + "/*": "/$1"}}))
	}
	if b.oneIn(2) {
		b.note("POST routes, then a method override")
		for range b.IntN(3) {
			root.Post(b.segment(), b.g.Public(), b.handler(public))
		}
		root.Use(func(c *fiber.Ctx) error {
			c.Method(c.Get(overrideHeader))
			return c.Next()
		})
	}
}

func (b fiberBuilder) handler(a access) fiber.Handler {
	return func(c *fiber.Ctx) error { return c.SendString(b.run(a)) }
}

func (b fiberBuilder) fill(r fiber.Router, at fiberPlace) {
	for range 1 + b.IntN(3) {
		hasParam := strings.Contains(at.prefix, ":")
		switch choice := b.IntN(10); {
		case choice < 3 && at.depth < 2:
			b.addGroup(r, at)
		case choice == 3 && at.depth < 2 && (!hasParam || b.slips()):
			b.addMount(r, at)
		case choice == 4 && !hasParam:
			b.addFiles(r, at)
		case choice == 5:
			b.addMiddleware(r, at)
		default:
			b.addRoute(r, at)
		}
	}
}

func (b fiberBuilder) addRoute(r fiber.Router, at fiberPlace) {
	method, a := b.method(), b.access(at.guarded)
	path := b.segment() + pick(b.plan, "", "", "/:"+b.param(), "/:"+b.param()+"?", "/:"+b.param()+"<int>/x", "/*", "/+")
	if b.slips() {
		path = pick(b.plan, "", "/", "/*", "/:"+b.param()+"?")
	}
	handlers := append(chain(b.g, a), b.handler(a))
	if a == required && b.slips() {
		b.note("the next route has its guard last")
		handlers[0], handlers[1] = handlers[1], handlers[0]
	}
	b.note("%s %s%s: %s", method, at.prefix, path, a)
	if method == http.MethodGet {
		r.Get(path, handlers...)
	} else {
		r.Add(method, path, handlers...)
	}
	b.expect(method, at.prefix+path)
}

func (b fiberBuilder) addGroup(r fiber.Router, at fiberPlace) {
	name := b.segment()
	path := name + pick(b.plan, "", "", "/:"+b.param(), "/:"+b.param()+"<int>")
	inside := at
	inside.prefix += path
	inside.depth++
	if b.oneIn(4) {
		b.fill(r.Group(path), inside)
		return
	}
	inside.guarded = true
	guard := b.g.Require("doc:read", "doc")
	// Static turns its prefix to lower case, and RequirePath then refuses the capitals of a careful app.
	if !b.careful && b.oneIn(3) {
		b.note("the next guard is RequirePath")
		guard = fiberguard.New(anyPathConfig()).RequirePath()
	}
	switch {
	case b.slips():
		b.fill(r.Group(path), inside)
		b.note("Use %s, too late", inside.prefix)
		r.Use(path, guard)
	case b.oneIn(2):
		b.note("Group %s: Require", inside.prefix)
		b.fill(r.Group(path, guard), inside)
	default:
		prefix := pick(b.plan, path, path+"/", path+"/*", name, strings.Replace(path, ":p", ":other", 1))
		if b.slips() {
			prefix = pick(b.plan, path+"/x", name+"/:id<alpha>", name+"/+", name+"/:id?", strings.ToUpper(name))
		}
		b.note("Use %s%s: Require", at.prefix, prefix)
		r.Use(prefix, guard)
		if b.slips() {
			b.note("cache at %s/", at.prefix)
			r.Use(cache.New())
		}
		b.fill(r.Group(path), inside)
	}
}

func (b fiberBuilder) addMount(r fiber.Router, at fiberPlace) {
	path, sub := b.segment(), b.newApp()
	inside := fiberPlace{prefix: at.prefix + path, guarded: at.guarded, mounted: true, depth: at.depth + 1}
	b.note("Mount %s", inside.prefix)
	if b.oneIn(2) {
		b.note("the sub-app uses Require")
		sub.Use(b.g.Require("doc:read", "doc"))
		inside.guarded = true
	}
	b.fill(sub, inside)
	r.Mount(path, sub)
}

func (b fiberBuilder) addFiles(r fiber.Router, at fiberPlace) {
	for _, t := range b.trees(at.prefix, at.guarded, true) {
		for _, m := range chain(b.g, t.access) {
			r.Use(t.path, m)
		}
		// In a sub-app, Static looks for its files without regard to the mount's prefix.
		// filesystem does not fold the case of its prefix as a mount does.
		switch {
		case at.mounted && b.careful:
			r.Use(t.path, filesystem.New(filesystem.Config{Root: http.Dir(t.folder), NotFoundFile: "file.txt"}))
		case b.oneIn(2):
			b.note("by filesystem")
			r.Use(t.path, filesystem.New(filesystem.Config{Root: http.Dir(t.folder)}))
		case b.slips():
			b.note("by Static with a star")
			r.Static(t.path+pick(b.plan, "*", "/*"), t.folder)
		default:
			r.Static(t.path, t.folder)
		}
	}
}

func (b fiberBuilder) addMiddleware(r fiber.Router, at fiberPlace) {
	if b.slips() {
		b.note("cache at %s/", at.prefix)
		r.Use(cache.New())
		return
	}
	b.note("harmless middleware at %s/", at.prefix)
	passOn := func(next http.Handler) http.Handler { return next }
	r.Use(pick(b.plan, recover.New(), cors.New(), etag.New(), helmet.New(), adaptor.HTTPMiddleware(passOn)))
}

func (b fiberBuilder) addBundled(root *fiber.App) {
	type bundled struct {
		handler fiber.Handler
		// It is added at prefix, answers at path with text, and a guard at guardAt covers it.
		prefix, path, text, guardAt string
	}
	own := b.segment()
	m := pick(b.plan,
		bundled{expvar.New(), "/", "/debug/vars", "memstats", "/debug"},
		bundled{pprof.New(), "/", "/debug/pprof/cmdline", ".test", "/debug/pprof"},
		bundled{pprof.New(pprof.Config{Prefix: own}), "/", own + "/debug/pprof/cmdline", ".test", own},
		bundled{healthcheck.New(), "/", "/livez", "OK", "/"},
		bundled{favicon.New(favicon.Config{Data: []byte("an icon")}), "/", "/favicon.ico", "an icon", "/"},
		bundled{envvar.New(envvar.Config{ExportVars: map[string]string{"USHER_NONE": ""}}), own, own, "USHER_NONE", own},
		bundled{adaptor.HTTPHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			_, _ = w.Write([]byte("adapted"))
		})), own, own, "adapted", own},
	)
	a := b.access(false)
	switch a {
	case public:
		m.guardAt = m.prefix
		b.publicTexts = append(b.publicTexts, m.text)
	case required:
		if b.slips() {
			m.guardAt = pick(b.plan, "/debug/pprof", "/debug/pprof/heap", "/debug/vars")
		}
	case bare:
	}
	b.note("bundled middleware that answers %s: %s at %s", m.path, a, m.guardAt)
	for _, handler := range chain(b.g, a) {
		root.Use(m.guardAt, handler)
	}
	root.Use(m.prefix, m.handler)
	b.expect(http.MethodGet, m.path)
}

// anyPathConfig is config for RequirePath.
func anyPathConfig() guard.Config {
	anyPath, err := authz.New(authz.Rules(authz.Allow("*").ToAnyone()))
	if err != nil {
		panic(err)
	}
	settings := config()
	settings.Engine = anyPath
	return settings
}

func serveFiber(root *fiber.App) func(string) (int, string) {
	return serveFastHTTP(func(exchange *fasthttp.RequestCtx) { root.Handler()(exchange) })
}

// serveFastHTTP is app.serve for a stack that is built on fasthttp.
func serveFastHTTP(handler fasthttp.RequestHandler) func(string) (int, string) {
	return func(text string) (int, string) {
		var exchange fasthttp.RequestCtx
		exchange.Init(new(fasthttp.Request), nil, silent{})
		if err := exchange.Request.Read(bufio.NewReaderSize(strings.NewReader(text), len(text))); err != nil {
			return http.StatusBadRequest, ""
		}
		handler(&exchange)
		return exchange.Response.StatusCode(), string(exchange.Response.Body())
	}
}

type silent struct{}

func (silent) Printf(string, ...any) {}
