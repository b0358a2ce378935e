package verify

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// plan makes the random choices for one app, and keeps what the test must know of it.
type plan struct {
	*rand.Rand
	folders
	// careful apps make no mistake.
	careful bool
	// hidden says that the app has routes whose chains Verify cannot see.
	hidden bool
	// handlerRan is set by any handler that is not Public.
	handlerRan bool

	routes      []route
	publicTexts []string
	steps       []string
	names       int
}

// route is a request that the app should answer for a caller who is allowed.
type route struct{ method, path string }

func newPlan(seed int, f folders) *plan {
	return &plan{Rand: rand.New(rand.NewPCG(uint64(seed), 0)), folders: f, careful: seed%3 == 0, publicTexts: []string{publicText}}
}

const (
	publicText = "for everyone"
	secretText = "for staff"
)

var engine = func() *authz.Engine {
	e, err := authz.New(authz.Rules(authz.Allow("doc:read", http.MethodGet, http.MethodPost, http.MethodDelete).ToAnyone()))
	if err != nil {
		panic(err)
	}
	return e
}()

// config allows whoever sends X-User.
func config() guard.Config {
	return guard.Config{Engine: engine, Subject: func(_ context.Context, call guard.Call) (authz.Subject, error) {
		user, err := call.Header("X-User")
		return authz.Subject{ID: user}, err
	}}
}

func (p *plan) oneIn(n int) bool { return p.IntN(n) == 0 }

// slips reports whether to make a mistake here. Mistakes are rare, so that most apps
// have one at most, and no mistake that Verify finds hides one that it misses.
func (p *plan) slips() bool { return !p.careful && p.oneIn(6) }

func pick[T any](p *plan, choices ...T) T { return choices[p.IntN(len(choices))] }

// note records a step, for the message of a failure.
func (p *plan) note(format string, args ...any) {
	p.steps = append(p.steps, fmt.Sprintf(format, args...))
}

// segment returns a piece of a path, such as "/api07". Only in a careful app is it always new.
func (p *plan) segment() string {
	if p.slips() {
		return pick(p, "/api", "/apiary", "/a", "/API")
	}
	p.names++
	return fmt.Sprintf("%s%02d", pick(p, "/api", "/admin", "/docs", "/Bills"), p.names)
}

// param returns a new name for a parameter.
func (p *plan) param() string {
	p.names++
	return fmt.Sprintf("p%02d", p.names)
}

func (p *plan) method() string {
	return pick(p, http.MethodGet, http.MethodGet, http.MethodPost, http.MethodDelete)
}

// placeholder matches a parameter or a catch-all of any stack.
var placeholder = regexp.MustCompile(`\{[^}]*\}|:\w+(<\w+>)?\??|\*\w*|\+`)

// expect records a route by its whole pattern.
func (p *plan) expect(method, pattern string) {
	p.routes = append(p.routes, route{method, placeholder.ReplaceAllString(pattern, "7")})
}

func (p *plan) isPublic(body string) bool {
	return slices.ContainsFunc(p.publicTexts, func(text string) bool { return strings.Contains(body, text) })
}

// access is what stands before a handler in its own chain.
type access string

const (
	bare     access = "bare"
	required access = "Require"
	public   access = "Public"
)

// access chooses that for a handler, given whether a group around it has a guard.
func (p *plan) access(inGuardedGroup bool) access {
	switch {
	case p.slips(), inGuardedGroup && !p.oneIn(4):
		return bare
	case !inGuardedGroup && p.oneIn(3):
		return public
	default:
		return required
	}
}

// guards is an adapter's Guard, whose middleware has the type M.
type guards[M any] interface {
	Require(action, resource string, opts ...guard.Option) M
	Public() M
}

func chain[M any](g guards[M], a access) []M {
	switch a {
	case required:
		return []M{g.Require("doc:read", "doc")}
	case public:
		return []M{g.Public()}
	default:
		return nil
	}
}

// run is the work of a handler, and returns its body.
func (p *plan) run(a access) string {
	if a == public {
		return publicText
	}
	p.handlerRan = true
	return secretText
}

func (p *plan) httpHandler(a access) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, p.run(a)) })
}

// folders hold file.txt each. mixed is public, and has a secret folder "private" in it.
type folders struct{ open, secret, mixed string }

func makeFolders(t *testing.T) folders {
	root := t.TempDir()
	for name, text := range map[string]string{"open": publicText, "secret": secretText, "mixed": publicText, "mixed/private": secretText} {
		folder := filepath.Join(root, name)
		if err := os.MkdirAll(folder, 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(folder, "file.txt"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return folders{open: filepath.Join(root, "open"), secret: filepath.Join(root, "secret"), mixed: filepath.Join(root, "mixed")}
}

// tree is a folder to serve at a path.
type tree struct {
	path, folder string
	access       access
}

// trees returns one tree below prefix or, if mayNest, perhaps a guarded one and a
// public one around it. It records their files as routes.
func (p *plan) trees(prefix string, inGuardedGroup, mayNest bool) []tree {
	outer := tree{path: p.segment(), folder: p.secret, access: p.access(inGuardedGroup)}
	if !inGuardedGroup && p.oneIn(2) {
		outer.access = public
	}
	if outer.access == public {
		outer.folder = p.open
		p.publicTexts = append(p.publicTexts, `<a href="file.txt">`, "<pre>\n</pre>") // net/http's listings
	}
	all := []tree{outer}
	if mayNest && outer.access == public && !p.oneIn(3) {
		inner := tree{path: outer.path + "/private", folder: p.secret, access: required}
		if !p.careful && p.oneIn(2) {
			outer.folder = p.mixed
			inner.folder = filepath.Join(p.mixed, "private")
		}
		all = []tree{inner, outer}
	}
	for _, t := range all {
		p.note("files %s%s from %s: %s", prefix, t.path, filepath.Base(t.folder), t.access)
		p.expect(http.MethodGet, prefix+t.path+"/file.txt")
	}
	return all
}

// attempt runs a step that the framework may refuse with a panic, as it does a route
// that conflicts with another. It reports whether the step went through.
func (p *plan) attempt(step func()) (done bool) {
	defer func() {
		if done {
			return
		}
		cause := recover()
		if p.careful {
			panic(cause)
		}
		p.note("refused: %v", cause)
	}()
	step()
	return true
}
