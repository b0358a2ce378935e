package verify

import (
	"net/http"
	"strings"
	"testing"

	"github.com/usher-authz/usher/httpguard"
)

func TestServeMux(t *testing.T) {
	checkVerify(t, func(p *plan) app {
		b := muxBuilder{plan: p, g: httpguard.New(config())}
		root := b.g.NewMux()
		b.fill(root, "", false, 0)
		if p.oneIn(4) {
			p.note("public files at the root")
			root.Handle("/", b.g.Public()(http.FileServer(http.Dir(p.open))))
			p.publicTexts = append(p.publicTexts, `<a href="file.txt">`)
		}
		var served http.Handler = root
		if p.slips() {
			p.note("all of it inside a plain ServeMux")
			plain := http.NewServeMux()
			plain.Handle("/", root)
			served = plain
			p.hidden = true
		}
		return app{verify: func() error { return b.g.Verify(served) }, serve: serveHTTP(served)}
	})
}

type muxBuilder struct {
	*plan
	g *httpguard.Guard
}

func guarded(g *httpguard.Guard, a access, handler http.Handler) http.Handler {
	return wrapped(chain(g, a), handler)
}

func wrapped(guards []func(http.Handler) http.Handler, handler http.Handler) http.Handler {
	for _, wrap := range guards {
		handler = wrap(handler)
	}
	return handler
}

// groupChain guards some groups by method and path.
func groupChain(p *plan, g *httpguard.Guard, a access) []func(http.Handler) http.Handler {
	if a == required && p.oneIn(3) {
		p.note("by path")
		return []func(http.Handler) http.Handler{g.RequirePath()}
	}
	return chain(g, a)
}

func files(prefix string, t tree) http.Handler {
	return http.StripPrefix(prefix+t.path, http.FileServer(http.Dir(t.folder)))
}

func (b muxBuilder) fill(mux *httpguard.Mux, prefix string, inGuarded bool, depth int) {
	handle := func(pattern string, a access, handler http.Handler) {
		b.note("%s: %s", pattern, a)
		b.attempt(func() { mux.Handle(pattern, guarded(b.g, a, handler)) })
	}
	for range 1 + b.IntN(3) {
		switch choice := b.IntN(8); {
		case choice < 2 && depth < 2:
			path, a := prefix+b.segment()+pick(b.plan, "", "/{"+b.param()+"}"), pick(b.plan, required, required, bare)
			inner := b.g.NewMux()
			b.fill(inner, path, inGuarded || a == required, depth+1)
			b.note("a mux at %s/: %s", path, a)
			b.attempt(func() { mux.Handle(path+"/", wrapped(groupChain(b.plan, b.g, a), inner)) })
		case choice == 2 && !strings.Contains(prefix, "{"):
			for _, t := range b.trees(prefix, inGuarded, true) {
				handle("GET "+prefix+t.path+"/", t.access, files(prefix, t))
			}
		default:
			method, a := b.method(), b.access(inGuarded)
			path := prefix + b.segment() + pick(b.plan, "", "/", "/{"+b.param()+"}", "/{"+b.param()+"...}")
			b.expect(method, path)
			handle(pick(b.plan, method+" ", method+" app.example", "")+path, a, b.httpHandler(a))
		}
	}
}
