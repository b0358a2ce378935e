package fiberstack

import (
	"errors"
	"hash/maphash"
	"sync/atomic"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// middleware is a guard or a Public.
type middleware struct {
	gate *guard.Gate
	// check is the function that was given to Handler.
	check       any
	public      bool
	byPath      bool
	readsParams bool
	// watched says that a sentry asks which requests the guard has admitted. Other
	// guards save the time of noting that.
	watched atomic.Bool
}

// Handler returns the middleware for gate. check runs a gate on a request, and puts the
// grant in its context. It returns nil once it has written the refusal.
func (v *Version[C]) Handler(gate *guard.Gate, check func(C, *guard.Gate) *Request) func(C) error {
	spec := gate.Spec()
	return v.handlerOf(&middleware{gate: gate, check: check, public: spec.Route.Public, byPath: spec.Route.ByPath, readsParams: len(spec.Params) > 0})
}

// handlerOf is not inlined, so that all guards share one code address and Verify can recognise them.
//
//go:noinline
func (v *Version[C]) handlerOf(m *middleware) func(C) error {
	return func(c C) error {
		var none C
		if c == none {
			return probeAnswer[C]{middleware: m}
		}
		if m.public {
			return c.Next()
		}
		admitted := v.admit(c, m)
		if !admitted {
			return nil // an error would make fiber replace the refusal's body
		}
		return c.Next()
	}
}

// admit runs a guard, and writes the answer if it refuses.
func (v *Version[C]) admit(c C, m *middleware) bool {
	check := m.check.(func(C, *guard.Gate) *Request)
	request := check(c, m.gate)
	if request == nil {
		return false
	}
	if m.watched.Load() {
		request.target = v.targetOf(c, m)
		v.Locals(c).SetUserValue(m, request)
	}
	return true
}

// hasAdmitted reports whether a guard has let this request through, as it is at present.
func (v *Version[C]) hasAdmitted(c C, m *middleware) bool {
	request, ok := v.Locals(c).UserValue(m).(*Request)
	return ok && request.target == v.targetOf(c, m)
}

var pathSeed, methodSeed, filePathSeed = maphash.MakeSeed(), maphash.MakeSeed(), maphash.MakeSeed()

// targetOf returns a hash of what a guard reads from a request, and a rewrite can change.
func (v *Version[C]) targetOf(c C, m *middleware) uint64 {
	switch {
	case m.byPath:
		return maphash.String(pathSeed, c.Path()) ^ maphash.String(methodSeed, c.Method()) ^ v.filePathOf(c)
	case m.readsParams:
		return maphash.String(pathSeed, c.Path())
	default:
		return 0
	}
}

// filePathOf returns a hash of fasthttp's path on fiber v2, whose Static reads that and not the router's.
func (v *Version[C]) filePathOf(c C) uint64 {
	if v.Major != 2 {
		return 0
	}
	request := v.Locals(c).(interface{ Path() []byte })
	return maphash.Bytes(filePathSeed, request.Path())
}

// probeAnswer is how this package's handlers say what they are, when they are called
// with no context.
type probeAnswer[C Context] struct {
	middleware *middleware
	sentry     *sentry[C]
}

func (probeAnswer[C]) Error() string { return "guard: fiber's context is nil" }

// probe asks handler what it is, but only if it has the code of like.
func probe[C Context](handler, like func(C) error) probeAnswer[C] {
	if !adapter.SameFunc(handler, like) {
		return probeAnswer[C]{}
	}
	var none C
	var answer probeAnswer[C]
	if !errors.As(handler(none), &answer) {
		return probeAnswer[C]{}
	}
	return answer
}

// middlewareOf returns the guard or Public that handler is, or nil.
func middlewareOf[C Context](handler func(C) error) *middleware {
	var anyVersion *Version[C]
	return probe(handler, anyVersion.handlerOf(nil)).middleware
}
