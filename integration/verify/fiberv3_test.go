package verify

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v3"
	"github.com/gofiber/fiber/v3/middleware/adaptor"
	"github.com/gofiber/fiber/v3/middleware/cache"
	"github.com/gofiber/fiber/v3/middleware/cors"
	"github.com/gofiber/fiber/v3/middleware/envvar"
	"github.com/gofiber/fiber/v3/middleware/etag"
	"github.com/gofiber/fiber/v3/middleware/expvar"
	"github.com/gofiber/fiber/v3/middleware/favicon"
	"github.com/gofiber/fiber/v3/middleware/healthcheck"
	"github.com/gofiber/fiber/v3/middleware/helmet"
	"github.com/gofiber/fiber/v3/middleware/pprof"
	"github.com/gofiber/fiber/v3/middleware/recover"
	"github.com/gofiber/fiber/v3/middleware/rewrite"
	"github.com/gofiber/fiber/v3/middleware/static"
	"github.com/valyala/fasthttp"

	"github.com/usher-authz/usher/contrib/fiberv3guard"
)

func TestFiberV3(t *testing.T) {
	checkVerify(t, func(p *plan) app {
		b := fiberV3Builder{plan: p, g: fiberv3guard.New(config())}
		b.settings = fiber.Config{StrictRouting: p.oneIn(3), CaseSensitive: p.oneIn(3), UnescapePath: p.oneIn(4)}
		b.settings.SkipUnmatchedRoutes = !p.careful && p.oneIn(4)
		b.settings.DisableHeadAutoRegister = p.oneIn(6)
		p.note("strict %t, case sensitive %t, unescape %t", b.settings.StrictRouting, b.settings.CaseSensitive, b.settings.UnescapePath)
		p.note("skip unmatched %t, no automatic HEAD %t", b.settings.SkipUnmatchedRoutes, b.settings.DisableHeadAutoRegister)
		root := b.newApp()
		b.addRewrites(root)
		if p.oneIn(5) {
			p.note("public files at the root")
			root.Use(b.g.Public(), static.New(p.open))
		}
		b.fill(root, fiberPlace{})
		if p.oneIn(2) {
			b.addBundled(root)
		}
		return app{verify: func() error { return b.g.Verify(root) }, serve: serveFiberV3(root)}
	})
}

type fiberV3Builder struct {
	*plan
	g        *fiberv3guard.Guard
	settings fiber.Config
}

func (b fiberV3Builder) newApp() *fiber.App {
	made := fiber.New(b.settings)
	// Without Track, Verify is documented to miss a route that is registered twice.
	if !b.careful || b.oneIn(2) {
		b.g.Track(made)
	}
	return made
}

func (b fiberV3Builder) addRewrites(root *fiber.App) {
	if b.oneIn(2) {
		b.note("rewrite below %s", oldPrefix)
		root.Use(oldPrefix, rewriteOldPrefix())
	}
	if b.oneIn(2) {
		b.note("POST routes, then a method override")
		for range b.IntN(3) {
			root.Post(b.segment(), b.g.Public(), b.handler(public))
		}
		root.Use(func(c fiber.Ctx) error {
			c.Method(c.Get(overrideHeader))
			return c.Next()
		})
	}
}

func rewriteOldPrefix() fiber.Handler {
	return rewrite.New(rewrite.Config{RuleList: []rewrite.Rule{{From: oldPrefix + "/*", To: "/$1"}}})
}

func (b fiberV3Builder) handler(a access) fiber.Handler {
	return func(c fiber.Ctx) error { return c.SendString(b.run(a)) }
}

func (b fiberV3Builder) fill(r fiber.Router, at fiberPlace) {
	for range 1 + b.IntN(3) {
		hasParam := strings.Contains(at.prefix, ":")
		switch choice := b.IntN(11); {
		case choice < 3 && at.depth < 2:
			b.addGroup(r, at)
		case choice == 3 && at.depth < 2:
			b.addMount(r, at)
		case choice == 4 && !hasParam:
			b.addFiles(r, at)
		case choice == 5:
			b.addMiddleware(r, at)
		case choice == 6 && at.depth == 0:
			b.addDomain(r)
		default:
			b.addRoute(r, at)
		}
	}
}

func (b fiberV3Builder) addRoute(r fiber.Router, at fiberPlace) {
	method, a := b.method(), b.access(at.guarded)
	path := b.segment() + pick(b.plan, "", "", "/:"+b.param(), "/:"+b.param()+"?", "/:"+b.param()+"<int>/x", "/*", "/+")
	if b.slips() {
		path = pick(b.plan, "", "/", "/*", "/:"+b.param()+"?")
	}
	handlers := append(anyOf(chain(b.g, a)), b.handler(a))
	if b.oneIn(5) {
		handlers[len(handlers)-1] = b.httpHandler(a)
	}
	if a == required && b.slips() {
		b.note("the next route has its guard last")
		handlers[0], handlers[1] = handlers[1], handlers[0]
	}
	b.note("%s %s%s: %s", method, at.prefix, path, a)
	r.Add([]string{method}, path, handlers[0], handlers[1:]...)
	b.expect(method, at.prefix+path)
}

