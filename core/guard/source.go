package guard

import "net"

// Source is an adapter's view of one request. It translates and does not judge:
// repeats, escapes and malformed text are dealt with by [Call]. It is used only
// while a [Gate] runs, but the strings that it returns are kept, so they must not
// lie in buffers that the stack reuses.
type Source interface {
	// Describe fills in what every request is asked. It is called once.
	Describe(into *Description)
	// Header returns all values of a header, Host included, whatever the case of its
	// name. The slice is not changed, and is not used after the next call.
	Header(name string) []string
	// Param returns a path parameter, or the zero PathValue if there is none.
	Param(name string) (PathValue, error)
	// RawQuery returns the query as it was sent, without the question mark.
	RawQuery() string
	// Native returns the stack's own request.
	Native() any
}

// BodySource is a [Source] whose requests have a body, which [Create] and [Update] decode as
// JSON if the header Content-Type says so. For any other Source they take what Native returns.
type BodySource interface {
	Source
	// Body returns the body as it was sent. One of limit bytes is refused, so it must
	// not wait for more. The handler, and a later guard, must be able to read a shorter one
	// again. The slice is not changed, and is not used once the gate is done.
	Body(limit int) ([]byte, error)
}

// Description is what a [Source] says about every request.
type Description struct {
	// Method and Pattern are as in [Origin].
	Method, Pattern string
	// UserAgent is the last User-Agent header.
	UserAgent string
	// Peer is the other end of the connection, never an address from a header.
	Peer net.Addr
	// Identity tells a request from another that was given its context. The guards
	// of one request share a version of the policy.
	Identity uint64
	// Volatile says that strings from the native request change after it ends, so
	// what callbacks return after seeing it must be copied.
	Volatile bool
}

// PathValue is a path parameter as the router gives it.
type PathValue struct {
	Text string
	// Escaped says that the router has not decoded Text.
	Escaped bool
	// CatchAll says that the parameter may span segments.
	CatchAll bool
	// Opaque says that Text is no part of a path, so slashes mean nothing in it.
	Opaque bool
	// Unset says that a message lacks the field, and Text is only its default, such as "0".
	Unset bool
	// InRoute says that the route really has this catch-all. Only then does [ParamOrRoot]
	// take an empty one for the root folder, since a parameter that is absent is empty too.
	InRoute bool
}
