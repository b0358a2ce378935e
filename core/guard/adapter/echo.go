package adapter

import (
	"net/http"
	"reflect"
	"slices"

	"github.com/usher-authz/usher/core/guard"
)

// EchoApp describes an echo app with none of echo's types. Only for Usher's echo adapters.
// echo's versions route alike, so their adapters each fill one in, and leave the judging to it.
type EchoApp struct {
	// Pre and Use are the global middleware, which runs before and after routing.
	Pre, Use []EchoLayer
	// CreditsGlobal says that a guard in Pre or Use counts for every route.
	// RequirePath counts either way.
	CreditsGlobal bool
	// Added are the routes that the adapter saw being added, oldest first.
	Added []EchoRoute
	// Listed are the routes that the router has. Only their Host, Method and Path are read.
	Listed []EchoRoute
	// Hidden has a message for each part of the app that cannot be seen.
	Hidden []string
}

// EchoRoute is a route of an [EchoApp]. Only for Usher's echo adapters.
type EchoRoute struct {
	// Method is empty for a route that takes every method.
	Host, Method, Path string
	// Chain is its middleware, with that of its groups.
	Chain []EchoLayer
	// IsFiller says that a group added the route, so that its middleware runs on a 404.
	IsFiller bool
	// Files is as in [FileTree], if the handler is echo's file server.
	Files http.Handler
}

// EchoLayer is one middleware of an [EchoApp]. Only for Usher's echo adapters.
// It is zero for the app's own middleware.
type EchoLayer struct {
	// Gate is that of a guard, or of Public.
	Gate *guard.Gate
	// Answers names middleware of echo's that answers with content, such as "Static".
	Answers string
	// Rewrites names middleware of echo's that changes a request's path or method.
	Rewrites string
	// Files is as in [FileTree], if the middleware is echo's file server.
	Files http.Handler
	// Func is that middleware itself, by which it is known in another route's chain.
	Func reflect.Value
}

// Verify returns the app's problems as a [*guard.VerifyError], or nil if it has none.
func (a EchoApp) Verify() error {
	s := surveyEcho(a)
	for _, trees := range s.trees {
		s.CheckFileTrees(slices.Concat(s.globalTrees, trees))
	}
	for _, early := range s.early {
		s.checkEarlyStatic(early)
	}
	return s.Err()
}

// Routes lists the app's routes, with what each requires.
func (a EchoApp) Routes() []guard.Route { return surveyEcho(a).Routes() }
