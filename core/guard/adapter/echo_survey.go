package adapter

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

// echoNotFound is the method under which echo files a handler for what no route matches.
const echoNotFound = "echo_route_not_found"

// echoSurvey is one reading of an [EchoApp].
type echoSurvey struct {
	Table
	app EchoApp
	// latest holds the registration that counts for each route.
	latest map[echoKey]EchoRoute
	// groups are the fillers, which show the middleware of their groups.
	groups []EchoRoute
	trees  map[string][]FileTree // by host
	// globalTrees are served by the middleware of Pre and Use, for every host.
	globalTrees []FileTree
	early       []earlyStatic
}

type echoKey struct{ host, method, path string }

func (r EchoRoute) key() echoKey { return echoKey{r.Host, r.Method, r.Path} }

func surveyEcho(app EchoApp) *echoSurvey {
	s := &echoSurvey{app: app, latest: map[echoKey]EchoRoute{}, trees: map[string][]FileTree{}}
	for _, message := range app.Hidden {
		s.Report(guard.Unverifiable, "", "", message)
	}
	s.readAdded()
	s.addGlobalMiddleware()
	s.checkGlobalPathGuard()
	for _, listed := range app.Listed {
		route, tracked := s.latest[listed.key()]
		if !tracked {
			s.Reject(guard.Unverifiable, listed.Method, listed.Host+listed.Path, "its middleware cannot be seen; call Track before adding it")
			continue
		}
		s.addRoute(route)
		s.checkPathGuard(route)
	}
	return s
}

// echoParamName finds the names of parameters, by which echo does not tell routes apart.
var echoParamName = regexp.MustCompile(`([^\\]:)[^/\\]*`)

func (s *echoSurvey) readAdded() {
	taken := map[echoKey]bool{}
	byStar := map[echoKey]EchoRoute{}
	for _, route := range s.app.Added {
		place := echoKey{route.Host, route.Method, echoParamName.ReplaceAllString(route.Path, "$1")}
		upToStar, _, hasStar := strings.Cut(place.path, "*")
		star := echoKey{route.Host, route.Method, upToStar}
		switch {
		case route.Method == echoNotFound:
		case taken[place]:
			s.Report(guard.Unreachable, route.Method, route.Host+route.Path, "it is registered twice, and the last replaces the first")
		case hasStar:
			s.checkSameStar(byStar[star], route)
		}
		taken[place] = true
		if hasStar {
			byStar[star] = route
		}
		s.latest[route.key()] = route
		if route.IsFiller {
			s.groups = append(s.groups, route)
		}
	}
}

// checkSameStar takes two routes that differ only after a star, such as /*.pdf and /*.png.
// The later replaces the earlier, which does harm only if it lacks one of its guards.
func (s *echoSurvey) checkSameStar(earlier, later EchoRoute) {
	had := FileTree{Stops: earlier.stopsAmong(earlier.Chain)}
	has := FileTree{Stops: slices.Concat(s.globalStops(later), later.stopsAmong(later.Chain))}
	if needsMore(had, has) {
		message := fmt.Sprintf("echo ignores what follows a *, so this route also answers for %s, without its guard", earlier.Path)
		s.Report(guard.Unreachable, later.Method, later.Host+later.Path, message)
	}
}

// addGlobalMiddleware reports what answers from Pre or Use with no guard before it,
// and notes the files that are served from there.
func (s *echoSurvey) addGlobalMiddleware() {
	var guards, public []Stop
	previous := ""
	for _, layer := range slices.Concat(s.app.Pre, s.app.Use) {
		switch {
		case layer.isGuard():
			guards = append(guards, Stop{Gate: layer.Gate})
		case layer.Gate != nil:
			public = []Stop{{Gate: layer.Gate}}
			previous = ""
		case layer.answers():
			// A Public speaks for the next such middleware, and for more of its kind right after it.
			if previous != "" && layer.Answers != previous {
				public = nil
			}
			previous = layer.Answers
			s.addGlobal(layer, slices.Concat(guards, public))
		}
	}
}

