package fiberv3guard

import (
	"reflect"

	"github.com/gofiber/fiber/v3"

	"github.com/usher-authz/usher/core/guard/adapter/fiberstack"
)

var (
	// useField tells what Use has added from a route. fiber does not export it, and GetRoutes,
	// which tells the same, copies all routes each time that Track would ask about one.
	useField = fieldOfRoute("use", reflect.Bool)

	// canReadRoutes is false with a fiber that keeps its routes in another way.
	canReadRoutes = useField != nil
)

const unknownFiber = "fiber " + fiber.Version + " keeps its routes in a way that fiberv3guard does not know"

// fieldOfRoute returns the index of a field of fiber.Route, or nil if it has no such field.
func fieldOfRoute(name string, kind reflect.Kind) []int {
	field, ok := reflect.TypeFor[fiber.Route]().FieldByName(name)
	if !ok || field.Type.Kind() != kind {
		return nil
	}
	return field.Index
}

func isUse(route *fiber.Route) bool {
	return reflect.ValueOf(route).Elem().FieldByIndex(useField).Bool()
}

// viewOf describes app. It needs canReadRoutes.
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
		Stack:          func(method int) []fiberstack.Entry[fiber.Ctx] { return g.entriesOf(app.Stack()[method]) },
	}
}

// entriesOf describes the list of one method.
func (g *Guard) entriesOf(stack []*fiber.Route) []fiberstack.Entry[fiber.Ctx] {
	entries := make([]fiberstack.Entry[fiber.Ctx], len(stack))
	for i, route := range stack {
		entries[i] = fiberstack.Entry[fiber.Ctx]{Path: route.Path, Params: route.Params, Handlers: &route.Handlers, IsRoute: !isUse(route)}
		g.addDomain(&entries[i], route)
	}
	return entries
}

// sameChain reports whether a and b have the very same handlers, and not only equal ones.
func sameChain(a, b *fiber.Route) bool {
	return len(a.Handlers) > 0 && len(b.Handlers) > 0 && &a.Handlers[0] == &b.Handlers[0]
}
