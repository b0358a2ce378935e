package verify

import (
	"net/http"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"github.com/usher-authz/usher/httpguard"
)

func TestChi(t *testing.T) {
	checkVerify(t, func(p *plan) app {
		b, root := chiBuilder{plan: p, g: httpguard.New(config())}, chi.NewRouter()
		if p.oneIn(2) {
			p.note("rewrite of %s", oldPrefix)
			root.Use(middleware.PathRewrite(oldPrefix, ""))
		}
		root.Use(pick(p, middleware.CleanPath, middleware.StripSlashes, middleware.GetHead, middleware.NoCache))
		if p.oneIn(4) {
			a := pick(p, public, p.access(false))
			if a != required {
				p.note("a page from middleware: %s", a)
				root.Use(append(chain(b.g, a), middleware.PageRoute("/page", p.httpHandler(a)))...)
				p.expect(http.MethodGet, "/page")
			}
		}
		b.fill(root, "", false, 0)
		if p.oneIn(6) {
			a := pick(p, required, p.access(true))
			if a == required || !p.careful {
				p.note("the profiler: %s", a)
				root.With(chain(b.g, a)...).Mount("/debug", middleware.Profiler())
				p.expect(http.MethodGet, "/debug/pprof/cmdline")
			}
		}
		return app{verify: func() error { return b.g.Verify(root) }, serve: serveHTTP(root)}
	})
}

type chiBuilder struct {
	*plan
	g *httpguard.Guard
}

func (b chiBuilder) fill(r chi.Router, prefix string, inGuarded bool, depth int) {
	for range 1 + b.IntN(3) {
		switch choice := b.IntN(9); {
		case choice < 2 && depth < 2:
			b.addSubRouter(r, prefix, inGuarded, depth)
		case choice == 2 && depth < 2:
			b.note("an inline group in %s/: Require", prefix)
			r.Group(func(group chi.Router) {
				group.Use(groupChain(b.plan, b.g, required)...)
				b.fill(group, prefix, true, depth+1)
			})
			b.note("the inline group ends")
		case choice == 3 && !strings.Contains(prefix, "{"):
			b.addFiles(r, prefix, inGuarded)
		default:
			b.addRoute(r, prefix, b.segment()+pick(b.plan, "", "/{"+b.param()+"}", "/{"+b.param()+":[0-9]+}/x", "/*"), inGuarded)
		}
	}
}

func (b chiBuilder) addRoute(r chi.Router, prefix, path string, inGuarded bool) {
	method, a := b.method(), b.access(inGuarded)
	b.note("%s %s%s: %s", method, prefix, path, a)
	b.expect(method, prefix+path)
	b.attempt(func() {
		switch b.IntN(4) {
		case 0:
			r.Method(method, path, guarded(b.g, a, b.httpHandler(a)))
		case 1:
			b.note("for all methods")
			r.With(chain(b.g, a)...).Handle(path, b.httpHandler(a))
		default:
			r.With(chain(b.g, a)...).Method(method, path, b.httpHandler(a))
		}
	})
}

func (b chiBuilder) addSubRouter(r chi.Router, prefix string, inGuarded bool, depth int) {
	path, a := b.segment()+pick(b.plan, "", "/{"+b.param()+"}"), pick(b.plan, required, required, bare)
	b.note("a sub-router at %s%s: %s", prefix, path, a)
	sub, guardsItself := chi.NewRouter(), b.oneIn(2)
	if guardsItself {
		sub.Use(groupChain(b.plan, b.g, a)...)
	}
	b.fill(sub, prefix+path, inGuarded || a == required, depth+1)
	b.attempt(func() {
		switch {
		case guardsItself:
			r.Mount(path, sub)
		case b.slips():
			b.note("mounted as sub.With(guard)")
			r.Mount(path, sub.With(chain(b.g, a)...))
		default:
			r.With(groupChain(b.plan, b.g, a)...).Mount(path, sub)
		}
	})
	if b.oneIn(3) {
		b.addRoute(r, prefix, path, inGuarded)
	}
	if b.slips() {
		b.addRoute(r, prefix, path+pick(b.plan, "/", "/*"), inGuarded)
	}
}

func (b chiBuilder) addFiles(r chi.Router, prefix string, inGuarded bool) {
	for _, t := range b.trees(prefix, inGuarded, true) {
		with := r.With(chain(b.g, t.access)...)
		if b.oneIn(2) {
			b.attempt(func() { with.Handle(t.path+"/*", files(prefix, t)) })
			continue
		}
		b.note("%s by Mount", t.path)
		b.attempt(func() { with.Mount(t.path, files(prefix, t)) })
	}
}