// addGlobal takes global middleware that answers by itself, and the guards before it.
func (s *echoSurvey) addGlobal(layer EchoLayer, stops []Stop) {
	switch {
	case len(stops) == 0:
		s.rejectAnswering("", "/*", layer)
	case layer.Files != nil:
		s.globalTrees = append(s.globalTrees, FileTree{Pattern: "/*", Prefix: "/", Stops: stops, Files: withCleanPath(layer.Files)})
	}
}

func (s *echoSurvey) rejectAnswering(method, pattern string, layer EchoLayer) {
	message := fmt.Sprintf("echo's %s middleware answers here with no guard; put Require or Public before it", layer.Answers)
	s.Reject(guard.Unguarded, method, pattern, message)
}

func (s *echoSurvey) addRoute(route EchoRoute) {
	pattern := route.Host + route.Path
	global := s.globalStops(route)
	answering := slices.IndexFunc(route.Chain, EchoLayer.answers)
	if answering >= 0 && len(global) == 0 && len(route.stopsAmong(route.Chain[:answering])) == 0 {
		s.rejectAnswering(route.Method, pattern, route.Chain[answering])
		return
	}
	if route.IsFiller && answering < 0 {
		return
	}
	stops := slices.Concat(global, route.stopsAmong(route.Chain))
	// What echo serves by itself needs no guard of its own. But Static middleware passes a
	// request on to the route's handler if it finds no file.
	reachesHandler := answering < 0 || (!route.IsFiller && route.Chain[answering].servesFiles())
	if reachesHandler && route.Files == nil {
		inherited := len(global) + s.countGroupStops(route)
		for i := range inherited {
			stops[i].Inherited = true
		}
	}
	s.Add(route.Method, pattern, stops...)

	answersGet := route.Method == http.MethodGet || route.Method == "" || route.Method == echoNotFound
	if answersGet && strings.HasSuffix(route.Path, "*") && len(stops) > 0 {
		s.addTree(route, stops)
	}
}

// globalStops returns the guards of Pre and Use that count for a route. A Public there
// never does, or one that was meant for static files would speak for the whole app.
func (s *echoSurvey) globalStops(route EchoRoute) []Stop {
	var stops []Stop
	add := func(layers []EchoLayer, hasParam func(string) bool) {
		for _, layer := range layers {
			if layer.isByPath() || (layer.isGuard() && s.app.CreditsGlobal) {
				stops = append(stops, Stop{Gate: layer.Gate, HasParam: hasParam})
			}
		}
	}
	add(s.app.Pre, func(string) bool { return false })
	add(s.app.Use, route.hasParam)
	return stops
}

// countGroupStops returns how many of the first guards in a route's chain are a group's.
func (s *echoSurvey) countGroupStops(route EchoRoute) int {
	stops := route.stopsAmong(route.Chain)
	most := 0
	for _, group := range s.groups {
		if !group.surrounds(route) {
			continue
		}
		shared := group.stopsAmong(group.Chain)
		count := 0
		for count < min(len(shared), len(stops)) && shared[count].Gate == stops[count].Gate {
			count++
		}
		most = max(most, count)
	}
	return most
}

func (l EchoLayer) isGuard() bool     { return l.Gate != nil && !l.Gate.Spec().Route.Public }
func (l EchoLayer) answers() bool     { return l.Answers != "" }
func (l EchoLayer) servesFiles() bool { return l.Files != nil }

// surrounds reports whether a route lies at the prefix of the group whose filler r is.
func (r EchoRoute) surrounds(route EchoRoute) bool {
	return r.Host == route.Host && strings.HasPrefix(route.Path, strings.TrimSuffix(r.Path, "/*"))
}

// stopsAmong returns the guards in a part of r's chain.
func (r EchoRoute) stopsAmong(layers []EchoLayer) []Stop {
	var stops []Stop
	for _, layer := range layers {
		if layer.Gate != nil {
			stops = append(stops, Stop{Gate: layer.Gate, HasParam: r.hasParam})
		}
	}
	return stops
}

func (r EchoRoute) hasParam(name string) bool {
	if name == "*" {
		return strings.Contains(r.Path, "*")
	}
	// A name runs to the end of its segment, or to an escaped colon as in /:id\:approve.
	segments := strings.Split(strings.ReplaceAll(r.Path, `\:`, "/"), "/")
	return slices.ContainsFunc(segments, func(segment string) bool {
		_, param, _ := strings.Cut(segment, ":")
		return param == name
	})
}
