package fiberguard

import (
	"reflect"

	"github.com/gofiber/fiber/v2"

	"github.com/usher-authz/usher/core/guard/adapter/fiberstack"
)

// Two flags of a Route that fiber does not export. They are only ever read.
var (
	useFlag, hasUseFlag   = reflect.TypeFor[fiber.Route]().FieldByName("use")
	starFlag, hasStarFlag = reflect.TypeFor[fiber.Route]().FieldByName("star")

	// canReadRoutes is false with a fiber that keeps its routes in another way.
	canReadRoutes = hasUseFlag && hasStarFlag && useFlag.Type.Kind() == reflect.Bool && starFlag.Type.Kind() == reflect.Bool
)

const unknownFiber = "fiber " + fiber.Version + " keeps its routes in a way that fiberguard does not know"

func hasFlag(route *fiber.Route, flag reflect.StructField) bool {
	return reflect.ValueOf(route).Elem().FieldByIndex(flag.Index).Bool()
}

// viewOf describes app. It needs canReadRoutes.
func viewOf(app *fiber.App) fiberstack.App[*fiber.Ctx] {
	config := app.Config()
	return fiberstack.App[*fiber.Ctx]{
		Version:        version,
		Native:         app,
		RequestMethods: config.RequestMethods,
		CaseSensitive:  config.CaseSensitive,
		StrictRouting:  config.StrictRouting,
		UnescapePath:   config.UnescapePath,
		Matches:        func(pattern, path string) bool { return fiber.RoutePatternMatch(path, pattern, config) },
		Stack:          func(method int) []fiberstack.Entry[*fiber.Ctx] { return entriesOf(app.Stack()[method]) },
	}
}

func entriesOf(routes []*fiber.Route) []fiberstack.Entry[*fiber.Ctx] {
	entries := make([]fiberstack.Entry[*fiber.Ctx], len(routes))
	for i, route := range routes {
		entries[i] = fiberstack.Entry[*fiber.Ctx]{
			Path:      route.Path,
			Params:    route.Params,
			Handlers:  &route.Handlers,
			IsRoute:   !hasFlag(route, useFlag),
			EveryPath: hasFlag(route, starFlag), // as does a Static whose prefix had a "*"
		}
	}
	return entries
}
