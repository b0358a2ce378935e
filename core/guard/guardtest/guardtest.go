package guardtest

import (
	"context"
	"net/http"
	"testing"

	"github.com/usher-authz/usher/core/guard"
)

// Stack is the adapter under test, with its framework.
type Stack struct {
	// Start serves routes on loopback, in order, until the test ends. On HTTP it
	// first installs global middleware that answers 204 to a request for which
	// [IsPreflight] is true, as CORS middleware does.
	Start func(t *testing.T, config guard.Config, routes []Route) Server

	// ID is how the router's patterns spell a parameter named id, such as ":id". It is
	// empty for an RPC stack, whose request messages have a string field id.
	ID string
	// CatchAll is how patterns spell a catch-all, and CatchAllName its name for [guard.Param].
	CatchAll, CatchAllName string
	// GroupsGuardUnknownPaths says that a group's guard also runs for paths that no route matches.
	GroupsGuardUnknownPaths bool
	// RootFolder says that the adapter sets [guard.PathValue.InRoute], so that
	// [guard.ParamOrRoot] must give the root folder.
	RootFolder bool
	// Challenges says that an RPC stack sets [Reply.Challenge].
	Challenges bool
	// Writes says that an HTTP stack's source is a [guard.BodySource], or that an RPC stack
	// sets [Reply.Fields].
	Writes bool
	// Refuses says that Start heeds [Route.Before].
	Refuses bool
	// Inherits says that Start puts the guards of a [Route] on a group when asked to, and that
	// Verify marks them as Inherited.
	Inherits bool
	// StartPaths is Start for an HTTP adapter that has RequirePath. It serves the whole app
	// under one such guard, with the router's default settings or any that the adapter supports.
	StartPaths func(t *testing.T, config guard.Config, app PathApp) Server
}

// PathApp is a router that the suite asks for, with one RequirePath before all its routes.
type PathApp struct {
	// Options go to RequirePath.
	Options []guard.Option
	// Routes are added in order. Their Guards are their own, and run after RequirePath.
	// None has Group set, and a Pattern that ends in a slash stands for that one path.
	Routes []Route
	// Rewrite stands for middleware that changes a request before it is routed, in the way
	// that is usual on the stack. Call it for each request, with the path as the router has
	// it, and change only what it returns changed.
	Rewrite func(method, path string, header func(name string) string) (newMethod, newPath string)
}

// Route is a route that the suite asks for.
type Route struct {
	// Name is the method's name on an RPC stack.
	Name string
	// Method and Pattern place it on an HTTP stack. Pattern starts with "/" and Name.
	Method, Pattern string
	// Guards run in order. Group says to put them on a group for the first segment
	// of Pattern, if the stack has groups.
	Guards []Guard
	Group  bool
	// Handle is the handler. It takes the request's context, and returns the body of a 200.
	Handle func(ctx context.Context) string
	// Before is the start of the handler. If it returns an error, the handler gives that to
	// the adapter's Refuse, and does not call Handle. It is never nil.
	Before func(ctx context.Context) error
}

// Guard is one call of Public, Require, RequireAny or RequireAll. See [Make].
type Guard struct {
	// Actions are empty for Public.
	Actions  []string
	All      bool
	Resource string
	// Shared goes to With, and Options to the call itself.
	Shared, Options []guard.Option
}

// Maker is an HTTP adapter's Guard, of type G, which makes middleware of type M.
type Maker[G, M any] interface {
	With(opts ...guard.Option) G
	Public() M
	Require(action, resource string, opts ...guard.Option) M
	RequireAny(actions []string, resource string, opts ...guard.Option) M
	RequireAll(actions []string, resource string, opts ...guard.Option) M
}

// Make returns the middleware for a route's guards.
func Make[M any, G Maker[G, M]](g G, route Route) (middleware []M) {
	for _, want := range route.Guards {
		group := g.With(want.Shared...)
		switch {
		case len(want.Actions) == 0:
			middleware = append(middleware, group.Public())
		case len(want.Actions) == 1:
			middleware = append(middleware, group.Require(want.Actions[0], want.Resource, want.Options...))
		case want.All:
			middleware = append(middleware, group.RequireAll(want.Actions, want.Resource, want.Options...))
		default:
			middleware = append(middleware, group.RequireAny(want.Actions, want.Resource, want.Options...))
		}
	}
	return middleware
}

