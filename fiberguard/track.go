package fiberguard

import (
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/guard/adapter"
)

// Track watches the routes that are added to app from now on. Call it first, on each
// sub-app too. With it, [Guard.Verify] finds a route that is registered twice in a
// row, and credits a sub-app with the guards of the app that mounts it.
//
// Like Verify, it makes a group's guard run even when middleware changes the path or
// the method. Only Verify can do that for a group around a mounted app.
func (g *Guard) Track(app *fiber.App) {
	isNew := g.tracked.Add(app)
	if !isNew || !canReadRoutes {
		return
	}
	app.Hooks().OnRoute(func(added fiber.Route) error {
		noteRoute(app, added)
		return nil
	})
	app.Hooks().OnMount(func(parent *fiber.App) error {
		g.tracked.Add(app, lastMount(parent))
		return nil
	})
}

// noteRoute runs after fiber has put added at the end of one method's list, or merged
// it into the entry that was there.
func noteRoute(app *fiber.App, added fiber.Route) {
	methods := app.Config().RequestMethods
	isRoute := entry{Route: &added}.isRoute()
	for i, routes := range app.Stack() {
		// The Method of what Use or Static has merged does not say which list took it.
		if len(routes) == 0 || (isRoute && methods[i] != added.Method) {
			continue
		}
		stack := entriesOf(routes, methods[i])
		last, earlier := stack[len(stack)-1], stack[:len(stack)-1]
		if last.Path != added.Path {
			continue
		}
		if isRoute && len(last.Handlers) > len(added.Handlers) {
			first := sentryOf(last.Handlers[0])
			first.twice = true
			post(last, 0, first)
		}
		seal(last, guardedGroups(earlier), matcherOf(app))
	}
}

// mount is a place where a sub-app was mounted.
type mount struct {
	parent *fiber.App
	prefix string
	// groups are the parent's guarded groups that came before it.
	groups []entry
}

func lastMount(parent *fiber.App) mount {
	stack := stacksOf(parent)[0]
	return mount{parent: parent, prefix: stack[len(stack)-1].Path, groups: guardedGroups(stack)}
}

// inheritedStops returns the guards that the apps above app put before a pattern of
// its own. If it is mounted in several places, the least guarded one counts.
func (g *Guard) inheritedStops(app *fiber.App, pattern string) []adapter.Stop {
	var places [][]adapter.Stop
	for _, place := range g.tracked.Of(app) {
		whole := strings.TrimRight(place.prefix, "/") + pattern
		stops := g.inheritedStops(place.parent, whole)
		stops = append(stops, groupStops(place.groups, whole, matcherOf(place.parent))...)
		places = append(places, stops)
	}
	if len(places) == 0 {
		return nil
	}
	return slices.MinFunc(places, func(a, b []adapter.Stop) int { return len(a) - len(b) })
}
