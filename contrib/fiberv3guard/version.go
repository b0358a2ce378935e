package fiberv3guard

import (
	"path"
	"reflect"

	"github.com/gofiber/fiber/v3"

	"github.com/usher-authz/usher/core/guard/adapter"
	"github.com/usher-authz/usher/core/guard/adapter/fiberstack"
)

var version = &fiberstack.Version[fiber.Ctx]{
	Major:  3,
	Folder: fiberFolder(),
	Check:  check,
	Locals: func(c fiber.Ctx) fiberstack.Locals { return c.RequestCtx() },
	ErrSkipped: fiber.NewError(fiber.StatusInternalServerError,
		"fiberv3guard: the path was changed, and a group's guard cannot read its parameters from this route"),
	Matches: matches,
	Alone:   alone,
}

func fiberFolder() string {
	file, _ := adapter.DefinedAt(reflect.ValueOf(fiber.New))
	return path.Dir(file)
}

func matches(pattern, path string, settings fiberstack.Settings) bool {
	return fiber.RoutePatternMatch(path, pattern, fiber.Config{CaseSensitive: settings.CaseSensitive, StrictRouting: settings.StrictRouting})
}