// IsPreflight reports whether a request is a CORS preflight.
func IsPreflight(method string, header func(name string) string) bool {
	return method == http.MethodOptions && header("Access-Control-Request-Method") != ""
}

// Server is a running [Stack].
type Server struct {
	// Addr is the host and port of an HTTP stack.
	Addr string
	// Call makes a unary call on an RPC stack.
	Call func(t *testing.T, name, id string, metadata http.Header) Reply
	// Verify and Routes call the adapter's methods of those names.
	Verify func() error
	Routes func() []guard.Route
}

// Reply is the result of an RPC.
type Reply struct {
	// Status is the name of the gRPC code, such as "OK" or "PermissionDenied".
	Status string
	// Body is what the handler returned, or else the status message.
	Body string
	// Code, Action and Detail come from a refusal's ErrorInfo.
	Code           guard.Code
	Action, Detail string
	// Challenge is what an HTTP stack would send as WWW-Authenticate.
	Challenge string
	// Fields are the forbidden fields of a write, joined by commas.
	Fields string
}

type check struct {
	name string
	run  func(*testing.T, Stack)
}

// Run checks the whole contract, as subtests of t.
//
// It does not cover streams, uploads, Unix sockets, or the checks of Verify that are
// particular to a stack. Later versions may add checks.
func Run(t *testing.T, stack Stack) {
	checks := []check{
		{"Construction", testConstruction},
		{"Refusals", testRefusals},
		{"FailingCallbacks", testFailingCallbacks},
		{"Timeout", testTimeout},
		{"OwnAnswers", testOwnAnswers},
		{"Existence", testExistence},
		{"Scopes", testScopes},
		{"ScopesRevealNothing", testScopesRevealNothing},
		{"DelegatedTenant", testDelegatedTenant},
		{"StepUp", testStepUp},
		{"RolesOnResources", testRolesOnResources},
		{"Grant", testGrant},
		{"StoredID", testStoredID},
		{"Tenancy", testTenancy},
		{"SeveralActions", testSeveralActions},
		{"SeveralGuards", testSeveralGuards},
		{"UnknownAction", testUnknownAction},
		{"Lists", testLists},
		{"RelatedWithoutItsResource", testRelatedWithoutItsResource},
		{"Environment", testEnvironment},
		{"Cookies", testCookies},
		{"KeptValues", testKeptValues},
		{"Reload", testReload},
		{"Verify", testVerify},
		{"VerifyInputs", testVerifyInputs},
		{"VerifyInsideConditions", testVerifyInsideConditions},
		{"VerifyParents", testVerifyParents},
		{"Create", testCreate},
		{"Update", testUpdate},
		{"Move", testMove},
		{"Nested", testNested},
	}
	if stack.hasBodies() {
		checks = append(checks, check{"Bodies", testBodies})
	}
	if stack.Refuses {
		checks = append(checks, check{"ChecksInHandlers", testChecksInHandlers})
	}
	if stack.Inherits {
		checks = append(checks, check{"StrictVerify", testStrictVerify})
	}
	if stack.StartPaths != nil {
		checks = append(checks, check{"Paths", RunPaths})
	}
	if stack.isHTTP() {
		checks = append(checks, []check{
			{"PathParameters", testPathParameters},
			{"RootFolder", testRootFolder},
			{"EscapedSlashes", testEscapedSlashes},
			{"Query", testQuery},
			{"Subdomain", testSubdomain},
			{"Preflight", testPreflight},
			{"Groups", testGroups},
		}...)
	}
	stack.run(t, checks)
}

// RunPaths checks only RequirePath, which [Run] does too. It is for a router's other
// settings, and needs only StartPaths, ID and CatchAll.
func RunPaths(t *testing.T, stack Stack) {
	stack.run(t, []check{
		{"Grant", testPathGrant},
		{"Ordinary", testOrdinaryPaths},
		{"Ambiguous", testAmbiguousPaths},
		{"Dots", testPathsWithDots},
		{"Methods", testPathMethods},
		{"Rewrites", testPathRewrites},
		{"Scopes", testPathScopes},
		{"Verify", testPathVerify},
		{"Spellings", testPathSpellings},
	})
}

func (s Stack) run(t *testing.T, checks []check) {
	for _, c := range checks {
		t.Run(c.name, func(t *testing.T) { c.run(t, s) })
	}
}

func (s Stack) isHTTP() bool { return s.ID != "" }

func (s Stack) hasBodies() bool { return s.isHTTP() && s.Writes }
