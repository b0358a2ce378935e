package fiberguard

import (
	"errors"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// middleware is handed out as a method value, which Verify can recognise.
type middleware struct {
	gate        *guard.Gate
	public      bool
	readsParams bool
}

func newMiddleware(gate *guard.Gate) *middleware {
	spec := gate.Spec()
	return &middleware{gate: gate, public: spec.Route.Public, readsParams: len(spec.Params) > 0}
}

func (m *middleware) handle(c *fiber.Ctx) error {
	if c == nil {
		return probeAnswer{middleware: m}
	}
	if m.public {
		return c.Next()
	}
	admitted := m.admit(c)
	if !admitted {
		return nil // an error would make fiber replace the refusal's body
	}
	return c.Next()
}

// visit is one request at one guard.
type visit struct {
	source
	// path is a hash of the path that the guard took its parameters from.
	path uint64
}

var pathSeed = maphash.MakeSeed()

// admit runs the guard, and writes the answer if it refuses.
func (m *middleware) admit(c *fiber.Ctx) bool {
	v := &visit{source: source{c: c}}
	ctx, refused := m.gate.Check(c.UserContext(), &v.pass, v)
	if refused != nil {
		write(c, refused)
		return false
	}
	if m.readsParams {
		v.path = maphash.String(pathSeed, c.Path())
	}
	c.SetUserContext(ctx)
	c.Locals(m, v)
	return true
}

// hasAdmitted reports whether the guard has let this request through, with the
// parameters that it has at present.
func (m *middleware) hasAdmitted(c *fiber.Ctx) bool {
	v, ok := c.Locals(m).(*visit)
	if !ok {
		return false
	}
	return !m.readsParams || v.path == maphash.String(pathSeed, c.Path())
}

func write(c *fiber.Ctx, refused *guard.Response) {
	response := c.Response()
	for name, values := range refused.Header {
		response.Header.Del(name)
		for _, value := range values {
			response.Header.Add(name, oneLine.Replace(value))
		}
	}
	response.SetStatusCode(refused.Status)
	response.SetBody(refused.Body)
}

// oneLine does for header values what net/http does and fasthttp does not.
var oneLine = strings.NewReplacer("\r", " ", "\n", " ")

// probeAnswer is how this package's handlers say what they are, when they are called
// with no context.
type probeAnswer struct {
	middleware *middleware
	sentry     *sentry
}

func (probeAnswer) Error() string { return "fiberguard: the context is nil" }

// probe asks handler what it is, but only if it has the code of like.
func probe(handler, like fiber.Handler) probeAnswer {
	if !adapter.SameFunc(handler, like) {
		return probeAnswer{}
	}
	var answer probeAnswer
	if !errors.As(handler(nil), &answer) {
		return probeAnswer{}
	}
	return answer
}

// All guards have the code of the one, and all sentries that of the other. Neither is ever called.
var anyMiddleware, anySentry fiber.Handler = new(middleware).handle, new(sentry).handle

// middlewareOf returns the guard or Public that handler is, or nil.
func middlewareOf(handler fiber.Handler) *middleware {
	return probe(unsealed(handler), anyMiddleware).middleware
}

// middlewareIn returns the guards of a chain, Public included.
func middlewareIn(chain []fiber.Handler) []*middleware {
	var found []*middleware
	for _, handler := range chain {
		m := middlewareOf(handler)
		if m != nil {
			found = append(found, m)
		}
	}
	return found
}

// guardsIn returns the guards of a chain, without Public.
func guardsIn(chain []fiber.Handler) []*middleware {
	return slices.DeleteFunc(middlewareIn(chain), isPublic)
}

func isPublic(m *middleware) bool { return m != nil && m.public }

func isGuard(handler fiber.Handler) bool {
	m := middlewareOf(handler)
	return m != nil && !m.public
}
