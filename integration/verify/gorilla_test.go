package verify

import (
	"strings"
	"testing"

	"github.com/gorilla/mux"

	"github.com/usher-authz/usher/httpguard"
)

func TestGorilla(t *testing.T) {
	checkVerify(t, func(p *plan) app {
		b := gorillaBuilder{plan: p, g: httpguard.NewGorilla(config(), mux.Vars, mux.CurrentRoute)}
		root := mux.NewRouter().SkipClean(p.oneIn(2)).StrictSlash(p.oneIn(2))
		if p.oneIn(2) {
			p.note("UseEncodedPath")
			root.UseEncodedPath()
		}
		b.fill(root, "", false, 0)
		return app{verify: func() error { return b.g.Verify(root) }, serve: serveHTTP(root)}
	})
}

type gorillaBuilder struct {
	*plan
	g *httpguard.Guard
}

func (b gorillaBuilder) fill(r *mux.Router, prefix string, inGuarded bool, depth int) {
	for range 1 + b.IntN(3) {
		switch choice := b.IntN(8); {
		case choice < 2 && depth < 2:
			b.addSubRouter(r, prefix, inGuarded, depth)
		case choice == 2 && !strings.Contains(prefix, "{"):
			for _, t := range b.trees(prefix, inGuarded, true) {
				r.PathPrefix(t.path + "/").Handler(guarded(b.g, t.access, files(prefix, t)))
			}
		default:
			method, a := b.method(), b.access(inGuarded)
			path := b.segment() + pick(b.plan, "", "/", "/{"+b.param()+"}", "/{"+b.param()+":[0-9]+}/x", "/{"+b.param()+":.*}")
			b.note("%s %s%s: %s", method, prefix, path, a)
			b.expect(method, prefix+path)
			r.Handle(path, guarded(b.g, a, b.httpHandler(a))).Methods(method)
		}
	}
	// Neither of these runs the router's middleware.
	if b.slips() {
		a := pick(b.plan, bare, required)
		b.note("NotFoundHandler of %s/: %s", prefix, a)
		r.NotFoundHandler = guarded(b.g, a, b.httpHandler(a))
	}
	if b.slips() {
		a := pick(b.plan, bare, public)
		b.note("MethodNotAllowedHandler of %s/: %s", prefix, a)
		r.MethodNotAllowedHandler = guarded(b.g, a, b.httpHandler(a))
	}
}

func (b gorillaBuilder) addSubRouter(r *mux.Router, prefix string, inGuarded bool, depth int) {
	path, a := b.segment()+pick(b.plan, "", "/{"+b.param()+"}"), pick(b.plan, required, required, bare)
	b.note("a sub-router at %s%s: %s", prefix, path, a)
	var sub *mux.Router
	if b.oneIn(3) {
		b.note("as a handler")
		inner := mux.NewRouter()
		r.PathPrefix(path).Handler(wrapped(groupChain(b.plan, b.g, a), inner))
		sub = inner.PathPrefix(prefix + path).Subrouter()
	} else {
		sub = r.PathPrefix(path).Subrouter()
		for _, wrap := range groupChain(b.plan, b.g, a) {
			sub.Use(wrap)
		}
	}
	b.fill(sub, prefix+path, inGuarded || a == required, depth+1)
}
