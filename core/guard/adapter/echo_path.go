package adapter

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

// This file is what echo's adapters share for RequirePath.

var errEchoRerouted = fmt.Errorf("%w: it is not the one that echo chose the route by; it escapes a route's own text, "+
	"or the request was rewritten outside Pre", guard.ErrBadRequest)

// EchoPath is [PathOf] for a request that echo has found a route for.
// Only for Usher's echo adapters.
//
// The adapter first has the router look up the method and the decoded path, which are what
// will be judged. isSameRoute says whether that found the route which is running, and param
// gives each of the route's parameters from both lookups. Any difference is a bad request.
func EchoPath(u *url.URL, isSameRoute bool, params int, param func(index int) (name, running, judged string)) (guard.PathValue, error) {
	if !isSameRoute {
		return guard.PathValue{}, errEchoRerouted
	}
	for index := range params {
		name, running, judged := param(index)
		if running != judged && !isEscapeOf(running, judged) {
			return guard.PathValue{}, errEchoRerouted
		}
		// echo alone lets a route's last parameter take the rest of the path.
		if name != "*" && strings.Contains(judged, "/") {
			return guard.PathValue{}, fmt.Errorf("%w: parameter %s has a slash", guard.ErrBadRequest, name)
		}
	}
	return PathOf(u)
}

func isEscapeOf(escaped, text string) bool {
	decoded, err := url.PathUnescape(escaped)
	return err == nil && decoded == text
}

func (l EchoLayer) isByPath() bool { return l.Gate != nil && l.Gate.Spec().Route.ByPath }

// checkGlobalPathGuard reports a RequirePath in Pre, and what follows one in Use.
func (s *echoSurvey) checkGlobalPathGuard() {
	if slices.ContainsFunc(s.app.Pre, EchoLayer.isByPath) {
		s.Report(guard.Misplaced, "", "/*", "RequirePath refuses every request in Pre, where the route is not chosen yet; give it to Use")
	}
	s.checkRewrites("", "/*", afterPathGuard(s.app.Use))
}

// checkPathGuard reports what would serve a route otherwise than RequirePath has judged it.
func (s *echoSurvey) checkPathGuard(route EchoRoute) {
	pattern := route.Host + route.Path
	after := afterPathGuard(slices.Concat(s.app.Use, route.Chain))
	ownStart := max(len(after)-len(route.Chain), 0)
	s.checkRewrites(route.Method, pattern, after[ownStart:])

	// The Static middleware finds a file by the catch-all of whichever route has matched.
	if !strings.HasSuffix(route.Path, "*") {
		return
	}
	for i, layer := range after {
		if layer.servesFiles() && s.homeOf(route, len(route.Chain)-len(after)+i) != route.Path {
			s.Report(guard.Misplaced, route.Method, pattern,
				"echo's Static middleware serves its whole folder again below this path, so one file has two paths for RequirePath; use a Static route")
		}
	}
}

func (s *echoSurvey) checkRewrites(method, pattern string, afterGuard []EchoLayer) {
	for _, layer := range afterGuard {
		if layer.Rewrites != "" {
			message := fmt.Sprintf("echo's %s middleware changes the request after RequirePath has judged it; give it to Pre", layer.Rewrites)
			s.Report(guard.Misplaced, method, pattern, message)
		}
	}
}

// afterPathGuard returns what follows the first RequirePath in a chain, or nothing if it has none.
func afterPathGuard(chain []EchoLayer) []EchoLayer {
	first := slices.IndexFunc(chain, EchoLayer.isByPath)
	if first < 0 {
		return nil
	}
	return chain[first+1:]
}
