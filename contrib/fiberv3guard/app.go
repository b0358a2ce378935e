package fiberv3guard

import (
	"slices"

	"github.com/gofiber/fiber/v3"

	"github.com/usher-authz/usher/core/guard/adapter/fiberstack"
)

// viewOf describes app.
func (g *Guard) viewOf(app *fiber.App) fiberstack.App[fiber.Ctx] {
	config := app.Config()
	return fiberstack.App[fiber.Ctx]{
		Version:        version,
		Native:         app,
		RequestMethods: config.RequestMethods,
		CaseSensitive:  config.CaseSensitive,
		StrictRouting:  config.StrictRouting,
		UnescapePath:   config.UnescapePath,
		Matches:        func(pattern, path string) bool { return fiber.RoutePatternMatch(path, pattern, config) },
		Stack:          func(method int) []fiberstack.Entry[fiber.Ctx] { return g.entriesOf(app, method) },
	}
}

// entriesOf describes the list of one method.
func (g *Guard) entriesOf(app *fiber.App, method int) []fiberstack.Entry[fiber.Ctx] {
	stack := app.Stack()[method]
	if len(stack) == 0 {
		return nil
	}
	// Only GetRoutes tells a route from what Use has added. It lists copies, in the same order.
	routes := app.GetRoutes(true)
	next := slices.IndexFunc(routes, func(route fiber.Route) bool { return route.Method == stack[0].Method })

	entries := make([]fiberstack.Entry[fiber.Ctx], len(stack))
	for i, route := range stack {
		isRoute := next >= 0 && next < len(routes) && isCopy(&routes[next], route)
		if isRoute {
			next++
		}
		entries[i] = fiberstack.Entry[fiber.Ctx]{Path: route.Path, Params: route.Params, Handlers: &route.Handlers, IsRoute: isRoute}
		g.addDomain(&entries[i], route)
	}
	return entries
}

func isCopy(a, b *fiber.Route) bool {
	return a.Method == b.Method && a.Path == b.Path && sameChain(a, b)
}

// sameChain reports whether a and b have the very same handlers, and not only equal ones.
func sameChain(a, b *fiber.Route) bool {
	return len(a.Handlers) > 0 && len(b.Handlers) > 0 && &a.Handlers[0] == &b.Handlers[0]
}
