// Package fiberstack is what the adapters for fiber v2 and v3 share: their middleware,
// the sentries that keep a group's guard from being skipped, Verify, and the path that
// RequirePath judges. It does not import fiber.
//
// An adapter describes its version in a [Version], and an app in an [App].
// Applications have no use for it.
package fiberstack

// Context is fiber's context: *fiber.Ctx in v2, and fiber.Ctx in v3.
type Context interface {
	comparable
	Next() error
	Method(override ...string) string
	Path(override ...string) string
}

// Version is one version of fiber.
type Version[C Context] struct {
	// Major is 2 or 3.
	Major int
	// Folder is where fiber's source was when it was compiled, be that the module
	// cache, a vendor folder or a fork.
	Folder string

	// Locals returns the values of a request.
	Locals func(c C) Locals
	// ErrSkipped is a handler's error when a guard was skipped, and cannot run in its place.
	ErrSkipped error

	// ParamsOf returns the parameters of a pattern. It is nil if those of a route are always right.
	ParamsOf func(pattern string) []string
	// Alone adds handler at prefix to an app of its own, and returns a function that sends
	// it a request. The status is 404 if handler passes the request on, and 403 if it
	// does so for a folder that it may not list.
	Alone func(handler func(C) error, prefix string) func(method, target string) (status, length int)
}

// Locals is the part of a *fasthttp.RequestCtx that keeps values until the request ends.
type Locals interface {
	UserValue(key any) any
	SetUserValue(key, value any)
}