func (b fiberV3Builder) addGroup(r fiber.Router, at fiberPlace) {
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
	if b.oneIn(3) {
		b.note("the next guard is RequirePath")
		guard = fiberv3guard.New(anyPathConfig()).RequirePath()
	}
	switch {
	case b.slips():
		b.fill(r.Group(path), inside)
		b.note("Use %s, too late", inside.prefix)
		r.Use(path, guard)
	case b.oneIn(2):
		b.note("Group %s: Require", inside.prefix)
		group := r.Group(path, guard)
		if at.depth == 0 && b.oneIn(2) {
			b.note("rewrite below %s, after that group", oldPrefix)
			r.Use(oldPrefix, rewriteOldPrefix())
		}
		b.fill(group, inside)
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

func (b fiberV3Builder) addMount(r fiber.Router, at fiberPlace) {
	path, sub := b.segment(), b.newApp()
	inside := fiberPlace{prefix: at.prefix + path, guarded: at.guarded, mounted: true, depth: at.depth + 1}
	b.note("Mount %s", inside.prefix)
	if b.oneIn(2) {
		b.note("the sub-app uses Require")
		sub.Use(b.g.Require("doc:read", "doc"))
		inside.guarded = true
	}
	b.fill(sub, inside)
	r.Use(path, sub)
}

// addDomain adds routes for the host of the test's requests or, to show that their guards
// count for no other, a guard for another host.
func (b fiberV3Builder) addDomain(r fiber.Router) {
	sub := fiber.New(b.settings)
	b.g.Track(sub)
	host := pick(b.plan, "app.example", ":name.example")
	isDirect := b.slips()
	switch {
	case isDirect:
		b.note("the next route is on the Domain %s", host)
		b.addRoute(r.Domain(host), fiberPlace{})
		b.hidden = true
	case b.slips():
		b.note("a sub-app on another Domain uses Require")
		sub.Use(b.g.Require("doc:read", "doc"))
		r.Domain("other.example").Use(sub)
	default:
		path := b.segment()
		inside := fiberPlace{prefix: path, mounted: true, depth: 2}
		b.note("Mount %s on the Domain %s", path, host)
		if b.oneIn(2) {
			b.note("the sub-app uses Require")
			sub.Use(b.g.Require("doc:read", "doc"))
			inside.guarded = true
		}
		b.fill(sub, inside)
		r.Domain(host).Use(path, sub)
	}
}

func (b fiberV3Builder) addFiles(r fiber.Router, at fiberPlace) {
	for _, t := range b.trees(at.prefix, at.guarded, true) {
		handlers := append(anyOf(chain(b.g, t.access)), static.New(t.folder))
		if b.oneIn(2) {
			r.Use(append([]any{t.path}, handlers...)...)
			continue
		}
		b.note("as a route")
		r.Get(t.path+pick(b.plan, "*", "/*"), handlers[0], handlers[1:]...)
	}
}

func (b fiberV3Builder) addMiddleware(r fiber.Router, at fiberPlace) {
	if b.slips() {
		b.note("cache at %s/", at.prefix)
		r.Use(cache.New())
		return
	}
	b.note("harmless middleware at %s/", at.prefix)
	passOn := func(next http.Handler) http.Handler { return next }
	r.Use(pick(b.plan, recover.New(), cors.New(), etag.New(), helmet.New(), adaptor.HTTPMiddleware(passOn)))
}

func (b fiberV3Builder) addBundled(root *fiber.App) {
	type bundled struct {
		handler any
		// It is added at prefix, answers at path with text, and a guard at guardAt covers it.
		prefix, path, text, guardAt string
	}
	own := b.segment()
	adapted := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("adapted")) })
	m := pick(b.plan,
		bundled{expvar.New(), "/", "/debug/vars", "memstats", "/debug"},
		bundled{pprof.New(), "/", "/debug/pprof/cmdline", ".test", "/debug/pprof"},
		bundled{pprof.New(pprof.Config{Prefix: own}), "/", own + "/debug/pprof/cmdline", ".test", own},
		bundled{healthcheck.New(), own, own, "OK", own},
		bundled{favicon.New(favicon.Config{Data: []byte("an icon")}), "/", "/favicon.ico", "an icon", "/"},
		bundled{envvar.New(envvar.Config{ExportVars: map[string]string{"USHER_NONE": ""}}), own, own, "USHER_NONE", own},
		bundled{adaptor.HTTPHandler(adapted), own, own, "adapted", own},
		bundled{adapted, own, own, "adapted", own},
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

func serveFiberV3(root *fiber.App) func(string) (int, string) {
	return serveFastHTTP(func(exchange *fasthttp.RequestCtx) { root.Handler()(exchange) })
}

func anyOf(handlers []fiber.Handler) []any {
	list := make([]any, len(handlers))
	for i, handler := range handlers {
		list[i] = handler
	}
	return list
}
